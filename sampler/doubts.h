/*
 * Whether samples bear out what Student's interval supposes: that they are independent, and that
 * their mean is close to normal. docs/stats.md gives the rules and their rates of false alarms.
 */
#ifndef QF_SAMPLER_DOUBTS_H
#define QF_SAMPLER_DOUBTS_H

#include "sampler/estimate.h"

/*
 * A doubt is raised when chance explains the evidence less than once in 100, and its effect is
 * enough to change by a fifth how often the interval misses the mean.
 */
struct qf_doubts {
    double skewness;        /* m3 / m2^1.5 of the samples; 0 if all are equal */
    double size_for_skew;   /* from this many samples up, such a skewness does not matter */
    double variance_factor; /* of the mean, if the lag-1 autocorrelation r fades: (1+r) / (1-r) */
    bool skewed;            /* the interval misses too often, on the side of the long tail */
    bool autocorrelated;    /* it is too narrow if variance_factor > 1, and else too wide */
};

/* `samples` are the estimate->n that qf_estimate_compute made `estimate` from. */
struct qf_doubts qf_doubts_assess(const struct qf_estimate *estimate, const double *samples);

#endif
