/* The change from side A to side B. docs/comparing.md describes its results. */
#ifndef QF_QFLEX_COMPARE_COMPARISON_H
#define QF_QFLEX_COMPARE_COMPARISON_H

#include "qflex/compare/pairing.h"
#include "sampler/change.h"

#define QF_KIND_COMPARISON "comparison"
#define QF_USUAL_CHANGE_ERROR 0.05

struct qf_question {
    const char *metric; /* NULL for UIPC, or for a table's only column */
    double confidence;  /* 0 for the highest of the studies' own */
    double error_bound; /* relative to the change */
    enum qf_pairing_choice pairing;
    double fail_below, fail_above; /* NaN for no such gate */
    bool require;                  /* a gate that is undecided does not pass */
};

/* It borrows the sides and the question. */
struct qf_comparison {
    const struct qf_side *a, *b;
    const struct qf_question *question;
    const char *metric;
    double confidence;
    struct qf_pairing pairing;
    double *a_values, *b_values; /* of the metric, for the pairing's rows */
    struct qf_change change;
};

/* Release `comparison` whether or not this succeeds. */
bool qf_compare(struct qf_comparison *comparison, const struct qf_side *a, const struct qf_side *b,
                const struct qf_question *question, struct qf_error *error);
void qf_comparison_release(struct qf_comparison *comparison);

/* The change of another metric over the same rows. False if a side has no value of it. */
bool qf_comparison_of(struct qf_change *change, const struct qf_comparison *comparison,
                      const char *metric);

/* A new object: its results.json. */
json_t *qf_comparison_results(const struct qf_comparison *comparison);

/* A row for each pair. The caller frees it. */
char *qf_comparison_pairs_csv(const struct qf_comparison *comparison);

#endif
