/* Where each point of a study's library lies, and which epoch takes it. */
#ifndef QF_QFLEX_STAGES_LAYOUT_H
#define QF_QFLEX_STAGES_LAYOUT_H

#include "functional-warm/job.h"
#include "qflex/study/folder.h"

/* What `run` may enlarge beyond the recipe's own figures. */
struct qf_extent {
    uint64_t base_points; /* one in each interval */
    uint64_t points;      /* those, and the ones added between them */
    uint64_t window_cycles;
};

/*
 * Epoch k of E has the intervals from k * n / E of the n, and starts so many intervals after the
 * ready checkpoint. So with one threshold for all, their points are one systematic sample.
 */
struct qf_layout {
    const struct qf_study *study;
    const struct qf_recipe *recipe;
    struct qf_extent extent;
    struct qf_job job; /* for the base points, from the ready checkpoint */
    uint64_t epochs;
    struct qf_place *places; /* for each point, in population order */
    size_t *firsts;          /* each epoch's first place, and then the number of places */
};

/*
 * Borrows `study` and `recipe`. There is one epoch until the recipe's epochs and threshold are both
 * numbers. Release `layout` whether or not this succeeds.
 */
bool qf_layout_init(struct qf_layout *layout, const struct qf_study *study,
                    const struct qf_recipe *recipe, struct qf_id checkpoint,
                    struct qf_extent extent, struct qf_error *error);
void qf_layout_release(struct qf_layout *layout);

/* Its `job` alone, writing to `folder`. The library's id does not depend on `extent.points`. */
bool qf_layout_job(struct qf_job *job, const struct qf_recipe *recipe, struct qf_id checkpoint,
                   struct qf_extent extent, const char *folder, struct qf_error *error);

/* Names all that such a library depends on but its size and window, as the inputs of a memo. */
struct qf_id qf_layout_key(const struct qf_recipe *recipe, struct qf_id checkpoint);

/* From the ready checkpoint to the epoch's own. */
uint64_t qf_layout_start_round(const struct qf_layout *layout, uint64_t epoch);

/* Whether library/ has a file for the place. */
bool qf_layout_has_point(const struct qf_layout *layout, size_t number);

#endif
