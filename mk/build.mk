# How everything is compiled. Sources are found by folder, so a new file needs no entry here.

BUILD ?= build
# Packing pairs of fields into vectors makes the hot paths longer, not shorter.
CFLAGS ?= -O2 -g -fno-tree-slp-vectorize
JOBS ?= $(shell nproc)

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all demo

PACKAGES := glib-2.0 libzstd libxxhash libprotobuf-c yaml-0.1 jansson gsl libarchive
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Werror
SOURCE_FLAGS := -std=c11 -D_GNU_SOURCE -I. -Iapi/include -isystem $(BUILD)/gen \
                $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES)))
# No fused multiply-add: estimates must not depend on the host's instruction set.
COMPILE = $(CC) $(SOURCE_FLAGS) $(WARNINGS) -fPIC -fvisibility=hidden -ffp-contract=off \
          $(CPPFLAGS) $(CFLAGS) -MMD -MP
LIBS := -Wl,--as-needed $(shell pkg-config --libs $(PACKAGES)) -lfdt -lext2fs -lcom_err -lblkid -lm

ifeq ($(V),1)
say = @:
else
.SILENT:
say = @printf '  %-5s %s\n' $(1) $(patsubst $(BUILD)/%,%,$@) >&2
endif

sources_in = $(sort $(wildcard $(1)/*.c $(1)/*/*.c))
objects_of = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

SCHEMAS := $(wildcard flexpoint/*.proto)
GENERATED := $(patsubst %.proto,$(BUILD)/gen/%.pb-c.c,$(SCHEMAS))

# In link order: a folder may use only those to its right.
FOLDERS := api qflex functional-warm timing sampler flexpoint uarch base
archives_of = $(patsubst %,$(BUILD)/obj/lib%.a,$(1))
ARCHIVES := $(call archives_of,$(FOLDERS))

PROGRAM := $(BUILD)/bin/qflex
PLUGIN := $(BUILD)/lib/qflex/warm.so

include mk/guest.mk

all: $(PROGRAM) $(PLUGIN) $(GUEST_FILES) $(BUILD)/share/qflex

demo: all
	rm -rf $(BUILD)/demo
	$(PROGRAM) run recipes/quickstart.yaml -o $(BUILD)/demo

$(BUILD)/gen/%.pb-c.c: %.proto $(SCHEMAS)
	$(call say,PROTO)
	mkdir -p $(BUILD)/gen
	protoc-c --c_out=$(BUILD)/gen $<

$(BUILD)/obj/%.pb-c.o: $(BUILD)/gen/%.pb-c.c | $(GENERATED)
	mkdir -p $(@D)
	$(CC) $(SOURCE_FLAGS) -fPIC -fvisibility=hidden -fmacro-prefix-map=$(BUILD)/= $(CPPFLAGS) \
	    $(CFLAGS) -c $< -o $@

$(BUILD)/obj/%.o: %.c $(GENERATED)
	$(call say,CC)
	mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

$(foreach folder,$(FOLDERS),$(eval $(call archives_of,$(folder)): \
    $(call objects_of,$(filter-out qflex/main.c,$(call sources_in,$(folder))))))
$(call archives_of,flexpoint): $(patsubst %.proto,$(BUILD)/obj/%.pb-c.o,$(SCHEMAS))

$(ARCHIVES):
	mkdir -p $(@D)
	rm -f $@
	$(AR) rcs $@ $^

$(PROGRAM): $(BUILD)/obj/qflex/main.o $(ARCHIVES)
	$(call say,LINK)
	mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBS) -o $@

$(PLUGIN): $(call objects_of,$(call sources_in,functional-warm)) \
           $(call archives_of,flexpoint uarch base)
	$(call say,LINK)
	mkdir -p $(@D)
	$(CC) -shared $(CFLAGS) $(LDFLAGS) $^ $(LIBS) -o $@

# qflex finds its plugin, guest programs, workloads and targets relative to its own file.
$(BUILD)/share/qflex:
	mkdir -p $@
	ln -sfnr workloads recipes scripts -t $@

include mk/install.mk mk/check.mk mk/sanitize.mk mk/bench.mk mk/lint.mk

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
