/*
 * What `run` or `time` of any release left in a folder: results.json, recipe.yaml and samples.csv.
 * Folders are passed between people, so no field of `results` may be taken to exist.
 */
#ifndef QF_QFLEX_STUDY_SAVED_H
#define QF_QFLEX_STUDY_SAVED_H

#include <jansson.h>

#include "qflex/study/time.h"

enum { QF_MAX_RESULTS_BYTES = 64 << 20 };

struct qf_saved {
    json_t *results;
    struct qf_recipe recipe;  /* as asked, so `results` has what was auto */
    char *table, *table_path; /* of samples.csv */
    size_t count;             /* of its rows; at least 1 */
    double *numbers, *uipcs;  /* its `point`, which rises, and its `uipc` */
};

/* A new object, or NULL. A folder that has none is QF_BAD_INPUT, and a damaged one QF_FAILED. */
json_t *qf_saved_read_results(const char *folder, struct qf_error *error);

/*
 * The caller keeps writers away, with qf_lock_for_reading unless it has taken the study. Release
 * `saved` whether or not this succeeds.
 */
bool qf_saved_read(struct qf_saved *saved, const char *folder, struct qf_error *error);
void qf_saved_release(struct qf_saved *saved);

/* Whether samples.csv still has the rows that results.json was made of. */
bool qf_saved_is_consistent(const struct qf_saved *saved);

bool qf_saved_has_column(const struct qf_saved *saved, const char *name);

/* `count` values for the caller to free, or NULL. */
double *qf_saved_column(const struct qf_saved *saved, const char *name, struct qf_error *error);

/* Each row's counters, likewise. Those that its release lacked are 0. */
struct qf_timing_counters *qf_saved_totals(const struct qf_saved *saved, struct qf_error *error);

/*
 * A value for each row from `points` in results.json, such as "index", for the caller to free. NULL
 * if that lacks it, or if the folder is not consistent.
 */
double *qf_saved_point_field(const struct qf_saved *saved, const char *name);

/* What lies at a path such as "library.id", or NULL. */
json_t *qf_json_at(const json_t *json, const char *path);
/* The number at a path, or NaN; and the text there, or NULL. */
double qf_json_number_at(const json_t *json, const char *path);
const char *qf_json_text_at(const json_t *json, const char *path);

#endif
