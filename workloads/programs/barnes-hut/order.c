#include "workloads/programs/barnes-hut/order.h"

enum { DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS };
_Static_assert(QF_KEY_BITS % (2 * DIGIT_BITS) == 0, "the passes go to the spare keys and back");

/* What a worker tells the others of its bodies. */
struct qf_order_part {
    _Alignas(QF_LINE_BYTES) double low[QF_AXES];
    double high[QF_AXES];
    uint32_t counts[DIGITS];
};

void qf_order_init(struct qf_order *order, struct qf_body *bodies, uint32_t count, uint32_t threads)
{
    *order = (struct qf_order){.count = count,
                               .bodies = bodies,
                               .spare_bodies = qf_allocate(count, sizeof *bodies),
                               .keys = qf_allocate(count, sizeof *order->keys),
                               .spare_keys = qf_allocate(count, sizeof *order->keys),
                               .parts = qf_allocate(threads, sizeof *order->parts)};
}

static void bound_part(struct qf_order_part *part, const struct qf_body *bodies,
                       struct qf_range own)
{
    for (int axis = 0; axis < QF_AXES; axis++) {
        part->low[axis] = INFINITY;
        part->high[axis] = -INFINITY;
    }
    for (uint32_t i = own.first; i < own.end; i++) {
        for (int axis = 0; axis < QF_AXES; axis++) {
            part->low[axis] = fmin(part->low[axis], bodies[i].position[axis]);
            part->high[axis] = fmax(part->high[axis], bodies[i].position[axis]);
        }
    }
}

static void bound_all(struct qf_order *order, uint32_t threads)
{
    order->side = 0;
    for (int axis = 0; axis < QF_AXES; axis++) {
        double low = INFINITY, high = -INFINITY;
        for (uint32_t thread = 0; thread < threads; thread++) {
            low = fmin(low, order->parts[thread].low[axis]);
            high = fmax(high, order->parts[thread].high[axis]);
        }
        order->corner[axis] = low;
        order->side = fmax(order->side, 1.001 * (high - low)); /* so that the last is inside */
    }
}

/* Moves bit n of 16 to bit 3n. */
static uint64_t spread(uint64_t bits)
{
    bits = (bits | bits << 16) & 0x0000ff0000ff;
    bits = (bits | bits << 8) & 0x00f00f00f00f;
    bits = (bits | bits << 4) & 0x0c30c30c30c3;
    return (bits | bits << 2) & 0x249249249249;
}

static void make_keys(struct qf_order *order, struct qf_range own)
{
    double scale = (1 << QF_LEVELS) / order->side;
    for (uint32_t i = own.first; i < own.end; i++) {
        uint64_t key = 0;
        for (int axis = 0; axis < QF_AXES; axis++) {
            double offset = order->bodies[i].position[axis] - order->corner[axis];
            key |= spread((uint64_t)(offset * scale)) << axis;
        }
        order->keys[i] = (struct qf_keyed){key, i};
    }
}

/* One stable pass of a radix sort. */
static void sort_by_digit(struct qf_order *order, const struct qf_worker *worker, int shift,
                          const struct qf_keyed *from, struct qf_keyed *to)
{
    struct qf_range own = qf_part(order->count, worker->index, worker->count);
    uint32_t *counts = memset(order->parts[worker->index].counts, 0, DIGITS * sizeof *counts);
    for (uint32_t i = own.first; i < own.end; i++) {
        counts[(from[i].key >> shift) % DIGITS]++;
    }
    qf_team_wait(worker);

    uint32_t places[DIGITS] = {0}, before = 0;
    for (size_t digit = 0; digit < DIGITS; digit++) {
        for (uint32_t thread = 0; thread < worker->count; thread++) {
            if (thread == worker->index) {
                places[digit] = before;
            }
            before += order->parts[thread].counts[digit];
        }
    }
    for (uint32_t i = own.first; i < own.end; i++) {
        to[places[(from[i].key >> shift) % DIGITS]++] = from[i];
    }
    qf_team_wait(worker);
}

void qf_order_sort(struct qf_order *order, const struct qf_worker *worker)
{
    struct qf_range own = qf_part(order->count, worker->index, worker->count);
    struct qf_body *unsorted = order->bodies, *sorted = order->spare_bodies;
    bound_part(&order->parts[worker->index], unsorted, own);
    qf_team_wait(worker);
    if (worker->index == 0) {
        bound_all(order, worker->count);
    }
    qf_team_wait(worker);

    make_keys(order, own);
    for (int shift = 0; shift < QF_KEY_BITS; shift += 2 * DIGIT_BITS) {
        sort_by_digit(order, worker, shift, order->keys, order->spare_keys);
        sort_by_digit(order, worker, shift + DIGIT_BITS, order->spare_keys, order->keys);
    }
    for (uint32_t i = own.first; i < own.end; i++) {
        sorted[i] = unsorted[order->keys[i].body];
    }
    if (worker->index == 0) {
        order->bodies = sorted;
        order->spare_bodies = unsorted;
    }
    qf_team_wait(worker);
}
