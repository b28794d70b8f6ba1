/*
 * A random tester for any protocol. Every L1 makes random accesses to a few lines, on a machine
 * with tiny caches whose messages are delayed at random. Each access must see the last value
 * written, a write must find no other copy, and no access may wait for ever.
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

/* How often each transition was taken, by its controller's place in the protocol's list. */
struct tester_coverage {
    uint64_t taken[TESTER_MAX_CONTROLLERS][QF_MAX_STATES][QF_MAX_EVENTS];
};

/* Adds to `coverage`. Returns NULL, or else what went wrong, for the caller to free. */
char *tester_run(const struct tester_plan *plan, struct tester_coverage *coverage);

#endif
