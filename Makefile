# The entry points. Each fetches what the machine lacks, then hands over to mk/build.mk, which
# can ask pkg-config about libraries only once they are installed.

BUILD ?= build
JOBS ?= $(shell nproc)
SETUP = BUILD=$(BUILD) scripts/setup
INNER = $(MAKE) --no-print-directory -f mk/build.mk $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS)) \
        BUILD=$(BUILD) JOBS=$(JOBS)

.PHONY: all demo test validate sanitize fuzz bench lint format clean
# Goals share the build folder, so they take turns. Each is parallel inside.
.NOTPARALLEL:

all:
	@$(SETUP) build
	@+$(INNER) all

# These build first, because it is qflex that tells whether the machine's QEMU is fit.
demo bench: all
	@$(SETUP) qemu
	@+$(INNER) $@

test validate: all
	@$(SETUP) qemu test
	@+$(INNER) $@

sanitize fuzz: all
	@$(SETUP) test sanitize
	@+$(INNER) $@

lint format:
	@$(SETUP) build test lint
	@+$(INNER) $@

clean:
	rm -rf $(BUILD)
