/* What the predictor's tests share. */
#ifndef QF_TESTS_UARCH_BRANCH_TOOLS_H
#define QF_TESTS_UARCH_BRANCH_TOOLS_H

#include "uarch/branch/predictor.h"

static inline struct qf_predictor *predictor_of(unsigned table_entries, unsigned btb_entries,
                                                unsigned btb_ways, unsigned return_stack)
{
    struct qf_target target = {.branch = {.table_entries = table_entries,
                                          .btb_entries = btb_entries,
                                          .btb_ways = btb_ways,
                                          .return_stack = return_stack}};
    return qf_predictor_new(&target);
}

/* Runs a conditional branch, and returns whether its direction was mispredicted. */
static inline bool mispredicts(struct qf_predictor *predictor, uint64_t pc, bool taken)
{
    return qf_predictor_step(predictor, QF_BRANCH_CONDITIONAL, pc, taken ? pc - 64 : pc + 4) ==
           QF_MISPREDICTED;
}

#endif
