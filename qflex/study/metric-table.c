/* The declarations of the metrics, in the order of the summary. */
#include "qflex/study/metrics.h"

/* After the help come any other members, by name. */
#define METRIC(title, count, denominator, ...)                                  \
    {                                                                           \
        .name = (title), .counter = offsetof(struct qf_timing_counters, count), \
        .per = QF_PER_##denominator, .help = __VA_ARGS__                        \
    }
#define SHOWN(in_row, as) .row = (in_row), .label = (as)
#define SHARE .measure = QF_MEASURE_SHARE
#define LATENCY .measure = QF_MEASURE_CYCLES
#define OF_MESH .scope = QF_SCOPE_CHIP
#define OF_DRAM .scope = QF_SCOPE_CONTROLLER

#define SERVED(cache, title, source, as, words)                            \
    METRIC(#cache "_from_" #source "_share", cache##_from_##source, COUNT, \
           "Share of " title " misses that " words " served", SHARE,       \
           .over = {QF_TERM(cache##_from_l2), QF_TERM(cache##_from_l1),    \
                    QF_TERM(cache##_from_memory)},                         \
           SHOWN(title " served by", as))
#define SERVED_IN(cache, title, source, as, words)                                    \
    METRIC(#cache "_from_" #source "_latency", cache##_from_##source##_cycles, COUNT, \
           "Mean cycles of an " title " miss that " words " served", LATENCY,         \
           .over = {QF_TERM(cache##_from_##source)}, SHOWN(title " latency", as))
#define EACH_SOURCE(X, cache, title)                                                    \
    X(cache, title, l2, "L2", "the L2"), X(cache, title, l1, "other L1", "another L1"), \
        X(cache, title, memory, "memory", "memory")

#define PREFETCHER(cache, title)                                                         \
    METRIC(#cache "_prefetch_pki", cache##_prefetches, 1000_INSTRUCTIONS,                \
           "Lines that the " title "'s prefetcher asked for in 1000 instructions",       \
           SHOWN(title " prefetch", "PKI")),                                             \
        METRIC(#cache "_prefetch_accuracy", cache##_useful_prefetches, COUNT,            \
               "Share of those lines that were used", SHARE,                             \
               .over = {QF_TERM(cache##_prefetches)}, SHOWN(title " prefetch", "used")), \
        METRIC(#cache "_prefetch_late_share", cache##_late_prefetches, COUNT,            \
               "Share of the used ones that were needed before they came", SHARE,        \
               .over = {QF_TERM(cache##_useful_prefetches)}, SHOWN(title " prefetch", "late"))

#define FULL(size, row, as)                                                                   \
    METRIC(#size "_full_share", size##_full_cycles, CORE_CYCLE,                               \
           "Share of the cores' cycles in which renaming waited for `core." #size "`", SHARE, \
           SHOWN(row, as))

#define ROW_OUTCOME(title, count, as, words)                                                     \
    METRIC(                                                                                      \
        title, count, COUNT, "Share of DRAM accesses that " words, SHARE, OF_DRAM,               \
        .over = {QF_TERM(dram_row_hits), QF_TERM(dram_row_misses), QF_TERM(dram_row_conflicts)}, \
        SHOWN("DRAM rows", as))

const struct qf_metric qf_metrics[] = {
    METRIC("uipc", user_instructions, CYCLE, "User instructions of all cores in a cycle"),
    METRIC("time_weighted_uipc", user_instructions, WEIGHTED_CYCLE,
           "The same, with slow phases weighted up to the time that they take"),
    METRIC("busy_uipc", user_instructions, BUSY_CYCLE, "UIPC as if no core idled"),
    METRIC("ipc", instructions, CYCLE, "Instructions of all cores in a cycle"),
    METRIC("busy_ipc", instructions, BUSY_CYCLE, "IPC as if no core idled"),
    METRIC("user_share", user_instructions, INSTRUCTION, "Share of instructions in user mode",
           SHARE),
    METRIC("idle_share", idle_cycles, CORE_CYCLE, "Share of the cores' cycles asleep", SHARE),
    METRIC("spin_share", spin_cycles, CORE_CYCLE, "Share of the cores' cycles waiting in WFE",
           SHARE),
    METRIC("l1i_mpki", l1i_misses, 1000_INSTRUCTIONS, "L1I misses in 1000 instructions"),
    METRIC("l1d_mpki", l1d_misses, 1000_INSTRUCTIONS, "L1D misses in 1000 instructions"),
    METRIC("l2_mpki", l2_misses, 1000_INSTRUCTIONS, "L2 misses in 1000 instructions"),
    METRIC("itlb_mpki", itlb_misses, 1000_INSTRUCTIONS, "I-TLB misses in 1000 instructions"),
    METRIC("dtlb_mpki", dtlb_misses, 1000_INSTRUCTIONS, "D-TLB misses in 1000 instructions"),
    METRIC("stlb_mpki", stlb_misses, 1000_INSTRUCTIONS, "Page walks in 1000 instructions"),
    METRIC("branch_mpki", branch_mispredicts, 1000_INSTRUCTIONS,
           "Mispredicted branches in 1000 instructions"),

    {"cpi", QF_CORE_CYCLES, QF_PER_INSTRUCTION,
     "A core's cycles for each instruction, idle and spin included: the sum of the CPI stack",
     SHOWN("Cycles", "CPI")},
    METRIC("user_cycle_share", user_cycles, CORE_CYCLE,
           "Share of the cores' cycles in user mode, neither idle nor spinning", SHARE,
           SHOWN("Cycles", "user")),
    METRIC("kernel_cycle_share", kernel_cycles, CORE_CYCLE,
           "The same in the kernel. With `idle_share` and `spin_share`, these two make 1", SHARE,
           SHOWN("Cycles", "kernel")),

    FULL(rob, "Out of", "ROB"),
    FULL(integer_registers, "Out of", "int regs"),
    FULL(fp_registers, "Out of", "FP regs"),
    FULL(issue_queue, "Queue full", "issue"),
    FULL(load_queue, "Queue full", "load"),
    FULL(store_queue, "Queue full", "store"),

    METRIC("conditional_branch_mpki", conditional_mispredicts, 1000_INSTRUCTIONS,
           "Conditional branches with the wrong direction in 1000 instructions",
           SHOWN("Branch MPKI", "direction")),
    METRIC("indirect_branch_mpki", indirect_mispredicts, 1000_INSTRUCTIONS,
           "Indirect jumps and calls with the wrong target in 1000 instructions",
           SHOWN("Branch MPKI", "indirect")),
    METRIC("return_mpki", branch_mispredicts, 1000_INSTRUCTIONS,
           "Returns with the wrong target in 1000 instructions: the rest of `branch_mpki`",
           .plus = {-QF_TERM(conditional_mispredicts), -QF_TERM(indirect_mispredicts)},
           SHOWN("Branch MPKI", "return")),
    METRIC("late_target_pki", branch_late_targets, 1000_INSTRUCTIONS,
           "Direct branches whose target only decoding gave, in 1000 instructions",
           SHOWN("Other PKI", "BTB miss")),
    METRIC("exception_pki", exceptions, 1000_INSTRUCTIONS,
           "System calls, faults and interrupts in 1000 instructions",
           SHOWN("Other PKI", "exception")),
    METRIC("unknown_pki", unknown_instructions, 1000_INSTRUCTIONS,
           "Instructions that the decoder does not know, in 1000", SHOWN("Other PKI", "unknown")),

    EACH_SOURCE(SERVED, l1i, "L1I"),
    EACH_SOURCE(SERVED_IN, l1i, "L1I"),
    PREFETCHER(l1i, "L1I"),
    EACH_SOURCE(SERVED, l1d, "L1D"),
    EACH_SOURCE(SERVED_IN, l1d, "L1D"),
    PREFETCHER(l1d, "L1D"),
    METRIC("l1d_upgrade_pki", l1d_upgrades, 1000_INSTRUCTIONS,
           "Requests to write a line that the L1D could only read, in 1000 instructions",
           SHOWN("L1D upgrades", "PKI")),
    METRIC("l1d_upgrade_latency", l1d_upgrade_cycles, COUNT, "Their mean cycles", LATENCY,
           .over = {QF_TERM(l1d_granted_upgrades)}, SHOWN("L1D upgrades", "latency")),

    METRIC("reissued_share", reissued_requests, COUNT,
           "Share of requests for tokens that timed out, and were broadcast again", SHARE,
           .over = {QF_TERM(token_requests)}, SHOWN("Token requests", "reissued")),
    METRIC("persistent_share", persistent_requests, COUNT,
           "Share of requests for tokens that became persistent", SHARE,
           .over = {QF_TERM(token_requests)}, SHOWN("Token requests", "persistent")),

    METRIC("link_use", link_flits_east, LINK_CYCLE,
           "Share of cycles in which a link carries a flit, as a mean over the links", SHARE,
           OF_MESH,
           .plus = {QF_TERM(link_flits_west), QF_TERM(link_flits_south), QF_TERM(link_flits_north)},
           SHOWN("Mesh", "link use")),
    METRIC("mesh_latency", network_cycles, COUNT, "Mean cycles of a message between two tiles",
           LATENCY, OF_MESH, .over = {QF_TERM(network_messages)}, SHOWN("Mesh", "latency")),
    METRIC("mesh_wait", network_wait_cycles, COUNT, "The part of that beyond an idle mesh", LATENCY,
           OF_MESH, .over = {QF_TERM(network_messages)}, SHOWN("Mesh", "waiting")),

    METRIC("dram_bus_use", dram_busy_cycles, CONTROLLER_CYCLE,
           "Share of cycles in which a data bus is in use, as a mean over the controllers", SHARE,
           OF_DRAM, SHOWN("DRAM", "bus use")),
    METRIC("dram_read_latency", dram_read_cycles, COUNT,
           "Mean cycles of a read at its controller, queueing included", LATENCY, OF_DRAM,
           .over = {QF_TERM(dram_reads)}, SHOWN("DRAM", "latency")),
    METRIC("dram_bandwidth", dram_reads, SECOND, "Bytes read and written in a second",
           .measure = QF_MEASURE_BYTES, OF_DRAM, .plus = {QF_TERM(dram_writes)},
           SHOWN("DRAM", "GB/s")),
    ROW_OUTCOME("dram_row_hit_share", dram_row_hits, "hit", "found their row open"),
    ROW_OUTCOME("dram_row_miss_share", dram_row_misses, "closed", "found no row open"),
    ROW_OUTCOME("dram_row_conflict_share", dram_row_conflicts, "conflict", "closed another row"),
};

const size_t qf_metric_count = G_N_ELEMENTS(qf_metrics);

#define PART(title, count, words) \
    METRIC(title, count, INSTRUCTION, words, SHOWN("CPI stack", title))
#define PART_OF_COUNTER(count, unit, words) PART(&#count[sizeof "cycles_" - 1], count, words),

const struct qf_metric qf_stack_parts[] = {
    QF_STACK_COUNTERS(PART_OF_COUNTER) /* and the cycles that those leave: */
    PART("spin", spin_cycles, "Waiting in WFE"),
    PART("idle", idle_cycles, "Asleep in WFI"),
};

const size_t qf_stack_part_count = G_N_ELEMENTS(qf_stack_parts);
