/* What functional warming counts for each modelled core. base/counters.h explains the list. */
#ifndef QF_FUNCTIONAL_WARM_COUNTERS_H
#define QF_FUNCTIONAL_WARM_COUNTERS_H

#include "base/counters.h"

#define QF_WARM_COUNTERS(X)                                                              \
    X(instructions, "instructions", "Instructions retired")                              \
    X(user_instructions, "instructions", "Those retired in user mode")                   \
    X(loads, "accesses", "Lines of RAM read by loads")                                   \
    X(stores, "accesses", "Lines of RAM written by stores, atomics and DC ZVA")          \
    X(branches, "branches", "Branches retired")                                          \
    X(branch_mispredicts, "branches", "Those with the wrong direction or target")        \
    X(prefetches, "accesses", "Software prefetches of mapped RAM")                       \
    X(device_accesses, "accesses", "Loads and stores outside RAM")                       \
    X(exceptions, "events", "System calls, faults and interrupts taken")                 \
    X(itlb_misses, "misses", "Fetches that missed the I-TLB")                            \
    X(dtlb_misses, "misses", "Data accesses that missed the D-TLB")                      \
    X(stlb_misses, "misses", "Misses in the second-level TLB, each a page walk")         \
    X(l1i_misses, "misses", "Requests for a line that the L1I lacked")                   \
    X(l1d_misses, "misses", "Requests for a line that the L1D lacked")                   \
    X(l1d_upgrades, "requests", "Requests to write a line that the L1D could only read") \
    X(l2_misses, "misses", "This core's requests that went to memory")

struct qf_warm_counters {
    QF_WARM_COUNTERS(QF_COUNTER_FIELD)
};

#endif
