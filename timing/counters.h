/* What the timing model counts for each core. base/counters.h explains the list. */
#ifndef QF_TIMING_COUNTERS_H
#define QF_TIMING_COUNTERS_H

#include "base/counters.h"

/* The CPI stack. With idle_cycles and spin_cycles, these add up to a core's cycles. */
#define QF_STACK_COUNTERS(X)                                                                     \
    X(cycles_base, "cycles", "Cycles in which an instruction retired")                           \
    X(cycles_frontend, "cycles", "Waiting for fetch after a taken branch or a late target")      \
    X(cycles_itlb, "cycles", "Waiting for a fetch's translation")                                \
    X(cycles_l1i, "cycles", "Waiting for an L1I miss, unless or until its home turns elsewhere") \
    X(cycles_l1i_beyond_l2, "cycles", "The rest of that, for memory or another L1")              \
    X(cycles_mispredict, "cycles", "Refilling the pipeline after a mispredict")                  \
    X(cycles_serialise, "cycles", "Exceptions and serialising instructions")                     \
    X(cycles_execute, "cycles", "Waiting for operands, a port or a result")                      \
    X(cycles_dtlb, "cycles", "Waiting for a data access's translation")                          \
    X(cycles_l1d, "cycles", "Waiting for an L1D hit, or for a free MSHR")                        \
    X(cycles_l2, "cycles", "Waiting for an L1D miss, unless or until its home turns elsewhere")  \
    X(cycles_remote_l1, "cycles", "The rest of that, where another L1 had the line")             \
    X(cycles_memory, "cycles", "The rest of that, where memory had it")                          \
    X(cycles_store_buffer, "cycles", "Waiting for room for a store")                             \
    X(cycles_ordering, "cycles", "Barriers, acquires and releases waiting for older accesses")   \
    X(cycles_device, "cycles", "Waiting for a device")

