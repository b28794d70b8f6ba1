/*
 * A random tester for any protocol. Every L1 makes random accesses to a few lines, on a machine
 * with tiny caches and buffers whose messages are delayed at random, and prefetches now and then.
 * Each access must see the last value written, a line that one L1 may write must be in no other, no
 * access may wait for ever, and in the end every miss must have been put down to a supplier.
 */
#ifndef QF_TESTS_TIMING_COHERENCE_TESTER_H
#define QF_TESTS_TIMING_COHERENCE_TESTER_H

#include "timing/coherence/protocol.h"

enum { TESTER_MAX_CONTROLLERS = 4 };

struct tester_plan {
    uint32_t seed; /* chooses the machine, and whether it starts warm, as well as the accesses */
    unsigned columns, rows;
    uint64_t accesses;
    /* The rest may be NULL or 0. */
    const char *keys; /* as uncore_rig_new takes them; they override the seed's */
    bool is_one_line; /* every access goes to one line, with hardly a pause */
    /* Puts a fault in: may change a message, and returns cycles to hold it back or QF_PROBE_DROP.
     */
    uint64_t (*sabotage)(struct qf_message *message);
    /* A protocol's own check of the lines, every so many cycles. NULL, or what is wrong. */
    const char *(*inspect)(struct qf_fabric *fabric, const uint64_t *lines, unsigned count);
    unsigned inspect_cycles;
    unsigned extra_rounds; /* of all other accesses, that the watchdog lets one wait */
};

struct tester_coverage {
    uint64_t accesses; /* performed and checked; prefetches are not among them */
    uint64_t requests; /* the misses and upgrades that those took */
    uint64_t reissued_requests, persistent_requests;
    uint64_t longest_wait_cycles; /* of any access */
    uint64_t late_prefetches, timely_prefetches;
    uint64_t srrip_runs, ddr4_runs, one_flit_buffer_runs;
    /* How often each transition was taken, by its controller's place in the protocol's list. */
    uint64_t taken[TESTER_MAX_CONTROLLERS][QF_MAX_STATES][QF_MAX_EVENTS];
};

/* Adds to `coverage`. Returns NULL, or else what went wrong, for the caller to free. */
char *tester_run(const struct tester_plan *plan, struct tester_coverage *coverage);

/*
 * Runs the plan with so many seeds, and requires each to pass. The shapes that the cores can have
 * take turns, each with a cold seed and a warm one.
 */
void tester_run_seeds(struct tester_plan plan, unsigned cores, uint32_t seeds,
                      struct tester_coverage *coverage);

/* That on 2 to 64 cores: 700,000 accesses, or 100 million in a long test. */
void tester_run_all_sizes(struct tester_plan plan, struct tester_coverage *coverage);

void tester_assert_every_transition_taken(const struct qf_protocol_ops *protocol,
                                          const struct tester_coverage *coverage);

/* Runs a plan that has a fault on 2x2 cores. Every run must fail, and some in the way named. */
void tester_assert_caught(struct tester_plan plan, const char *how);

#endif
