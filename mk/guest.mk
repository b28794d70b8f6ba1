# Programs that run inside every guest, cross-compiled.

GUEST_DIR := $(BUILD)/lib/qflex/guest
GUEST_FILES :=
