/* What the predictor's tests share. */
#ifndef QF_TESTS_UARCH_BRANCH_TOOLS_H
#define QF_TESTS_UARCH_BRANCH_TOOLS_H

#include "tests/support/suite.h"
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

/* `keys` is YAML for target.branch, such as "predictor: gshare, counters: 64". */
static inline struct qf_target target_with(const char *keys)
{
    g_autofree char *yaml = g_strdup_printf("target: {branch: {%s}}", keys);
    struct qf_target target;
    struct qf_error error;
    assert_ok(qf_target_parse(&target, yaml, &error), &error);
    return target;
}

static inline struct qf_predictor *predictor_with(const char *keys)
{
    struct qf_target target = target_with(keys);
    return qf_predictor_new(&target);
}

/* Runs a conditional branch, and returns whether its direction was mispredicted. */
static inline bool mispredicts(struct qf_predictor *predictor, uint64_t pc, bool taken)
{
    return qf_predictor_step(predictor, QF_BRANCH_CONDITIONAL, pc, taken ? pc - 64 : pc + 4) ==
           QF_MISPREDICTED;
}

/* Runs a loop's branch, which falls through once in `period`. Returns how often it was missed. */
static inline unsigned loop_misses(struct qf_predictor *predictor, unsigned period, unsigned loops)
{
    unsigned misses = 0;
    for (unsigned i = 1; i <= period * loops; i++) {
        misses += mispredicts(predictor, 0x401000, i % period != 0);
    }
    return misses;
}

static inline unsigned coin_misses(struct qf_predictor *predictor, GRand *chance,
                                   double taken_share, unsigned count)
{
    unsigned misses = 0;
    for (unsigned i = 0; i < count; i++) {
        misses += mispredicts(predictor, 0x1000, g_rand_double(chance) < taken_share);
    }
    return misses;
}

#endif
