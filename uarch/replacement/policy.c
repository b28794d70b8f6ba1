#include "uarch/replacement/policy.h"

static const struct qf_replacement_ops *const policies[] = {
    [QF_REPLACEMENT_LRU] = &qf_replacement_lru,
    [QF_REPLACEMENT_SRRIP] = &qf_replacement_srrip,
};

const struct qf_replacement_ops *qf_replacement_ops_for(const struct qf_target *target)
{
    return policies[target->l2.replacement];
}
