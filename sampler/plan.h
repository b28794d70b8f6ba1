/* Where to sample a population of abstract steps: at equal intervals from a random start. */
#ifndef QF_SAMPLER_PLAN_H
#define QF_SAMPLER_PLAN_H

#include <stdint.h>

#include "base/error.h"

struct qf_plan {
    uint64_t count;
    uint64_t interval; /* population / count, rounded down */
    uint64_t offset;   /* uniform in [0, interval); a seed gives the same on every host */
};

/*
 * It is QF_BAD_INPUT unless 1 <= count <= population. The last population % count steps are
 * never chosen, so keep steps small enough that there are many to an interval.
 */
bool qf_plan_systematic(struct qf_plan *plan, uint64_t population, uint64_t count, uint64_t seed,
                        struct qf_error *error);

/* The step, from 0, of sample `index`, which is below plan->count. */
uint64_t qf_plan_position(const struct qf_plan *plan, uint64_t index);

#endif
