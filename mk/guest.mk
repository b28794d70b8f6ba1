# Programs that run inside guests, cross-compiled.

GUEST_CC ?= aarch64-linux-gnu-gcc
GUEST_SOURCE_FLAGS := -std=c11 -D_GNU_SOURCE -I.
GUEST_DIR := $(BUILD)/lib/qflex/guest
GUEST_FILES := $(GUEST_DIR)/init $(GUEST_DIR)/qflex-signal $(GUEST_DIR)/qflex-shell \
               $(GUEST_DIR)/qflex-relay $(GUEST_DIR)/firmware.bin

# Each folder in workloads/programs is a program that a workload may list. Tests also run it natively.
PROGRAM_NAMES := $(notdir $(patsubst %/,%,$(wildcard workloads/programs/*/)))
GUEST_FILES += $(addprefix $(GUEST_DIR)/programs/,$(PROGRAM_NAMES))
NATIVE_PROGRAMS := $(addprefix $(BUILD)/tests/programs/,$(PROGRAM_NAMES))
PROGRAM_HEADERS := $(wildcard workloads/programs/*.h) base/guest-signals.h base/histogram.h

define program_rules
$(GUEST_DIR)/programs/$(1) $(BUILD)/tests/programs/$(1): \
    $(sort $(wildcard workloads/programs/$(1)/*.[ch])) $(PROGRAM_HEADERS)
endef
$(foreach name,$(PROGRAM_NAMES),$(eval $(call program_rules,$(name))))

# Armv8.2 has the atomics that a server processor uses.
$(filter $(GUEST_DIR)/programs/%,$(GUEST_FILES)):
	$(call say,GUEST)
	mkdir -p $(@D)
	$(GUEST_CC) $(GUEST_SOURCE_FLAGS) $(WARNINGS) -O2 -march=armv8.2-a -static -s -pthread \
	    $(filter %.c,$^) -lm -o $@

$(NATIVE_PROGRAMS):
	$(call say,CC)
	mkdir -p $(@D)
	$(CC) $(GUEST_SOURCE_FLAGS) $(WARNINGS) $(CFLAGS) -pthread $(filter %.c,$^) -lm -o $@

$(GUEST_DIR)/init: workloads/init
	install -D $< $@

# Stripped, so that no path of the machine that built it ends up in an image.
$(GUEST_DIR)/%: workloads/%.c base/guest-signals.h qflex/guest/relay.h
	$(call say,GUEST)
	mkdir -p $(@D)
	$(GUEST_CC) $(GUEST_SOURCE_FLAGS) $(WARNINGS) -O2 -static -s $< -o $@

# $(call assemble,ADDRESS) makes a flat image of the first prerequisite.
define assemble
	$(call say,AS)
	mkdir -p $(@D)
	$(GUEST_CC) -I. -march=armv8.2-a -nostdlib -static -Wl,--build-id=none,-Ttext=$(1) $< -o $@.elf
	$(shell $(GUEST_CC) -print-prog-name=objcopy) -O binary $@.elf $@
	rm $@.elf
endef

$(GUEST_DIR)/firmware.bin: functional-warm/firmware.S
	$(call assemble,0)
