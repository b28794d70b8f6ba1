/*
 * libqflex-sampler: where to sample a population, what the samples say of its mean, and whether two
 * means differ. The qflex program gets its figures from the same code.
 *
 * Shares are fractions: a confidence of 95% is 0.95. The structs never change. No function keeps
 * state, so threads may call them at once.
 */
#ifndef QFLEX_SAMPLER_H
#define QFLEX_SAMPLER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "error.h"

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/*
 * Writes `count` different steps of a population, counting from 0. The first `base_count` rise at
 * equal intervals from a random start, and any more lie between them. So a larger count adds to a
 * smaller one's samples. A seed gives the same steps on every host.
 */
bool qflex_plan(uint64_t *steps, size_t count, size_t base_count, uint64_t population,
                uint64_t seed, struct qflex_error *error);

/* In place of a sample size, where none would do. */
#define QFLEX_NO_SIZE_SUFFICES UINT64_MAX

/* With a mean of zero and any spread, cv and rel_error are NaN. */
struct qflex_estimate {
    uint64_t n;
    double mean;
    double stddev; /* with n - 1 */
    double cv;     /* stddev / |mean| */
    double confidence;
    double ci_low, ci_high; /* from Student's t */
    double rel_error;       /* half of the interval, over |mean| */
    uint64_t required_n;    /* for a rel_error within the bound */
    double lag1_autocorrelation;
    double skewness;
    bool sufficient; /* n >= required_n */
    /* Either of these makes the interval doubtful: see qflex_bootstrap_mean. */
    bool skewed, autocorrelated;
};

/* It takes two or more finite samples, in the order of the population. */
bool qflex_estimate_mean(struct qflex_estimate *estimate, const double *samples, size_t count,
                         double confidence, double error_bound, struct qflex_error *error);

struct qflex_bootstrap {
    double ci_low, ci_high; /* infinite where too many resamples had no spread */
    uint64_t resamples;
    uint64_t blocks;       /* of neighbours that were drawn together; `count` if none were */
    bool blocks_are_short; /* beside the autocorrelation, so this interval is too narrow too */
};

/* A bootstrap-t interval of the mean. With `resamples` of 0, it takes what the confidence needs. */
bool qflex_bootstrap_mean(struct qflex_bootstrap *bootstrap, const double *samples, size_t count,
                          double confidence, uint64_t resamples, uint64_t seed,
                          struct qflex_error *error);

struct qflex_interval {
    double value, low, high;
};

enum qflex_standing { QFLEX_BELOW_LIMIT = -1, QFLEX_UNDECIDED = 0, QFLEX_ABOVE_LIMIT = 1 };

/* The change of a mean from A to B. */
struct qflex_change {
    double mean_a, mean_b;
    struct qflex_interval difference; /* B - A */
    double degrees_of_freedom;
    double p_value;   /* two-sided, of no change */
    bool significant; /* the difference's interval leaves out 0 */

    /* Of matched pairs; NaN without them, or where there is no spread to divide by. */
    double correlation;
    double saving; /* how many times the samples an unpaired comparison needs */

    /* Unless A's mean is above zero, these are NaN, undecided and QFLEX_NO_SIZE_SUFFICES. */
    struct qflex_interval relative; /* (B - A) / mean A */
    enum qflex_standing standing;   /* of the relative change, at the confidence */
    uint64_t needed_n; /* pairs, or samples of each side, to decide that nine times in ten */
};

/*
 * a[i] and b[i] measure the same part of the population. `limit` is the relative change to judge
 * against: -0.02 to ask whether B is more than 2% below A, or 0 to ask whether they differ.
 */
bool qflex_compare_paired(struct qflex_change *change, const double *a, const double *b,
                          size_t count, double confidence, double limit, struct qflex_error *error);

/* The same for independent samples, by Welch's interval. */
bool qflex_compare_unpaired(struct qflex_change *change, const double *a, size_t a_count,
                            const double *b, size_t b_count, double confidence, double limit,
                            struct qflex_error *error);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
