/*
 * When to stop taking samples that come in random order. Stopping at the first tight interval would
 * favour samples that have missed the population's tails; docs/statistics.md gives the guards
 * against that, and the coverage that they leave.
 */
#ifndef QF_SAMPLER_EARLY_STOP_H
#define QF_SAMPLER_EARLY_STOP_H

#include "sampler/estimate.h"

/* The size at which to look first, if there are `available` samples in all. */
size_t qf_early_stop_first_size(size_t available, double confidence, double error_bound);

/*
 * The size at which to look next, given the estimate from the samples so far. That is their own
 * number if they will do, or are all that there are.
 */
size_t qf_early_stop_next_size(const struct qf_estimate *estimate, const double *samples,
                               size_t available, double error_bound);

/* The largest share of a population that `count` samples miss with a chance of 1 - confidence. */
double qf_unseen_share(size_t count, double confidence);

/*
 * The lag-1 autocorrelation of a series, from some of its values: those at `places`, which rise.
 * Only neighbours in the series count as pairs, and it is NaN if there are too few of those.
 */
double qf_autocorrelation_with_gaps(const struct qf_estimate *estimate, const double *samples,
                                    const size_t *places);

#endif
