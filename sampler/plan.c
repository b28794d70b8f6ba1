#include "sampler/plan.h"

#include <inttypes.h>

/* SplitMix64. GSL's generators keep only 32 bits of a seed, and draw from ranges no wider. */
static uint64_t next_random(uint64_t *state)
{
    uint64_t bits = *state += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

static uint64_t draw_below(uint64_t limit, uint64_t seed)
{
    uint64_t surplus = -limit % limit; /* 2^64 mod limit: these draws would favour low results */
    uint64_t bits;
    do {
        bits = next_random(&seed);
    } while (bits < surplus);
    return bits % limit;
}

bool qf_plan_systematic(struct qf_plan *plan, uint64_t population, uint64_t count, uint64_t seed,
                        struct qf_error *error)
{
    if (count == 0) {
        return qf_reject(error, "a plan needs at least one sample");
    }
    if (count > population) {
        qf_reject(error, "%" PRIu64 " samples do not fit in a population of %" PRIu64 " steps",
                  count, population);
        return qf_hint(error, "take fewer samples, or lengthen the population");
    }
    uint64_t interval = population / count;
    *plan = (struct qf_plan){count, interval, draw_below(interval, seed)};
    return true;
}

uint64_t qf_plan_position(const struct qf_plan *plan, uint64_t index)
{
    if (index >= plan->count) {
        qf_bug("sample %" PRIu64 " of a plan of %" PRIu64, index, plan->count);
    }
    return plan->offset + index * plan->interval;
}
