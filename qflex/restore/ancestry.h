/* Finds what a point descends from: its checkpoint, and the recipe that says how that ran on. */
#ifndef QF_QFLEX_RESTORE_ANCESTRY_H
#define QF_QFLEX_RESTORE_ANCESTRY_H

#include "flexpoint/checkpoint.h"
#include "functional-warm/job.h"
#include "qflex/study/recipe.h"

struct qf_ancestry {
    struct qf_origin origin;
    struct qf_recipe recipe;
    struct qf_checkpoint checkpoint;
    char *checkpoint_path;
    int state; /* the checkpoint's, open */
    struct qf_point_plan
        plan; /* where warming left gaps on the way to the point; zero if nowhere */
};

/*
 * Looks in the folder `study`, or if that is NULL, in the study that the point lies in. It holds
 * the study only while it reads. Release `ancestry` whether or not this succeeds.
 */
bool qf_ancestry_find(struct qf_ancestry *ancestry, const char *point, const char *study,
                      struct qf_error *error);
void qf_ancestry_release(struct qf_ancestry *ancestry);

/* The schedule under which the checkpoint ran on to the point. */
struct qf_schedule qf_ancestry_schedule(const struct qf_ancestry *ancestry);

#endif
