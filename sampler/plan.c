#include "sampler/plan.h"

#include <inttypes.h>

#include "sampler/random-private.h"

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

/*
 * Gives 0 to limit - 1 once each, in van der Corput's order: 0, 1/2, 1/4, 3/4 and so on of the
 * limit, rounded down. So the values given at any moment are evenly spread.
 */
struct spread {
    uint64_t limit, turn;
    unsigned bits; /* 2^bits is the first power of two that reaches the limit */
};

static struct spread spread_over(uint64_t limit)
{
    struct spread spread = {.limit = limit};
    while (spread.bits < 64 && (limit - 1) >> spread.bits) {
        spread.bits++;
    }
    return spread;
}

static uint64_t scale(const struct spread *spread, uint64_t numerator)
{
    return (uint64_t)(__extension__(unsigned __int128) numerator * spread->limit >> spread->bits);
}

static uint64_t spread_next(struct spread *spread)
{
    for (;;) {
        uint64_t numerator = 0;
        for (unsigned bit = 0; bit < spread->bits; bit++) {
            numerator = numerator << 1 | (spread->turn >> bit & 1);
        }
        spread->turn++;
        /* Only the finest fractions can round to the same value as a coarser neighbour. */
        uint64_t value = scale(spread, numerator);
        if (numerator % 2 == 0 ||
            (value != scale(spread, numerator - 1) && value != scale(spread, numerator + 1))) {
            return value;
        }
    }
}

uint64_t qf_plan_capacity(const struct qf_plan *plan)
{
    return plan->count * plan->interval;
}

void qf_plan_nested(const struct qf_plan *plan, uint64_t count, uint64_t *positions)
{
    if (count > qf_plan_capacity(plan)) {
        qf_bug("%" PRIu64 " samples in %" PRIu64 " steps", count, qf_plan_capacity(plan));
    }
    struct spread shifts = spread_over(plan->interval);
    for (uint64_t index = 0, pass = 0; index < count; pass++) {
        uint64_t within = (plan->offset + spread_next(&shifts)) % plan->interval;
        /*
         * A random start gives each interval the same chance in a pass that is cut short. The seed
         * reaches it through the offset, so that equal plans grow alike.
         */
        uint64_t start = draw_below(plan->count, plan->offset + (pass << 32));
        struct spread intervals = spread_over(plan->count);
        for (uint64_t i = 0; i < plan->count && index < count; i++) {
            uint64_t interval = pass == 0 ? i : (start + spread_next(&intervals)) % plan->count;
            positions[index++] = interval * plan->interval + within;
        }
    }
}

void qf_plan_scatter(const struct qf_plan *plan, uint64_t seed, uint64_t count, uint64_t *positions)
{
    for (uint64_t i = 0; i < count; i++) {
        uint64_t interval = positions[i] / plan->interval, within = positions[i] % plan->interval;
        /* From a stream apart from that of an early stop's order. */
        uint64_t turn = draw_below(plan->interval, qf_plan_shuffle_key(~seed, interval));
        positions[i] = interval * plan->interval + (within + turn) % plan->interval;
    }
}

uint64_t qf_plan_shuffle_key(uint64_t seed, uint64_t name)
{
    uint64_t state =
        next_random(&seed) + name * GOLDEN_GAMMA; /* draw `name` of the seed's stream */
    return next_random(&state);
}
