/*
 * Direction predictors. Each is one file that defines one struct of these operations, and one row
 * of QF_DIRECTIONS.
 */
#ifndef QF_UARCH_BRANCH_DIRECTION_H
#define QF_UARCH_BRANCH_DIRECTION_H

#include "uarch/branch/branch.h"
#include "uarch/branch/column.h"
#include "uarch/target.h"

struct qf_direction {
    /* "branch.predictor", then the other keys that the part's name rests on. Ends in NULL. */
    const char *const *keys;
    /* The predictor's state, in one block for g_free. */
    void *(*create)(const struct qf_target *target);
    /* The name of the saved part, for g_free. It holds all that the bytes' meaning rests on. */
    char *(*part_name)(const struct qf_target *target);
    /* Returns whether the conditional branch was predicted taken, and learns whether it was. */
    bool (*step)(void *state, uint64_t pc, bool taken);
    /* Sees a branch that is not conditional. May be NULL. */
    void (*follow)(void *state, uint64_t pc);
    void (*save)(const void *state, GByteArray *out);
    /* Reads all of `in`. A failure leaves the state as it was. */
    bool (*load)(void *state, struct qf_column_reader *in, struct qf_error *error);
    /* May be NULL. A faster `step` or `follow` for each. Returns the set of wrong directions. */
    uint64_t (*run)(void *state, const struct qf_branch_group *group);
};

/* What `run` does, by way of `step` and `follow`. */
uint64_t qf_direction_step_through(const struct qf_direction *direction, void *state,
                                   const struct qf_branch_group *group);

/* ROW(name) stands for qf_direction_name, which target.branch.predictor calls "name". */
#define QF_DIRECTIONS(ROW) ROW(tage) ROW(bimodal) ROW(gshare)

#define QF_DECLARE_DIRECTION(name) extern const struct qf_direction qf_direction_##name;
QF_DIRECTIONS(QF_DECLARE_DIRECTION)

#endif
