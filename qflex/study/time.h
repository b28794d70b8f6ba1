/* The third stage: time the points of a library, in worker processes. */
#ifndef QF_QFLEX_STUDY_TIME_H
#define QF_QFLEX_STUDY_TIME_H

#include "qflex/executor/executor.h"
#include "qflex/study/queue.h"
#include "qflex/study/unit.h"

/* The counts of each point's unit, in population order. */
struct qf_samples {
    size_t count;
    unsigned cores;
    struct qf_core_unit *units;                       /* for each point, for each core */
    struct qf_timing_counters *totals;                /* for each point, over its cores */
    struct qf_timing_counters per_core[QF_MAX_CORES]; /* for each core, over all points */
    bool ran_out; /* set with an error, if that is a window that was too short */
    /* Then, a window that should do for every point, and the longest detailed warming, in whole
     * thousands, that these windows allow; 0 if they allow none. */
    uint64_t enough_window_cycles, fitting_warming_cycles;
    size_t *indices; /* after an early stop, each sample's point in the library; otherwise NULL */
    uint64_t (*slices)[QF_SLICES]; /* for each point, those of its unit */
    /* Of a mix: its tiles with no VM, and the most VMs that share a library. Otherwise 0. */
    unsigned vacant_tiles, most_copies;
};

static inline size_t qf_samples_point(const struct qf_samples *samples, size_t sample)
{
    return samples->indices ? samples->indices[sample] : sample;
}

/* Makes room for `count` points. Then put each point's units, one for each core, once. */
void qf_samples_init(struct qf_samples *samples, size_t count, unsigned cores);
void qf_samples_put(struct qf_samples *samples, size_t point, const struct qf_core_unit *units);

/*
 * For values that belong to a mix's runs, not its rows, as those of the mesh and memory do. Where
 * VMs share a library, so many runs share each point, and their mean may vary that many times as
 * much as if they did not. This spreads the values about their mean to match.
 */
void qf_samples_allow_for_copies(const struct qf_samples *samples, double *values);

/*
 * Keeps the units that the study already has, and stops early if the recipe says so. Release
 * `samples` whether or not this succeeds.
 */
bool qf_time(struct qf_samples *samples, const struct qf_study *study,
             const struct qf_library *library, const struct qf_recipe *recipe, unsigned jobs,
             struct qf_error *error);
/* The same on any executor. */
bool qf_time_on(struct qf_samples *samples, const struct qf_study *study,
                const struct qf_library *library, const struct qf_recipe *recipe,
                const struct qf_executor *executor, struct qf_error *error);
/* The same, where so many of the study's units are this command's own work, and so not "kept". */
bool qf_time_rest(struct qf_samples *samples, const struct qf_study *study,
                  const struct qf_library *library, const struct qf_recipe *recipe,
                  const struct qf_executor *executor, size_t timed_ahead, struct qf_error *error);
/* The same once every point is timed. */
bool qf_time_collect(struct qf_samples *samples, const struct qf_study *study,
                     const struct qf_library *library, const struct qf_recipe *recipe,
                     struct qf_error *error);
void qf_samples_release(struct qf_samples *samples);

/* The error for a window that ran out, at the library's point `index` soonest of `count` in all. */
void qf_time_explain_shortfall(const struct qf_library *library, const struct qf_recipe *recipe,
                               size_t index, struct qf_shortfall soonest, size_t count,
                               struct qf_error *error);

/* Times the points of those turns that are dealt to one task, and have no unit yet. */
bool qf_time_task(const struct qf_unit_store *store, struct qf_turns turns, size_t task,
                  size_t tasks, struct qf_error *error);

/*
 * `time --part`: the missing units of points first, first + step, and so on, under the recipe in
 * the study's folder. Writes a byte to `progress` for each.
 */
bool qf_time_part(const char *library_folder, const char *study_folder, size_t first, size_t step,
                  int progress, struct qf_error *error);

#endif
