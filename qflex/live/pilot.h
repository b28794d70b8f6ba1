/* The pilot: a short run in which the timing model sets the pace, to learn each core's IPC. */
#ifndef QF_QFLEX_LIVE_PILOT_H
#define QF_QFLEX_LIVE_PILOT_H

#include <jansson.h>

#include "qflex/study/source.h"

/*
 * If sampling.ipc is auto, replaces that by the pilot's IPCs, which the study keeps. Call it before
 * anything else runs on from the checkpoint.
 */
bool qf_pilot_settle(struct qf_recipe *recipe, const struct qf_source *source,
                     struct qf_error *error);

/* A pilot's IPCs, from at least so many cycles unless sampling.pilot is set; NULL after an error.
 */
json_t *qf_pilot_measure(const struct qf_recipe *recipe, const struct qf_source *source,
                         uint64_t least_cycles, struct qf_error *error);

/* Sets the recipe's pace to a pilot's IPCs, and says so. */
void qf_pilot_adopt(struct qf_recipe *recipe, const json_t *ipcs);

/* Whether they are the recipe's, taken over all cores, to within the share `tolerance`. */
bool qf_pilot_agrees(const json_t *ipcs, const struct qf_recipe *recipe, double tolerance);

/* The recipe's pace, as the IPCs that would give it. */
json_t *qf_pilot_of_recipe(const struct qf_recipe *recipe);

/* For a memo: all that the first pilot from a checkpoint depends on. The caller frees it. */
char *qf_pilot_inputs(const struct qf_recipe *recipe, struct qf_id checkpoint);

#endif
