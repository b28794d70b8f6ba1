/* Samples as standard scores, whose powers neither overflow nor vanish. */
#ifndef QF_SAMPLER_SCORE_PRIVATE_H
#define QF_SAMPLER_SCORE_PRIVATE_H

#include <math.h>

#include "sampler/estimate.h"

/* The estimate's stddev is above 0. */
static inline double qf_score(const struct qf_estimate *estimate, double sample)
{
    double deviation = sample - estimate->mean;
    return isfinite(deviation) ? deviation / estimate->stddev
                               : sample / estimate->stddev - estimate->mean / estimate->stddev;
}

#endif
