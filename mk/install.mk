# What an installation holds beyond the program: the C libraries and the man page. `all` builds
# them, so that `sudo make install` has nothing left to build.

# The number in the sonames. It rises only if a program built on an earlier release would break.
ABI := 1
API_NAMES := sampler flexpoint
API_LIBRARIES := $(foreach name,$(API_NAMES),$(addprefix $(BUILD)/lib/libqflex-$(name),.a .so.$(ABI)))
MAN_PAGE := $(BUILD)/share/man/man1/qflex.1

all: $(API_LIBRARIES) $(MAN_PAGE)

# One object with all that a library needs. Only what its header declares stays global, so that
# not even a static link can clash with, or come to depend on, a name of ours.
$(BUILD)/obj/api/%.whole.o: $(BUILD)/obj/api/%.o $(call archives_of,sampler flexpoint uarch base)
	$(LD) -r $^ -o $@
	objcopy --localize-hidden $@

$(BUILD)/lib/libqflex-%.a: $(BUILD)/obj/api/%.whole.o
	mkdir -p $(@D)
	rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/lib/libqflex-%.so.$(ABI): $(BUILD)/obj/api/%.whole.o
	$(call say,LINK)
	mkdir -p $(@D)
	$(CC) -shared $(CFLAGS) -Wl,-soname,$(@F),-z,relro $(LDFLAGS) $^ $(LIBS) -o $@

$(MAN_PAGE): $(PROGRAM) $(wildcard recipes/*.yaml recipes/*/*.yaml workloads/*/workload.yaml) \
             | $(BUILD)/share/qflex
	mkdir -p $(@D)
	QFLEX_PREFIX= $(PROGRAM) man >$@
