/* Sorts bodies along a Morton curve, so that those of any cell of the octree lie together. */
#ifndef QF_WORKLOADS_PROGRAMS_BARNES_HUT_ORDER_H
#define QF_WORKLOADS_PROGRAMS_BARNES_HUT_ORDER_H

#include "workloads/programs/barnes-hut/bodies.h"
#include "workloads/programs/batch-team.h"

/* A key has a bit for each axis at each level below the root, the highest level first. */
enum { QF_LEVELS = 16, QF_KEY_BITS = QF_AXES * QF_LEVELS };

struct qf_keyed {
    uint64_t key;
    uint32_t body; /* its place before the sort */
};

struct qf_order {
    uint32_t count;
    struct qf_body *bodies, *spare_bodies;
    struct qf_keyed *keys, *spare_keys;
    double corner[QF_AXES], side; /* of the root cell */
    struct qf_order_part *parts;
};

/* Takes over `bodies`. */
void qf_order_init(struct qf_order *order, struct qf_body *bodies, uint32_t count,
                   uint32_t threads);

/* All workers call it, each having last moved only its own qf_part of the bodies. It ends in a
 * barrier. The order does not depend on the number of workers. */
void qf_order_sort(struct qf_order *order, const struct qf_worker *worker);

#endif
