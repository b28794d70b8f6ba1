.PHONY: bench

BENCH_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard bench/*.c))

$(BENCH_PROGRAMS): $(BUILD)/bench/%: $(BUILD)/obj/bench/%.o $(ARCHIVES)
	$(call say,LINK)
	mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBS) -o $@

$(BUILD)/tests/uarch/branch_cbp_test: | $(BUILD)/bench/cbp

bench: all $(BENCH_PROGRAMS)
	rm -rf $(BUILD)/bench/study $(BUILD)/bench/studies $(BUILD)/bench.json
	$(BUILD)/bench/bench recipes/quickstart.yaml $(BUILD)/bench/study $(BUILD)/bench.json
	$(BUILD)/bench/scaling $(PROGRAM) recipes/quickstart.yaml $(BUILD)/bench/studies $(BUILD)/bench.json
