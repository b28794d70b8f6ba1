/*
 * The order of use that a smaller L2 would have had. L1 hits do not refresh the L2's order, so a
 * line that is hot in an L1 may be old in the L2 that was warmed. A smaller one would have evicted
 * it, and the L1 would have fetched it again, over and over.
 */
#ifndef QF_TIMING_COHERENCE_SMALLER_L2_H
#define QF_TIMING_COHERENCE_SMALLER_L2_H

#include "flexpoint/warm-state.h"
#include "uarch/target.h"

/* The lines of warm->l2, oldest first, for the caller to free. NULL if the target's L2 holds them
 * all. */
struct qf_warm_line *qf_smaller_l2_order(const struct qf_warm_state *warm,
                                         const struct qf_target *target);

/* Always a list, with its new ages, for an L2 in which a line lasts `life` cycles; 0 is for ever.
 */
struct qf_warm_line *qf_l2_order_for_life(const struct qf_warm_state *warm,
                                          const struct qf_target *target, uint64_t life);

#endif
