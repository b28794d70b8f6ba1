# The entry points. Each fetches what the machine lacks, then hands over to mk/build.mk, which
# can ask pkg-config about libraries only once they are installed.

BUILD ?= build
JOBS ?= $(shell nproc)
SETUP = BUILD=$(BUILD) scripts/setup
INNER = $(MAKE) --no-print-directory -f mk/build.mk $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS)) \
        BUILD=$(BUILD) JOBS=$(JOBS)

PREFIX ?= /usr/local
# Under sudo, what is out of date is built as the user whose files these are, and not as root.
AS_OWNER = $(shell [ "$$(id -u)" = 0 ] && \
             [ "$$(stat -c %u $(firstword $(wildcard $(BUILD)) .))" = "$$SUDO_UID" ] && \
             echo "setpriv --reuid=$$SUDO_UID --regid=$$SUDO_GID --init-groups")

.PHONY: all install uninstall deb demo test validate sanitize fuzz bench lint format clean
# Goals share the build folder, so they take turns. Each is parallel inside.
.NOTPARALLEL:

all:
	@$(SETUP) build
	@+$(INNER) all

# Paths go by the environment, where they need no quoting. DESTDIR and LIBDIR are there if given.
install uninstall: export PREFIX := $(PREFIX)
install:
	@$(SETUP) build
	@+$(AS_OWNER) $(INNER) all
	@scripts/install $(BUILD)

uninstall:
	@scripts/uninstall

deb: all
	@$(SETUP) deb
	@scripts/make-deb $(BUILD)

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
