/* What the timing model counts for each core. base/counters.h explains the list. */
#ifndef QF_TIMING_COUNTERS_H
#define QF_TIMING_COUNTERS_H

#include "base/counters.h"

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
    X(stlb_misses, "misses", "Misses in the second-level TLB, each a page walk")                  \
    X(l1i_misses, "misses", "Requests for a line that the L1I lacked")                            \
    X(l1d_misses, "misses", "Requests for a line that the L1D lacked")                            \
    X(l1d_upgrades, "requests", "Requests to write a line that the L1D could only read")          \
    X(l2_misses, "misses", "This core's requests that went to memory")                            \
    X(cache_transfers, "misses", "This core's misses that another L1 served")                     \
    X(invalidations, "lines", "Lines that this core's L1s lost to a writer or to an L2 eviction") \
    X(memory_writes, "lines", "Lines that this tile's slice wrote back to memory")                \
    X(network_flits, "flits", "Flits that this tile sent to other tiles")

struct qf_timing_counters {
    QF_TIMING_COUNTERS(QF_COUNTER_FIELD)
};

enum { QF_TIMING_COUNTER_COUNT = QF_COUNTER_COUNT(struct qf_timing_counters) };

extern const struct qf_counter qf_timing_counter_table[QF_TIMING_COUNTER_COUNT];

#endif
