/* An uncore with no cores, which a test drives one access at a time. */
#ifndef QF_TESTS_TIMING_UNCORE_RIG_H
#define QF_TESTS_TIMING_UNCORE_RIG_H

#include "timing/uncore.h"

enum access { READ, WRITE, FETCH };
enum { UNCORE_RIG_TOKENS = 64 };

struct uncore_rig {
    struct qf_target target;
    struct qf_event_queue queue;
    struct qf_timing_counters counters[QF_MAX_CORES];
    struct qf_uncore *uncore;
    uint64_t completed_at[UNCORE_RIG_TOKENS], retried_at;
    unsigned retries;
};

/*
 * `keys` are target keys without their prefix, such as "mesh=1x1 l2.ways=2". They override a
 * machine that tests do their sums on: a 2x2 mesh, routers of 2 cycles, links of 1 cycle and 32
 * bytes, L1Ds of 4 cycles, slices of 10, and one memory controller of 200 that takes a line in 6.
 */
struct uncore_rig *uncore_rig_new(const char *keys);
void uncore_rig_free(struct uncore_rig *rig);

struct qf_l1_port *uncore_rig_port(struct uncore_rig *rig, unsigned core, enum access access);

enum qf_l1_outcome uncore_rig_start(struct uncore_rig *rig, unsigned core, enum access access,
                                    uint64_t line, uint64_t token);

/* Runs until nothing is under way and the links and controllers are idle. */
void uncore_rig_settle(struct uncore_rig *rig);

/* Makes one access, settles, and returns the cycles that it took: 0 for a hit. */
uint64_t uncore_rig_access(struct uncore_rig *rig, unsigned core, enum access access,
                           uint64_t line);

/* Without touching the line. */
bool uncore_rig_holds(struct uncore_rig *rig, unsigned core, enum access access, uint64_t line);

#endif
