/* The mean of a population from a sample of it. docs/statistics.md gives the formulas. */
#ifndef QF_SAMPLER_ESTIMATE_H
#define QF_SAMPLER_ESTIMATE_H

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

/* The required_n of a sample that has no CV, or that would need 2^63 points or more. */
#define QF_NO_SIZE_SUFFICES UINT64_MAX

/* Shares are fractions. With a mean of zero and any spread, cv and rel_error are NaN. */
struct qf_estimate {
    uint64_t n;
    double mean;
    double stddev; /* with n - 1 */
    double cv;     /* stddev / |mean|, and 0 if all samples are equal */
    double confidence;
    double ci_low, ci_high;      /* from Student's t */
    double rel_error;            /* half of the interval, over |mean| */
    uint64_t required_n;         /* the ceiling of (z cv / error_bound)^2 */
    bool sufficient;             /* n >= required_n */
    double lag1_autocorrelation; /* of the samples in their order; 0 if all are equal */
};

/*
 * Every sample counts, zeros too. It is QF_BAD_INPUT if there are fewer than two, if one is not
 * finite, or unless 0 < confidence < 1 and error_bound > 0.
 */
bool qf_estimate_compute(struct qf_estimate *estimate, const double *samples, size_t count,
                         double confidence, double error_bound, struct qf_error *error);

#endif
