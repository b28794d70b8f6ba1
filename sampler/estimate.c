#include "sampler/estimate.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "base/units.h"

/* Neumaier's compensated sum, whose error does not grow with the number of terms. */
struct sum {
    double total, lost;
};

static void sum_add(struct sum *sum, double term)
{
    double total = sum->total + term;
    sum->lost +=
        fabs(sum->total) >= fabs(term) ? (sum->total - total) + term : (term - total) + sum->total;
    sum->total = total;
}

static double sum_value(const struct sum *sum)
{
    return sum->total + sum->lost;
}

/*
 * GSL's running mean leaves a residue where samples cancel, which would give a mean of zero a CV,
 * and its precision is the host's long double. These two passes do neither. Scaling by a power of
 * two is exact, and keeps the squares from overflowing or vanishing.
 */
static void compute_moments(struct qf_estimate *estimate, const double *samples, size_t count,
                            double largest)
{
    int exponent = ilogb(fmax(largest, 0x1p-1000));
    double scale = ldexp(1, -exponent), n = (double)count;
    struct sum values = {0}, deviations = {0}, squares = {0}, products = {0};
    for (size_t i = 0; i < count; i++) {
        sum_add(&values, samples[i] * scale);
    }
    double mean = sum_value(&values) / n;
    for (size_t i = 0; i < count; i++) {
        sum_add(&deviations, samples[i] * scale - mean);
    }
    double rounding = sum_value(&deviations) / n; /* what `mean` could not hold */
    double previous = 0;
    for (size_t i = 0; i < count; i++) {
        double deviation = (samples[i] * scale - mean) - rounding;
        sum_add(&squares, deviation * deviation);
        sum_add(&products, deviation * previous);
        previous = deviation;
    }
    estimate->mean = ldexp(mean, exponent);
    estimate->stddev = ldexp(sqrt(sum_value(&squares) / (n - 1)), exponent);
    estimate->lag1_autocorrelation = sum_value(&products) / sum_value(&squares);
}

static bool check_arguments(const double *samples, size_t count, double confidence,
                            double error_bound, struct qf_error *error)
{
    if (!(confidence > 0 && confidence < 1)) {
        qf_reject(error, "the confidence must be above 0%% and below 100%%, not %s",
                  qf_format_share(confidence).text);
        return qf_hint(error, "95%% is usual");
    }
    if (!(error_bound > 0 && isfinite(error_bound))) {
        qf_reject(error, "the error bound must be above 0%%, not %s",
                  qf_format_share(error_bound).text);
        return qf_hint(error, "5%% is usual");
    }
    if (count < 2) {
        qf_reject(error, "an estimate needs at least 2 samples to see their spread, but there %s",
                  count ? "is 1" : "are none");
        return qf_hint(error, "take more samples; 30 is a usual start");
    }
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(samples[i])) {
            return qf_reject(error, "sample %zu is %g, not a finite number", i + 1, samples[i]);
        }
    }
    return true;
}

static uint64_t required_size(double cv, double tail, double error_bound)
{
    double root = gsl_cdf_ugaussian_Qinv(tail) * cv / error_bound;
    double size = ceil(root * root);
    return size < 0x1p63 ? (uint64_t)size : QF_NO_SIZE_SUFFICES; /* also if it is NaN */
}

bool qf_estimate_compute(struct qf_estimate *estimate, const double *samples, size_t count,
                         double confidence, double error_bound, struct qf_error *error)
{
    if (!check_arguments(samples, count, confidence, error_bound, error)) {
        return false;
    }
    *estimate = (struct qf_estimate){.n = count, .confidence = confidence, .sufficient = true};
    double min, max;
    gsl_stats_minmax(&min, &max, samples, 1, count);
    if (min == max) {
        estimate->mean = estimate->ci_low = estimate->ci_high = min + 0.0; /* never -0 */
        return true;
    }
    compute_moments(estimate, samples, count, fmax(fabs(min), fabs(max)));

    double tail = (1 - confidence) / 2, n = (double)count;
    double half_width = gsl_cdf_tdist_Qinv(tail, n - 1) * (estimate->stddev / sqrt(n));
    estimate->ci_low = estimate->mean - half_width;
    estimate->ci_high = estimate->mean + half_width;
    if (!isfinite(estimate->ci_low) || !isfinite(estimate->ci_high)) {
        qf_reject(error, "the samples are so large that their interval overflows a double");
        return qf_hint(error, "give them in a larger unit");
    }
    double magnitude = estimate->mean == 0 ? NAN : fabs(estimate->mean);
    estimate->cv = estimate->stddev / magnitude;
    estimate->rel_error = half_width / magnitude;
    estimate->required_n = required_size(estimate->cv, tail, error_bound);
    estimate->sufficient = estimate->n >= estimate->required_n;
    return true;
}
