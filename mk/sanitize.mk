# Builds under ASan and UBSan: the unit tests, and the fuzzers of our readers. Each goal runs this
# makefile again, with clang and a build folder of its own. Warnings are for gcc and the linter.

.PHONY: sanitize sanitized-tests fuzz fuzzers

SANITIZERS := -O1 -gline-tables-only -fno-omit-frame-pointer -fno-sanitize-recover=all \
              -fsanitize=address,undefined,float-cast-overflow
sanitized_make = $(MAKE) --no-print-directory -f mk/build.mk CC=clang WARNINGS=-w \
                 BUILD=$(BUILD)/$(1) CFLAGS='$(SANITIZERS) $(2)'
# GLib's own allocator would hide its blocks from ASan. A finding aborts, since the usual status of 1
# is what a test of a damaged file expects.
SANITIZER_OPTIONS := G_SLICE=always-malloc G_DEBUG=fatal-criticals \
                     UBSAN_OPTIONS=print_stacktrace=1:abort_on_error=1 \
                     ASAN_OPTIONS=abort_on_error=1:quarantine_size_mb=32:malloc_context_size=8

# A test is taken unless its folder or its text shows that it runs guests, daemons or other builds.
# The slow ones hold a model to a peer or a figure, on code that their neighbours run too.
SLOW_TESTS ?= timing/kernel_% timing/engines% timing/ddr4_dramsim3% timing/mesh_booksim% \
              uarch/a64_objdump% qflex/study_faults%
UNSANITIZED := $(addprefix $(BUILD)/tests/,bench/% install/% workloads/% $(SLOW_TESTS))
UNSANITIZED_SIGNS := /(bare|fault-tools|own-tools|queue-tools|slurm-rig|stage-tools)\.h qf_qemu \
                     qemu-stand-in write_small_recipe qf_image_get qflex..(run|prepare|warm|shell|tune)
SANITIZED_TESTS := $(patsubst %.c,$(BUILD)/%,$(shell \
    grep -LE $(foreach sign,$(UNSANITIZED_SIGNS),-e '$(sign)') $(patsubst $(BUILD)/%,%.c, \
        $(filter-out $(UNSANITIZED),$(TESTS)))))

# The plugin and the guest's programs are those of the usual build.
$(BUILD)/sanitize/lib $(BUILD)/fuzz/lib:
	mkdir -p $(@D)
	ln -sfn ../lib $@

sanitize: | $(BUILD)/sanitize/lib
	+$(call sanitized_make,sanitize) sanitized-tests

# What takes longer to optimise than to run.
ifeq ($(MAKECMDGOALS),sanitized-tests)
$(BUILD)/obj/%_test.o $(BUILD)/obj/qflex/%.o: override CFLAGS += -O0
endif

# Each test is a process that frees nothing of its own as it ends. The fuzzers look for leaks.
sanitized-tests: $(PROGRAM) $(BUILD)/share/qflex $(SANITIZED_TESTS)
	$(SANITIZER_OPTIONS):detect_leaks=0 scripts/run-tests $(JOBS) $(SANITIZED_TESTS)

READERS ?= point list checkpoint recipe table
FUZZ_SECONDS ?= 600

fuzz: | $(BUILD)/fuzz/lib
	+$(call sanitized_make,fuzz,-fsanitize=fuzzer-no-link) fuzzers
	$(SANITIZER_OPTIONS) tests/fuzz/run $(BUILD)/fuzz $(FUZZ_SECONDS) $(READERS)

# The values that a model compares say nothing of a file, and noting them takes most of its time.
ifneq ($(findstring -fsanitize=fuzzer,$(CFLAGS)),)
$(BUILD)/obj/timing/%.o $(BUILD)/obj/uarch/%.o: override CFLAGS += -fno-sanitize-coverage=trace-cmp
endif

fuzzers: $(addprefix $(BUILD)/fuzzers/,$(READERS)) $(BUILD)/share/qflex

$(BUILD)/fuzzers/%: $(BUILD)/fuzzer
	mkdir -p $(@D)
	ln -f $< $@

$(BUILD)/fuzzer: $(BUILD)/obj/tests/fuzz/libfuzzer/main.o $(call test_helpers,fuzz) $(ARCHIVES)
	$(call say,LINK)
	$(CC) $(CFLAGS) -fsanitize=fuzzer $(LDFLAGS) $^ $(LIBS) -o $@
