/* What results.json says of how its samples came about, beyond their recipe. */
#ifndef QF_QFLEX_STUDY_BACKGROUND_H
#define QF_QFLEX_STUDY_BACKGROUND_H

#include <jansson.h>

#include "qflex/study/time.h"

/*
 * A new object with `sampling`, `warming_curve`, `warmed_for` and, if the library lies beside its
 * checkpoint, `guest`, as docs/results.md describes them.
 */
json_t *qf_describe_background(const struct qf_library *library, const struct qf_recipe *recipe,
                               const struct qf_samples *samples);

/* That `sampling`. */
json_t *qf_describe_sampling(const struct qf_recipe *recipe);

/* That `warming_curve`. */
json_t *qf_describe_warming_curve(const struct qf_recipe *recipe, const struct qf_samples *samples);

/* That `warmed_for`, or NULL if this qflex cannot read the library's recipe. */
json_t *qf_describe_warmed_target(const struct qf_library *library, const struct qf_target *timed);

/* That `guest`, or NULL unless the study in `folder` has the checkpoint of that id. */
json_t *qf_describe_guest(const char *folder, const char *checkpoint_id);

/* A new object: each key, without its prefix, and its value as text. */
json_t *qf_describe_target(const struct qf_target *target);

#endif
