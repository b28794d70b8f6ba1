# The formatter and the linters, over all code. A stamp records each C file that clang-tidy passed.

.PHONY: lint lint-format lint-shell format

CODE_FOLDERS := $(wildcard $(FOLDERS) examples workloads tests bench scripts .ci)
C_FILES = $(sort $(shell find $(CODE_FOLDERS) -name '*.[ch]'))
SHELL_FILES = $(sort $(shell grep -rlIE '^.!/(usr/)?bin/(env |busybox )?(ba)?sh$$' $(CODE_FOLDERS)))
TIDY_STAMPS := $(patsubst %.c,$(BUILD)/lint/%.ok,$(filter %.c,$(C_FILES)))

is_guest_code = $(filter workloads/%,$(1))$(findstring /guest/,$(filter tests/% bench/%,$(1)))

lint: lint-format lint-shell $(TIDY_STAMPS)

lint-format:
	clang-format --dry-run --Werror $(C_FILES)

lint-shell:
	shellcheck $(SHELL_FILES)

format:
	clang-format -i $(C_FILES)

# The compiler lists the headers, so that a change to one brings back the files that include it.
$(BUILD)/lint/%.ok: %.c .clang-tidy $(GENERATED)
	$(call say,TIDY)
	mkdir -p $(@D)
	$(if $(call is_guest_code,$<),$(GUEST_CC) $(GUEST_SOURCE_FLAGS),$(CC) $(SOURCE_FLAGS)) \
	    -MM -MP -MT $@ -MF $(@:.ok=.d) $<
	clang-tidy --quiet $< -- $(if $(call is_guest_code,$<), \
	    --target=aarch64-linux-gnu $(GUEST_SOURCE_FLAGS),$(SOURCE_FLAGS)) >$@.log 2>&1 || \
	    { cat $@.log >&2; exit 1; }
	mv $@.log $@

-include $(wildcard $(TIDY_STAMPS:.ok=.d))
