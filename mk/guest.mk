# Programs that run inside every guest, cross-compiled.

GUEST_CC ?= aarch64-linux-gnu-gcc
GUEST_SOURCE_FLAGS := -std=c11 -D_GNU_SOURCE -I.
GUEST_DIR := $(BUILD)/lib/qflex/guest
GUEST_FILES := $(GUEST_DIR)/init $(GUEST_DIR)/qflex-signal $(GUEST_DIR)/qflex-shell \
               $(GUEST_DIR)/qflex-relay $(GUEST_DIR)/firmware.bin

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
