# The entry points. Each fetches what the machine lacks, then hands over to mk/build.mk, which
# can ask pkg-config about libraries only once they are installed.

BUILD ?= build
JOBS ?= $(shell nproc)
INNER = $(MAKE) --no-print-directory -f mk/build.mk $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS)) \
        BUILD=$(BUILD)

.PHONY: all demo test validate bench lint format clean

all:
	@scripts/setup build
	@+$(INNER) all

demo bench:
	@scripts/setup build qemu
	@+$(INNER) $@

test validate:
	@scripts/setup build qemu test
	@+$(INNER) $@

lint format:
	@scripts/setup build test lint
	@+$(INNER) $@

clean:
	rm -rf $(BUILD)
