/*
 * Replacement policies of the L2, for functional warming and timing alike. Each is one file that
 * defines one struct of these operations, and one row in policy.c.
 *
 * The cache knows the order of use, and fills empty ways first. A policy keeps one byte more for
 * each line, with which it narrows the choice of victim; of what is left, the oldest line goes. A
 * point stores that order and that byte but not the way, so a policy must treat all ways alike.
 */
#ifndef QF_UARCH_REPLACEMENT_POLICY_H
#define QF_UARCH_REPLACEMENT_POLICY_H

#include <stdbool.h>
#include <stdint.h>

#include "uarch/target.h"

/* `states` has the bytes of one set, by way. A mask has a bit for each way. */
struct qf_replacement_ops {
    uint8_t max_state;
    /* The rest are all NULL for a policy that needs only the order, and then cost no call. */
    void (*hit)(uint8_t *state);
    /* Some of `evictable`, and none only if that has none. The set is full. */
    uint32_t (*candidates)(const uint8_t *states, uint32_t evictable);
    /* Way `way` takes a new line: in place of one of the candidates if `evicts`. */
    void (*fill)(uint8_t *states, unsigned ways, unsigned way, bool evicts);
};

extern const struct qf_replacement_ops qf_replacement_lru, qf_replacement_srrip;

/* The policy that target.l2.replacement names. */
const struct qf_replacement_ops *qf_replacement_ops_for(const struct qf_target *target);

/* If not, the cache keeps no bytes and calls no operation. */
static inline bool qf_replacement_has_state(const struct qf_replacement_ops *policy)
{
    return policy->max_state > 0;
}

#endif
