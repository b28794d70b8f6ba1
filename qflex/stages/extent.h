/* How many points a study has, and how long their windows are: at first, and as `run` goes on. */
#ifndef QF_QFLEX_STAGES_EXTENT_H
#define QF_QFLEX_STAGES_EXTENT_H

#include "qflex/stages/layout.h"
#include "qflex/study/time.h"
#include "sampler/estimate.h"

/*
 * The recipe's own extent, but for what `run` has added to it in this study. Added points count
 * only if they were for this very recipe, since its samples must be those of a fresh folder. A
 * longer window gives the same samples, so it is kept for any recipe that it serves.
 */
struct qf_extent qf_extent_current(const struct qf_study *study, const struct qf_recipe *recipe,
                                   struct qf_id checkpoint);

/* Makes the layout's extent the study's current one. */
bool qf_extent_remember(const struct qf_layout *layout, struct qf_error *error);

/* Each returns whether it changed `extent`, and then says why. */
bool qf_extent_add_points(struct qf_extent *extent, const struct qf_recipe *recipe,
                          const struct qf_estimate *uipc);
bool qf_extent_lengthen_window(struct qf_extent *extent, const struct qf_recipe *recipe,
                               const struct qf_samples *samples, const struct qf_error *shortfall);

#endif