/* The order is that of the columns of samples.csv, so a new counter goes last. */
#define QF_TIMING_COUNTERS(X)                                                                     \
    X(instructions, "instructions", "Instructions retired")                                       \
    X(user_instructions, "instructions", "Those retired in user mode")                            \
    X(unknown_instructions, "instructions", "Those that the decoder does not know")               \
    X(idle_cycles, "cycles", "Cycles asleep in WFI")                                              \
    X(spin_cycles, "cycles", "Cycles waiting in WFE")                                             \
    X(exceptions, "events", "System calls, faults and interrupts taken")                          \
    X(branches, "branches", "Branches retired")                                                   \
    X(branch_mispredicts, "branches", "Those with the wrong direction or target")                 \
    X(loads, "accesses", "Lines read by loads")                                                   \
    X(stores, "accesses", "Lines written by stores and atomics")                                  \
    X(forwarded_loads, "accesses", "Loads that the store buffer served while the L1D could not")  \
    X(dropped_prefetches, "accesses", "Software prefetches that found no MSHR, or no RAM")        \
    X(device_accesses, "accesses", "Loads, stores and fetches that went round the caches")        \
    X(itlb_misses, "misses", "Fetches that missed the I-TLB")                                     \
    X(dtlb_misses, "misses", "Data accesses that missed the D-TLB")                               \
    X(stlb_misses, "misses",                                                                      \
      "Misses in the second-level TLB, each a page walk unless it joins one")                     \
    X(l1i_misses, "misses", "Requests for a line that the L1I lacked")                            \
    X(l1d_misses, "misses", "Requests for a line that the L1D lacked")                            \
    X(l1d_upgrades, "requests", "Requests to write a line that the L1D could only read")          \
    X(l2_misses, "misses", "This core's requests that went to memory")                            \
    X(cache_transfers, "misses", "This core's misses that another L1 served")                     \
    X(invalidations, "lines", "Lines that this core's L1s lost to a writer or to an L2 eviction") \
    X(memory_writes, "lines", "Lines that this tile's slice wrote back to memory")                \
    X(network_flits, "flits", "Flits that this tile sent to other tiles")                         \
    QF_STACK_COUNTERS(X)                                                                          \
    X(branch_late_targets, "branches", "Direct branches whose target only decoding gave")         \
    X(conditional_mispredicts, "branches", "Conditional branches with the wrong direction")       \
    X(indirect_mispredicts, "branches", "Indirect jumps and calls with the wrong target")         \
    X(failed_forwards, "accesses",                                                                \
      "Loads that overlapped a store in flight which could not serve them")                       \
    X(walk_reads, "accesses", "Descriptors that page walks read through the L1D")                 \
    X(user_cycles, "cycles", "Cycles in user mode, but for idle and spin")                        \
    X(kernel_cycles, "cycles", "The same in kernel mode")                                         \
    X(l1i_from_l2, "misses", "L1I misses that the L2 served")                                     \
    X(l1i_from_l2_cycles, "cycles", "The sum of their latencies")                                 \
    X(l1i_from_l1, "misses", "L1I misses that another L1 served")                                 \
    X(l1i_from_l1_cycles, "cycles", "The sum of their latencies")                                 \
    X(l1i_from_memory, "misses", "L1I misses that memory served")                                 \
    X(l1i_from_memory_cycles, "cycles", "The sum of their latencies")                             \
    X(l1i_prefetches, "lines", "Lines that the L1I's prefetcher asked for")                       \
    X(l1i_useful_prefetches, "lines", "Those that were then used, in time or late")               \
    X(l1i_late_prefetches, "lines", "Those that were needed before they came")                    \
    X(l1d_from_l2, "misses", "L1D misses that the L2 served")                                     \
    X(l1d_from_l2_cycles, "cycles", "The sum of their latencies")                                 \
    X(l1d_from_l1, "misses", "L1D misses that another L1 served, or had to give the line up for") \
    X(l1d_from_l1_cycles, "cycles", "The sum of their latencies")                                 \
    X(l1d_from_memory, "misses", "L1D misses that memory served")                                 \
    X(l1d_from_memory_cycles, "cycles", "The sum of their latencies")                             \
    X(l1d_prefetches, "lines", "Lines that the L1D's prefetcher asked for")                       \
    X(l1d_useful_prefetches, "lines", "Those that were then used, in time or late")               \
    X(l1d_late_prefetches, "lines", "Those that were needed before they came")                    \
    X(l1d_granted_upgrades, "requests", "Upgrades that ended")                                    \
    X(l1d_upgrade_cycles, "cycles", "The sum of their latencies")                                 \
    X(network_messages, "messages", "Messages from other tiles that reached this one")            \
    X(network_cycles, "cycles", "The sum of their latencies")                                     \
    X(network_wait_cycles, "cycles", "The part of that beyond an idle mesh")                      \
    X(link_flits_east, "flits", "Flits on the link that leaves this tile eastwards")              \
    X(link_flits_west, "flits", "Flits on the link that leaves this tile westwards")              \
    X(link_flits_south, "flits", "Flits on the link that leaves this tile southwards")            \
    X(link_flits_north, "flits", "Flits on the link that leaves this tile northwards")            \
    X(dram_reads, "lines", "Reads that this tile's memory controller served")                     \
    X(dram_read_cycles, "cycles", "The sum of their latencies at the controller")                 \
    X(dram_writes, "lines", "Writes that it performed")                                           \
    X(dram_busy_cycles, "cycles", "Cycles in which its data bus was in use")                      \
    X(dram_row_hits, "accesses", "Accesses to an open row")                                       \
    X(dram_row_misses, "accesses", "Accesses to a bank with no row open")                         \
    X(dram_row_conflicts, "accesses", "Accesses that closed another row")                         \
    X(dram_refresh_waits, "accesses", "Accesses that waited for a refresh")                       \
    X(rob_full_cycles, "cycles", "Cycles in which renaming waited for the reorder buffer")        \
    X(issue_queue_full_cycles, "cycles", "Cycles in which renaming waited for the issue queue")   \
    X(integer_registers_full_cycles, "cycles",                                                    \
      "Cycles in which renaming waited for integer registers")                                    \
    X(fp_registers_full_cycles, "cycles", "Cycles in which renaming waited for FP registers")     \
    X(load_queue_full_cycles, "cycles", "Cycles in which renaming waited for the load queue")     \
    X(store_queue_full_cycles, "cycles", "Cycles in which renaming waited for the store queue")   \
    X(token_requests, "requests", "Misses, upgrades and prefetches that asked for tokens")        \
    X(reissued_requests, "requests", "Those that timed out, and were broadcast again")            \
    X(persistent_requests, "requests", "Those that went on to become persistent")

struct qf_timing_counters {
    QF_TIMING_COUNTERS(QF_COUNTER_FIELD)
};

enum { QF_TIMING_COUNTER_COUNT = QF_COUNTER_COUNT(struct qf_timing_counters) };

extern const struct qf_counter qf_timing_counter_table[QF_TIMING_COUNTER_COUNT];

#endif
