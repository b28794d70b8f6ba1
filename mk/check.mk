# Tests. Each tests/FOLDER/NAME_test.c is a program: build/tests/FOLDER/NAME_test. The other C
# files beside it, and those in tests/support, are linked into it.

.PHONY: test validate

ACCURACY_TESTS := $(patsubst %.c,$(BUILD)/%,$(sort $(wildcard tests/accuracy/*_test.c)))
TESTS := $(filter-out $(ACCURACY_TESTS),$(patsubst %.c,$(BUILD)/%,$(sort $(wildcard tests/*/*_test.c))))
TEST_LIBS = $(shell pkg-config --libs check)
test_helpers = $(call objects_of,$(filter-out %_test.c,$(wildcard tests/$(1)/*.c)))

# The tests' own guests, which run with no operating system, where QEMU loads a kernel.
BARE_GUESTS := $(patsubst %.S,$(BUILD)/%.bin,$(wildcard tests/*/guest/*.S))
$(BUILD)/tests/%.bin: tests/%.S $(wildcard tests/*/guest/*.inc) base/guest-signals.h
	$(call assemble,0x40080000)

# The library that tests preload, to stop a command at a file event or to fill its disk.
$(BUILD)/tests/qflex/shim.so: $(BUILD)/obj/tests/qflex/shim/shim.o
	$(call say,LINK)
	mkdir -p $(@D)
	$(CC) -shared $(CFLAGS) $(LDFLAGS) $^ -o $@
$(patsubst %,$(BUILD)/tests/qflex/%_test,change interruption partial_timing sharing spans): | $(BUILD)/tests/qflex/shim.so

# Natively no host gives orders, so this test links the program's parts and plays the host.
$(BUILD)/tests/workloads/qflex-drive_test: \
    $(call objects_of,$(filter-out %/main.c,$(wildcard workloads/programs/qflex-drive/*.c)))

# A server of known service times, for the tuner's guests.
LOAD_TESTS := $(filter $(BUILD)/tests/load/%,$(TESTS))
$(BUILD)/tests/load/queue-server: tests/load/guest/queue-server.c
	$(call say,GUEST)
	mkdir -p $(@D)
	$(GUEST_CC) $(GUEST_SOURCE_FLAGS) $(WARNINGS) -O2 -static -s $< -lm -o $@
$(LOAD_TESTS): $(call objects_of,tests/qflex/study-tools.c tests/qflex/stage-tools.c) \
               | $(BUILD)/tests/load/queue-server

# qflex-load's draws are tested alone, and its orders in a build that takes them from a file.
LOAD_FOLDER := workloads/programs/qflex-load
$(BUILD)/tests/workloads/load_draws_test: $(call objects_of,$(addprefix $(LOAD_FOLDER)/,arrivals.c keys.c system.c))
$(filter $(BUILD)/tests/workloads/load_%,$(TESTS)): | $(BUILD)/tests/programs/qflex-load
$(BUILD)/tests/workloads/load_pacing_test: | $(BUILD)/tests/workloads/hosted-load
$(BUILD)/tests/workloads/hosted-load: tests/workloads/load-host.h $(wildcard $(LOAD_FOLDER)/*) $(PROGRAM_HEADERS)
	$(call say,CC)
	mkdir -p $(@D)
	$(CC) $(GUEST_SOURCE_FLAGS) $(WARNINGS) $(CFLAGS) -include $< -pthread $(filter %.c,$^) -lm -o $@

$(filter $(BUILD)/tests/install/%,$(TESTS)): \
    $(call objects_of,tests/qflex/study-tools.c tests/qflex/qemu-stand-in.c)

test: all $(TESTS) $(BARE_GUESTS) $(NATIVE_PROGRAMS)
	scripts/run-tests $(JOBS) $(TESTS)

# Each accuracy test leaves its column of the table in docs/validation.md, or its rows of the one in
# docs/workloads.md, docs/tuning.md, docs/warming.md or docs/consolidation.md. All are printed even if a test fails, since they
# show by how much.
$(ACCURACY_TESTS) $(filter $(BUILD)/tests/workloads/%,$(TESTS)): $(BUILD)/obj/tests/qflex/study-tools.o
validate: all $(ACCURACY_TESTS) $(TESTS) $(BARE_GUESTS) $(NATIVE_PROGRAMS)
	rm -rf $(addprefix $(BUILD)/tests/accuracy/,*.md workloads loads spans mixes)
	QFLEX_LONG_TESTS=1 scripts/run-tests $(JOBS) $(ACCURACY_TESTS) $(TESTS); status=$$?; \
	cd $(BUILD)/tests/accuracy && paste -d '' labels.txt *.md && echo && \
	cat workloads/heading.txt workloads/*.md && echo && cat workloads/*.engines && echo && \
	cat loads/*.md && echo && cat spans/*.md && echo && cat mixes/*.md && exit $$status

.SECONDEXPANSION:
$(BUILD)/tests/%_test: $(BUILD)/obj/tests/%_test.o $$(call test_helpers,$$(*D)) \
                       $(call test_helpers,support) $(ARCHIVES)
	$(call say,LINK)
	mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $(filter %.o,$^) $(filter %.a,$^) $(LIBS) $(TEST_LIBS) -o $@
