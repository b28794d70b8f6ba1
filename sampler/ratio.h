/* The ratio of two counts' sums over a sample. docs/results.md explains its interval. */
#ifndef QF_SAMPLER_RATIO_H
#define QF_SAMPLER_RATIO_H

#include "sampler/estimate.h"

struct qf_ratio {
    const double *tops, *bottoms; /* for each sample; none is negative */
    size_t count;
    bool is_share; /* then it is at most 1 */
};

/*
 * The delta method: adds to `terms` values whose mean is the ratio of the two sums, and whose
 * variance is that ratio's. Where every bottom is the same, they are the samples' own ratios.
 * Returns false, and adds nothing, if every bottom is 0.
 */
bool qf_ratio_add_terms(const struct qf_ratio *ratio, double *terms);

/*
 * Mends the interval of an estimate from those terms, where Student's t over all samples would
 * claim too much: few samples have a bottom, few have a top, or a share is near 0 or 1.
 * Returns false if fewer than two have a bottom, for then nothing shows the ratio's spread.
 */
bool qf_ratio_mend_interval(const struct qf_ratio *ratio, struct qf_estimate *estimate);

#endif
