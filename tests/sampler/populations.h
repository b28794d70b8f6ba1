/* Synthetic series whose mean is known, for tests of how often intervals hold it. */
#ifndef QF_TESTS_SAMPLER_POPULATIONS_H
#define QF_TESTS_SAMPLER_POPULATIONS_H

#include <gsl/gsl_randist.h>
#include <math.h>

#include "sampler/estimate.h"
#include "tests/support/suite.h"

enum { POPULATION_MAX_SIZE = 20000 };

/* Each has a mean of 1. */
struct population {
    enum { NORMAL, UNIFORM, EXPONENTIAL, LOGNORMAL } shape;
    size_t n;
    double r; /* the lag-1 autocorrelation of a normal one, which fades geometrically */
};

static inline const char *population_name(const struct population *population)
{
    return (const char *[]){"normal", "uniform", "exponential", "lognormal"}[population->shape];
}

static inline struct qf_estimate population_draw(const struct population *population,
                                                 double confidence, gsl_rng *random,
                                                 double *samples)
{
    double r = population->r, state = gsl_ran_gaussian_ziggurat(random, 1);
    for (size_t i = 0; i < population->n; i++) {
        state = r * state + gsl_ran_gaussian_ziggurat(random, sqrt(1 - r * r));
        samples[i] = population->shape == NORMAL        ? 1 + state
                     : population->shape == UNIFORM     ? gsl_ran_flat(random, 0, 2)
                     : population->shape == EXPONENTIAL ? gsl_ran_exponential(random, 1)
                                                        : exp(state - 0.5);
    }
    struct qf_estimate estimate;
    static struct qf_error error;
    if (!qf_estimate_compute(&estimate, samples, population->n, confidence, 0.05, &error)) {
        ck_abort_msg("%s", error.message);
    }
    return estimate;
}

/* Three and a half standard errors of a share, which chance passes once in 2,000. */
static inline double share_margin(double share, unsigned trials)
{
    return 3.5 * sqrt(share * (1 - share) / trials);
}

#endif
