/*
 * Steps 5 and 6 of the method: settles the load that a recipe asks for, together with the pace,
 * which depends on it, and checkpoints the guest under that load.
 */
#ifndef QF_QFLEX_LOAD_TUNE_H
#define QF_QFLEX_LOAD_TUNE_H

#include <jansson.h>

#include "functional-warm/job.h"
#include "qflex/study/source.h"

/*
 * For a recipe with a goal, in a study that is prepared. Settles the recipe's IPCs, makes `source`
 * the tuned checkpoint, and writes tuning.json, which `tuning` gets too unless it is NULL. If no
 * load does what is asked, it writes that and fails with QF_UNMET.
 */
bool qf_tune(json_t **tuning, struct qf_recipe *recipe, struct qf_source *source,
             struct qf_error *error);

/* The load that the guest of the study's tuned checkpoint is under. */
bool qf_tuned_offer(struct qf_offer *offer, const struct qf_source *source, struct qf_error *error);

#endif
