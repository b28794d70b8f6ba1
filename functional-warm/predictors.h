/* The branch predictors that one core warms: its target's own, and those that the recipe lists. */
#ifndef QF_FUNCTIONAL_WARM_PREDICTORS_H
#define QF_FUNCTIONAL_WARM_PREDICTORS_H

#include "flexpoint/warm-state.h"
#include "uarch/predictor-list.h"

/* Starts zeroed. */
struct qf_live_predictors {
    struct {
        struct qf_predictor *predictor;
        bool saves[QF_PREDICTOR_PARTS]; /* it is the first with a part of that name */
    } all[1 + QF_MAX_LISTED_PREDICTORS];
    size_t count;
};

/* The first to be added is the target's own. */
void qf_live_predictors_add(struct qf_live_predictors *live, struct qf_target target);

/* Returns how many the target's own predictor got wrong. */
uint64_t qf_live_predictors_train(struct qf_live_predictors *live, const struct qf_branch *branches,
                                  size_t count);

/* Saves each part once. */
void qf_live_predictors_save(const struct qf_live_predictors *live, struct qf_warm_core *state);

#endif
