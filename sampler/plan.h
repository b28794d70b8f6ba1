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

/* The most samples that qf_plan_nested can give. */
uint64_t qf_plan_capacity(const struct qf_plan *plan);

/*
 * The steps of `count` samples, all different: the plan's own, then more between them. Each further
 * pass puts one in every interval, shifted by 1/2, 1/4, 3/4, 1/8 and so on of an interval, and
 * visits the intervals in an order that is evenly spread wherever it stops. A sample's step does
 * not depend on `count`, so a larger sample holds every smaller one.
 */
void qf_plan_nested(const struct qf_plan *plan, uint64_t count, uint64_t *positions);

/*
 * Turns the steps in each interval round it, by a random amount of that interval's own. They stay
 * different and nested, and no period of the population can beat against them.
 */
void qf_plan_scatter(const struct qf_plan *plan, uint64_t seed, uint64_t count,
                     uint64_t *positions);

/*
 * Samples that are sorted by this are shuffled, alike on every host. No two names have one key, and
 * adding samples keeps the order of the others.
 */
uint64_t qf_plan_shuffle_key(uint64_t seed, uint64_t name);

#endif
