# Code that runs with no operating system: the firmware, and the tests' own guests.

FIRMWARE := $(GUEST_DIR)/firmware.bin
BARE_GUESTS := $(patsubst %.S,$(BUILD)/%.bin,$(wildcard tests/*/guest/*.S))
TEST_FILES += $(BARE_GUESTS)

all: $(FIRMWARE)

# $(call assemble,ADDRESS) makes a flat image of the first prerequisite.
define assemble
	$(call say,AS)
	mkdir -p $(@D)
	$(GUEST_CC) -I. -march=armv8.2-a -nostdlib -static -Wl,--build-id=none,-Ttext=$(1) $< -o $@.elf
	$(shell $(GUEST_CC) -print-prog-name=objcopy) -O binary $@.elf $@
	rm $@.elf
endef

$(FIRMWARE): functional-warm/firmware.S
	$(call assemble,0)

$(BUILD)/tests/%.bin: tests/%.S $(wildcard tests/*/guest/*.inc) base/guest-signals.h
	$(call assemble,0x40080000)
