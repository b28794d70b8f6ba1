/*
 * A bootstrap-t interval of the mean. It follows the samples' skew, and resamples blocks of
 * neighbours where they are autocorrelated. docs/stats.md gives the method and its coverage.
 */
#ifndef QF_SAMPLER_BOOTSTRAP_H
#define QF_SAMPLER_BOOTSTRAP_H

#include "sampler/estimate.h"

#define QF_BOOTSTRAP_MAX_CONFIDENCE 0.99999

enum qf_blocking {
    QF_BLOCKING_NONE,            /* each sample is drawn by itself */
    QF_BLOCKING_AUTOCORRELATION, /* neighbours are drawn together, as they are not independent */
    QF_BLOCKING_TIME,            /* the same, only to keep within 100 million draws */
};

struct qf_bootstrap {
    double ci_low, ci_high; /* infinite where too many resamples had no spread */
    uint64_t resamples;
    uint64_t blocks; /* of successive samples; their lengths differ by at most one */
    enum qf_blocking blocking;
    bool blocks_are_short; /* beside the autocorrelation, so this interval is too narrow too */
};

/*
 * `samples` are those that qf_estimate_compute made `estimate` from, and the confidence is the
 * estimate's. A seed gives the same interval on every host. With `resamples` of 0, they are 9,999
 * or more, as the confidence needs. It is QF_BAD_INPUT if the confidence is above the maximum, or
 * if the resamples are too few to reach its tails or more than a million.
 */
bool qf_bootstrap_compute(struct qf_bootstrap *bootstrap, const struct qf_estimate *estimate,
                          const double *samples, uint64_t resamples, uint64_t seed,
                          struct qf_error *error);

#endif
