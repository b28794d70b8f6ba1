.PHONY: bench

$(BUILD)/bench/bench: $(BUILD)/obj/bench/bench.o $(ARCHIVES)
	$(call say,LINK)
	mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBS) -o $@

bench: all $(BUILD)/bench/bench
	rm -rf $(BUILD)/bench/study $(BUILD)/bench.json
	$(BUILD)/bench/bench recipes/quickstart.yaml $(BUILD)/bench/study $(BUILD)/bench.json
