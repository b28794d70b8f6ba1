/*
 * Estimates from values that came one after another, such as the latencies of a queue. Neighbours
 * are alike, so intervals come from the means of batches. docs/statistics.md gives the formulas.
 */
#ifndef QF_SAMPLER_SERIES_H
#define QF_SAMPLER_SERIES_H

#include <stddef.h>

enum { QF_SERIES_BATCHES = 20 };

/* Values are not negative, and may be infinite. `sorted` has the same ones, rising. */
struct qf_series {
    const double *values, *sorted;
    size_t count; /* at least 1 */
};

/* A bound that the series is too short to give is infinite; `low` is then 0. */
struct qf_bounded {
    double value, low, high;
};

/* The caller frees it. */
double *qf_series_sort(const double *values, size_t count);

struct qf_bounded qf_series_mean(const struct qf_series *series, double confidence);

/* The share of the values that exceed `limit`. */
struct qf_bounded qf_series_share_above(const struct qf_series *series, double limit,
                                        double confidence);

/* The least value that `share` of them do not exceed. */
struct qf_bounded qf_series_quantile(const struct qf_series *series, double share,
                                     double confidence);

#endif
