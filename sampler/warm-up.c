#include "sampler/warm-up.h"

#include <glib.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdbool.h>

#define STANDING_OUT 4.0 /* standard deviations; MSER alone always cuts some noise away */
#define FAST_FALL 0.2    /* of the tolerance, in one step */

static double marginal_error(const double *series, size_t count)
{
    return gsl_stats_tss(series, 1, count) / ((double)count * (double)count);
}

/* Moving means keep the series' own correlation, which a t-test would not. */
static bool stands_out(const double *series, size_t count, size_t length)
{
    size_t later = count - 2 * length + 1;
    double *means = g_new(double, later);
    for (size_t i = 0; i < later; i++) {
        means[i] = gsl_stats_mean(series + length + i, 1, length);
    }
    bool far = fabs(gsl_stats_mean(series, 1, length) - gsl_stats_mean(means, 1, later)) >
               STANDING_OUT * gsl_stats_sd(means, 1, later);
    g_free(means);
    return far;
}

size_t qf_transient_length(const double *series, size_t count, size_t most)
{
    size_t best = 0;
    double least = marginal_error(series, count);
    for (size_t length = 1; length <= most; length++) {
        double error = marginal_error(series + length, count - length);
        if (error < least && stands_out(series, count, length)) {
            best = length;
            least = error;
        }
    }
    return best;
}

size_t qf_choose_warm_up(const double *biases, size_t count, double tolerance)
{
    double least = INFINITY;
    for (size_t i = 0; i < count; i++) {
        least = fmin(least, fabs(biases[i]));
    }
    size_t chosen = 0;
    while (fabs(biases[chosen]) > least + tolerance) {
        chosen++;
    }
    while (chosen + 1 < count &&
           fabs(biases[chosen + 1]) < fabs(biases[chosen]) - FAST_FALL * tolerance) {
        chosen++;
    }
    return chosen;
}
