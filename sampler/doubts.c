#include "sampler/doubts.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <math.h>

#include "sampler/score-private.h"

#define FALSE_ALARMS 0.01
#define TOLERATED_CHANGE 0.2 /* in the share of intervals that miss */

static double skewness_of(const struct qf_estimate *estimate, const double *samples)
{
    /* A rounded mean is off centre where the spread is a few bits, so centre the scores again. */
    double n = (double)estimate->n, sum = 0, squares = 0, cubes = 0;
    for (size_t i = 0; i < estimate->n; i++) {
        double score = qf_score(estimate, samples[i]);
        sum += score;
        squares += score * score;
        cubes += score * score * score;
    }
    double centre = sum / n, variance = squares / n - centre * centre;
    return (cubes / n - 3 * centre * variance - centre * centre * centre) / pow(variance, 1.5);
}

/*
 * In the Edgeworth expansion of Student's statistic, a skewness g adds g^2 / n times this to the
 * share of intervals that miss. At 95% the rule comes to Cochran's, n > 25 g^2.
 */
static double misses_from_skew(double z)
{
    return fmax(0, gsl_ran_ugaussian_pdf(z) * z * (z * z * z * z + 2 * z * z - 3) / 9);
}

struct qf_doubts qf_doubts_assess(const struct qf_estimate *estimate, const double *samples)
{
    struct qf_doubts doubts = {.variance_factor = 1};
    if (estimate->n < 3 || !(estimate->stddev > 0)) {
        return doubts;
    }
    double n = (double)estimate->n, misses = 1 - estimate->confidence;
    double z = gsl_cdf_ugaussian_Qinv(misses / 2);
    double beyond_chance = gsl_cdf_ugaussian_Qinv(FALSE_ALARMS / 2);

    /* The standard errors, and the mean of r, are those of independent normal samples. */
    double g = doubts.skewness = skewness_of(estimate, samples);
    double g_error = sqrt(6 * (n - 2) / ((n + 1) * (n + 3)));
    doubts.size_for_skew = ceil(g * g * misses_from_skew(z) / (TOLERATED_CHANGE * misses));
    doubts.skewed = fabs(g) > beyond_chance * g_error && n < doubts.size_for_skew;

    double r = estimate->lag1_autocorrelation, r_error = (n - 2) / (n * sqrt(n - 1));
    doubts.variance_factor = (1 + r) / (1 - r);
    double real_misses = 2 * gsl_cdf_ugaussian_Q(z / sqrt(doubts.variance_factor));
    doubts.autocorrelated =
        fabs(r + 1 / n) > beyond_chance * r_error &&
        fabs(real_misses - misses) > TOLERATED_CHANGE * fmin(misses, 1 - misses);
    return doubts;
}
