/* Every key of a target, with its default and its range. */
#include "uarch/target.h"

#include "uarch/branch/predictor.h"

static const char *const core_models[] = {"inorder", "ooo", NULL};
static const char *const indirect_predictors[] = {"btb", "ittage", NULL};
static const char *const fetch_prefetchers[] = {"none", "next-line", NULL};
static const char *const data_prefetchers[] = {"none", "stride", NULL};
static const char *const core_engines[] = {"stepped", "booked", NULL};
static const char *const replacements[] = {"lru", "srrip", NULL};
static const char *const sharings[] = {"full", "partial", NULL};
static const char *const mappings[] = {"simple", "vmcbm", "tcbm", NULL};
static const char *const truths[] = {"false", "true", NULL};
static const char *const walk_caches[] = {"perfect", "lru", NULL};
static const char *const protocols[] = {"directory", "token", NULL};
static const char *const memory_models[] = {"fixed", "ddr4", NULL};
static const char *const page_policies[] = {"open", "closed", NULL};

#define KEY(field, kind, default, least, most, ...)                                         \
    {                                                                                       \
        .name = #field, .type = QF_KEY_##kind, .offset = offsetof(struct qf_target, field), \
        .fallback = (default), .min = (least), .max = (most), .help = __VA_ARGS__           \
    }

#define DDR4_TIMING(field, default, help) KEY(ddr4.field, COUNT, default, "1", "1000", help)

