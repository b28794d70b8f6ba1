/* The fields of results, read with no trust that they exist, and put as people read them. */
#ifndef QF_QFLEX_COMPARE_FIELDS_H
#define QF_QFLEX_COMPARE_FIELDS_H

#include <math.h>

#include "qflex/study/saved.h"

/* Empty if there is none. */
static inline const char *qf_string_at(const json_t *json, const char *path)
{
    const char *text = qf_json_text_at(json, path);
    return text ? text : "";
}

struct qf_phrase {
    char text[112];
};

/* Five digits; "n/a" for NaN. */
struct qf_phrase qf_phrase_value(double value);
/* Of an estimate: "3.0562 +/- 3.96%". */
struct qf_phrase qf_phrase_estimate(const json_t *estimate);

/*
 * Of an object with `mean`, `ci_low` and `ci_high` as shares: "-4.20%" and "-4.98% to -3.42%", with
 * the decimals that tell its ends from each other and from 0.
 */
struct qf_phrase qf_phrase_change(const json_t *change);
struct qf_phrase qf_phrase_change_interval(const json_t *change);

/* "UIPC" for uipc, and else the name itself. */
const char *qf_metric_title(const char *metric);
/* For an axis. */
const char *qf_metric_unit(const char *metric);

#endif
