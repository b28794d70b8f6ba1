/* The octree over sorted bodies, stored depth first, and the walk that finds a body's force. */
#ifndef QF_WORKLOADS_PROGRAMS_BARNES_HUT_TREE_H
#define QF_WORKLOADS_PROGRAMS_BARNES_HUT_TREE_H

#include "workloads/programs/barnes-hut/order.h"

struct qf_tree {
    double angle, softening;
    struct qf_node *nodes;
    uint32_t node_count, capacity;
    uint32_t *first_nodes; /* for each body, the first of the nodes that start with it */
    uint32_t part_nodes[QF_MAX_THREADS];
};

/* `angle` is at most 1, so that a cell never acts on a body inside it. `softening` is over 0. */
void qf_tree_init(struct qf_tree *tree, uint32_t bodies, double angle, double softening);

/* All workers call it, after qf_order_sort. It ends in a barrier. */
void qf_tree_build(struct qf_tree *tree, const struct qf_order *order,
                   const struct qf_worker *worker);

/* Sets the body's acceleration. */
void qf_tree_attract(const struct qf_tree *tree, struct qf_body *body);

#endif
