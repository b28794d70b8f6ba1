/*
 * A random tester for any protocol. Every L1 makes random accesses to a few lines, on a machine
 * with tiny caches and buffers whose messages are delayed at random, and prefetches now and then.
 * Each access must see the last value written, a line that one L1 may write must be in no other, no
 * access may wait for ever, and in the end every miss must have been put down to a supplier.
 */
#ifndef QF_TESTS_TIMING_COHERENCE_TESTER_H
#define QF_TESTS_TIMING_COHERENCE_TESTER_H

#include "timing/coherence/fabric.h"

enum { TESTER_MAX_CONTROLLERS = 4 };

struct tester_plan {
    uint32_t seed; /* chooses the machine, and whether it starts warm, as well as the accesses */
    unsigned columns, rows;
    uint64_t accesses;
    /* Puts a fault in: may change a message, and returns cycles to hold it back. May be NULL. */
    uint64_t (*sabotage)(struct qf_message *message);
};

struct tester_coverage {
    uint64_t accesses; /* performed and checked; prefetches are not among them */
    uint64_t requests; /* the misses and upgrades that those took */
    uint64_t late_prefetches, timely_prefetches;
    uint64_t srrip_runs, ddr4_runs, one_flit_buffer_runs;
    /* How often each transition was taken, by its controller's place in the protocol's list. */
    uint64_t taken[TESTER_MAX_CONTROLLERS][QF_MAX_STATES][QF_MAX_EVENTS];
};

/* Adds to `coverage`. Returns NULL, or else what went wrong, for the caller to free. */
char *tester_run(const struct tester_plan *plan, struct tester_coverage *coverage);

#endif