static const struct qf_key rows[] = {
    KEY(mesh, SHAPE, "2x2", "1", "64", "Columns and rows of tiles; each has one core"),
    KEY(frequency, HERTZ, "2.5GHz", "100MHz", "10GHz", "Clock of the cores, caches and mesh"),
    KEY(core.model, CHOICE, "ooo", NULL, NULL, "Pipeline", .choices = core_models),
    KEY(core.width, COUNT, "4", "1", "16",
        "Instructions in a cycle that `ooo` fetches and renames, or that `inorder` issues"),
    KEY(core.integer_ports, COUNT, "3", "1", "16", "Integer instructions issued in a cycle"),
    KEY(core.memory_ports, COUNT, "2", "1", "16", "Loads and stores issued in a cycle"),
    KEY(core.fp_ports, COUNT, "2", "1", "16", "FP and SIMD instructions issued in a cycle"),
    KEY(core.branch_ports, COUNT, "1", "1", "16", "Branches issued in a cycle"),
    KEY(core.mispredict_penalty, COUNT, "11", "1", "100",
        "Cycles from a mispredicted branch's issue to the next instruction's"),
    KEY(core.store_buffer, COUNT, "16", "1", "256", "Stores that may wait for the L1D"),
    KEY(core.multiply_ports, COUNT, "1", "1", "16",
        "`ooo`: those of the integer ports that also multiply and divide"),
    KEY(core.issue_width, COUNT, "8", "1", "64",
        "`ooo`: instructions issued in a cycle, on all ports"),
    KEY(core.retire_width, COUNT, "8", "1", "64", "`ooo`: instructions retired in a cycle"),
    KEY(core.fetch_queue, COUNT, "16", "1", "256",
        "`ooo`: fetched instructions that may wait, beyond those in the front end's stages"),
    KEY(core.rob, COUNT, "128", "1", "4096", "`ooo`: entries in the reorder buffer"),
    KEY(core.issue_queue, COUNT, "120", "1", "4096", "`ooo`: instructions that may wait to issue"),
    KEY(core.load_queue, COUNT, "68", "1", "4096", "`ooo`: loads between renaming and retiring"),
    KEY(core.store_queue, COUNT, "72", "1", "4096", "`ooo`: stores between renaming and retiring"),
    KEY(core.integer_registers, COUNT, "120", "36", "16384",
        "`ooo`: physical integer registers, of which 32 hold retired values"),
    KEY(core.fp_registers, COUNT, "128", "36", "16384", "`ooo`: the same for FP and SIMD"),
    KEY(core.engine, CHOICE, "booked", NULL, NULL,
        "`ooo`: how it is simulated. `booked` is faster; `stepped` goes cycle by cycle",
        .choices = core_engines),
    KEY(branch.predictor, CHOICE, "tage", NULL, NULL, "Direction predictor",
        .choices = qf_direction_names),
    KEY(branch.table_entries, COUNT, "1024", "64", "32768", "Entries in each tagged table of TAGE",
        .flags = QF_KEY_POWER_OF_TWO),
    KEY(branch.counters, COUNT, "16384", "16", "4194304", "Two-bit counters of bimodal and gshare",
        .flags = QF_KEY_POWER_OF_TWO),
    KEY(branch.history_bits, COUNT, "14", "1", "64", "Outcomes in gshare's history"),
    KEY(branch.indirect, CHOICE, "ittage", NULL, NULL,
        "Predictor of indirect jumps and calls; `btb` repeats the last target",
        .choices = indirect_predictors),
    KEY(branch.indirect_entries, COUNT, "256", "16", "32768",
        "Entries in each tagged table of ITTAGE", .flags = QF_KEY_POWER_OF_TWO),
    KEY(branch.btb_entries, COUNT, "6144", "1", "262144", "Entries in the branch target buffer"),
    KEY(branch.btb_ways, COUNT, "6", "1", "16", "Its associativity"),
    KEY(branch.return_stack, COUNT, "16", "1", "1024", "Entries in the return stack"),
    KEY(l1i.size, BYTES, "64KiB", "64B", "4MiB", "Capacity of each L1 instruction cache"),
    KEY(l1i.ways, COUNT, "4", "1", "32", "Its associativity"),
    KEY(l1i.mshrs, COUNT, "4", "1", "64",
        "Misses that each L1I may have under way; with 1, it never prefetches"),
    KEY(l1i.prefetcher, CHOICE, "next-line", NULL, NULL, "Its prefetcher",
        .choices = fetch_prefetchers),
    KEY(l1i.prefetch_lines, COUNT, "1", "1", "16", "Lines that it keeps ahead of fetch"),
    KEY(l1d.size, BYTES, "64KiB", "64B", "4MiB", "Capacity of each L1 data cache"),
    KEY(l1d.ways, COUNT, "4", "1", "32", "Its associativity"),
    KEY(l1d.latency, COUNT, "4", "1", "100", "Cycles from a load that hits to its first use"),
    KEY(l1d.mshrs, COUNT, "16", "1", "64",
        "Misses that each L1D may have under way; with 1, it never prefetches"),
    KEY(l1d.prefetcher, CHOICE, "stride", NULL, NULL, "Its prefetcher",
        .choices = data_prefetchers),
    KEY(l1d.prefetch_lines, COUNT, "4", "1", "32", "Lines that it keeps ahead of a strided load"),
    KEY(l1d.prefetch_entries, COUNT, "64", "1", "4096", "Loads that it follows",
        .flags = QF_KEY_POWER_OF_TWO),
    KEY(l2.slice_size, BYTES, "1MiB", "64B", "64MiB", "Capacity of each tile's slice of the L2"),
    KEY(l2.ways, COUNT, "8", "1", "32", "Its associativity"),
    KEY(l2.latency, COUNT, "10", "1", "1000", "Cycles to look up a slice and its directory"),
    KEY(l2.mshrs, COUNT, "32", "1", "256", "Transactions that each slice may have under way"),
    KEY(l2.replacement, CHOICE, "lru", NULL, NULL, "Its replacement policy",
        .choices = replacements),
    KEY(l2.sharing, CHOICE, "full", NULL, NULL,
        "`consolidate`: whether every VM uses all slices, or only those of its own tiles",
        .choices = sharings),
    KEY(itlb.entries, COUNT, "48", "1", "1024", "Entries in the fully associative I-TLB"),
    KEY(dtlb.entries, COUNT, "48", "1", "1024", "Entries in the fully associative D-TLB"),
    KEY(stlb.entries, COUNT, "1280", "1", "65536", "Entries in the second-level TLB"),
    KEY(stlb.ways, COUNT, "5", "1", "64", "Its associativity"),
    KEY(stlb.latency, COUNT, "5", "1", "100", "Cycles that it adds to a first-level miss"),
    KEY(walk.cache, CHOICE, "lru", NULL, NULL,
        "Cache of the page tables' upper levels; with `perfect`, a walk reads only the leaf",
        .choices = walk_caches),
    KEY(walk.cache_entries, COUNT, "32", "0", "1024",
        "Its entries, fully associative; with 0, a walk reads every level"),
    KEY(walk.walkers, COUNT, "2", "1", "16", "`ooo`: page walks that may be under way"),
    KEY(coherence, CHOICE, "directory", NULL, NULL, "MOESI protocol", .choices = protocols),
    KEY(network.router_latency, COUNT, "2", "1", "100", "Cycles through a router"),
    KEY(network.link_latency, COUNT, "1", "1", "100", "Cycles along a link"),
    KEY(network.link_bytes, BYTES, "32B", "4B", "128B", "What a link carries in a cycle"),
    KEY(network.virtual_channels, COUNT, "2", "1", "16",
        "Channels of each virtual network, at each input of a router"),
    KEY(network.buffer_flits, COUNT, "8", "1", "256", "Flits that each channel buffers"),
    KEY(memory.model, CHOICE, "fixed", NULL, NULL, "Main memory", .choices = memory_models),
    KEY(memory.latency, SPAN, "80ns", "1 or 1ns", "100k or 10us",
        "`fixed`: from a read's start at its controller to its data, in cycles or as a time"),
    KEY(memory.controllers, COUNT, "1", "1", "64", "Memory controllers, at most one for each tile"),
    KEY(memory.line_interval, COUNT, "6", "1", "1000",
        "`fixed`: cycles for which one line occupies its controller"),
    KEY(ddr4.clock, HERTZ, "1.6GHz", "100MHz", "10GHz",
        "DRAM clock, half the data rate. Each controller has one channel of 64 bits"),
    KEY(ddr4.ranks, COUNT, "2", "1", "8", "Ranks on a channel", .flags = QF_KEY_POWER_OF_TWO),
    KEY(ddr4.bank_groups, COUNT, "4", "1", "8", "Bank groups in a rank",
        .flags = QF_KEY_POWER_OF_TWO),
    KEY(ddr4.banks, COUNT, "4", "1", "8", "Banks in a group", .flags = QF_KEY_POWER_OF_TWO),
    KEY(ddr4.row_size, BYTES, "8KiB", "64B", "64KiB", "A row, across a rank's devices",
        .flags = QF_KEY_POWER_OF_TWO),
    KEY(ddr4.page_policy, CHOICE, "open", NULL, NULL, "Whether a row stays open after its accesses",
        .choices = page_policies),
    KEY(ddr4.read_queue, COUNT, "64", "1", "256", "Reads among which a controller chooses"),
    KEY(ddr4.write_queue, COUNT, "32", "1", "256", "Writes that it buffers"),
    KEY(ddr4.controller_latency, SPAN, "40ns", "0 or 0s", "100k or 10us",
        "What the controller and its PHY add to a read, in core cycles or as a time"),
    DDR4_TIMING(cl, "22", "From a read command to its data, in DRAM cycles, as are the keys below"),
    DDR4_TIMING(cwl, "16", "From a write command to its data"),
    DDR4_TIMING(trcd, "22", "From opening a row to a read or write"),
    DDR4_TIMING(trp, "22", "From closing a row to opening the next"),
    DDR4_TIMING(tras, "52", "From opening a row to closing it"),
    DDR4_TIMING(trtp, "12", "From a read to closing its row"),
    DDR4_TIMING(twr, "24", "From a write's last data to closing its row"),
    DDR4_TIMING(twtr_s, "4", "From a write's last data to a read in another bank group"),
    DDR4_TIMING(twtr_l, "12", "The same within a bank group"),
    DDR4_TIMING(tccd_s, "4", "Between reads, or writes, in two bank groups"),
    DDR4_TIMING(tccd_l, "8", "The same within a bank group"),
    DDR4_TIMING(trrd_s, "4", "Between opening rows in two bank groups"),
    DDR4_TIMING(trrd_l, "8", "The same within a bank group"),
    DDR4_TIMING(tfaw, "34", "The span in which a rank opens at most four rows"),
    DDR4_TIMING(trtrs, "1", "For the data bus to turn to another rank or direction"),
    KEY(ddr4.trfc, COUNT, "560", "1", "10k", "The length of a refresh"),
    KEY(ddr4.trefi, COUNT, "12480", "100", "1G", "Between a rank's refreshes"),
    KEY(hypervisor.mapping, CHOICE, "simple", NULL, NULL,
        "`consolidate`: the slice of a VM's new page: that of the next free frame, each of the "
        "VM's in turn, or that of the first core to touch it",
        .choices = mappings),
    KEY(hypervisor.page_sharing, CHOICE, "false", NULL, NULL,
        "`consolidate`: whether VMs' identical read-only pages get one frame", .choices = truths),
};

const struct qf_keys qf_target_keys = {"target.", rows, G_N_ELEMENTS(rows)};
