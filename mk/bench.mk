# Each bench/NAME.c is a program. bench/suite holds the parts of the one that `make bench` runs.

.PHONY: bench

BENCH_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard bench/*.c))

$(BUILD)/bench/bench: $(call objects_of,$(wildcard bench/suite/*.c))
$(BENCH_PROGRAMS): $(BUILD)/bench/%: $(BUILD)/obj/bench/%.o $(ARCHIVES)
	$(call say,LINK)
	mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $(filter %.o,$^) $(filter %.a,$^) $(LIBS) -o $@

$(BUILD)/tests/uarch/branch_cbp_test: | $(BUILD)/bench/cbp
$(BUILD)/tests/bench/bench_test: | $(BUILD)/bench/bench
$(BUILD)/tests/bench/goals_test: $(call objects_of,bench/suite/goals.c)

# Make puts the variables of its command line in the environment, where they need no quoting.
bench: all $(BENCH_PROGRAMS)
	$(BUILD)/bench/bench --parts "$$PARTS" --champsim "$$CHAMPSIM" --cache-plugin "$$CACHE_PLUGIN" \
	    $(if $(filter-out 0,$(BRIEF)),--brief) $(BUILD)/bench $(BUILD)/bench.json
