/* One side of a comparison: a finished study, or a table: any file that `qflex stats` reads. */
#ifndef QF_QFLEX_COMPARE_SIDE_H
#define QF_QFLEX_COMPARE_SIDE_H

#include "qflex/samples/dataset.h"
#include "qflex/study/metrics.h"
#include "qflex/study/saved.h"

/* User instructions in a second, by which machines of different clocks compare. */
#define QF_METRIC_PER_SECOND "uips"

struct qf_side {
    char *path; /* as it was given, in valid UTF-8 */
    size_t count;
    json_t *warnings; /* a study's own, or those of reading a table */

    bool is_study, is_mix; /* a consolidation is both */
    struct qf_saved saved;
    struct qf_timing_counters *totals;

    double *samples; /* of a table */
    char *column;    /* its name there, or NULL */
    /* Hashes of the text in its first column, if that is not the samples': in order, and in none.
     */
    uint64_t labels_in_order, labels;
};

/* Some of a side's samples, by their rows. */
struct qf_rows {
    size_t *indices;
    size_t count;
};

/* `request` matters only for a table. Release `side` in any case. */
bool qf_side_read(struct qf_side *side, const char *path, const struct qf_dataset_request *request,
                  struct qf_error *error);
void qf_side_release(struct qf_side *side);

/* The caller frees the indices. */
struct qf_rows qf_side_all_rows(const struct qf_side *side);

/* The text at a path in a study's results, or NULL. */
const char *qf_side_text(const struct qf_side *side, const char *path);
/* The number there, or NaN. */
double qf_side_number(const struct qf_side *side, const char *path);

/* VM `index` of a mix in its results, or NULL. */
const json_t *qf_side_vm(const struct qf_side *side, size_t index);

static inline size_t qf_side_vm_cores(const struct qf_side *side, size_t index)
{
    return json_array_size(json_object_get(qf_side_vm(side, index), "tiles"));
}

/* Whether `metric` is uipc_vmK or ipc_vmK, and then K. */
bool qf_metric_is_of_vm(const char *metric, size_t *index);

/* Refuses a name that no study has as a metric, and suggests one. */
bool qf_check_metric_name(const char *metric, struct qf_error *error);

/*
 * A value for each of the rows, whose mean is the metric over those rows; the caller frees them.
 * NULL if the study lacks the metric. A table has only its samples, whatever the name.
 */
double *qf_side_values(const struct qf_side *side, const char *metric, struct qf_rows rows,
                       struct qf_error *error);

#endif
