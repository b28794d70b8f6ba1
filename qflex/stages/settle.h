/*
 * Turns what a recipe leaves at `auto` into numbers: the load, the IPCs, the epochs, their common
 * threshold and the detailed warming. The study keeps each decision, so a later run makes the same.
 */
#ifndef QF_QFLEX_STAGES_SETTLE_H
#define QF_QFLEX_STAGES_SETTLE_H

#include "qflex/stages/layout.h"
#include "qflex/study/open.h"

struct qf_settlement {
    struct qf_open_study *open;
    bool calibrates;
    struct qf_id key; /* of the library at the first threshold */
    uint64_t rollbacks;
};

/* The first step: the pace, and the load if the recipe asks for one, which moves `source` on. */
bool qf_settle_load(struct qf_recipe *recipe, struct qf_source *source, struct qf_error *error);

/* Changes the recipe of a study that is prepared. One epoch finds its own threshold as it warms. */
bool qf_settle(struct qf_settlement *settlement, struct qf_open_study *open,
               struct qf_error *error);

bool qf_settle_may_roll_back(const struct qf_settlement *settlement);

/* Doubles the threshold since `epoch` was not warm, and again until it is `lacking_cycles` longer.
 * Then settles again what follows from it. */
bool qf_settle_roll_back(struct qf_settlement *settlement, uint64_t epoch, uint64_t lacking_cycles,
                         struct qf_error *error);

/* The value of sampling.threshold that a rollback would give. */
struct qf_span qf_settle_next_threshold(const struct qf_recipe *recipe);

#endif
