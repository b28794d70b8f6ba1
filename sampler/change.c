#include "sampler/change.h"

#include <glib.h>
#include <gsl/gsl_cdf.h>
#include <math.h>

static double square(double value)
{
    return value * value;
}

static double tail_of(const struct qf_change *change)
{
    return (1 - change->a.confidence) / 2;
}

static double quantile_of(const struct qf_change *change)
{
    return gsl_cdf_tdist_Qinv(tail_of(change), change->degrees_of_freedom);
}

static double standard_error(const struct qf_estimate *estimate)
{
    return estimate->stddev / sqrt((double)estimate->n);
}

static uint64_t size_of(double size)
{
    return size < 0x1p63 ? (uint64_t)ceil(size) : QF_NO_SIZE_SUFFICES; /* also if it is NaN */
}

/* The variances and the covariance of the means of A and of B - A, over the square of mean A. */
struct spread {
    double a, difference, both;
};

static struct spread spread_of(const struct qf_change *change)
{
    double a = square(standard_error(&change->a) / change->a.mean);
    if (!change->paired) {
        return (struct spread){a, a + square(standard_error(&change->b) / change->a.mean), -a};
    }
    return (struct spread){a, square(standard_error(&change->relative)),
                           change->covariance / (double)change->a.n};
}

/* That of the mean of B - (1 + limit) A. */
static double variance_at(struct spread spread, double limit)
{
    return fmax(spread.difference - 2 * limit * spread.both + square(limit) * spread.a, 0);
}

/* The limits at which the standing is undecided are those between the roots of a quadratic. */
static struct qf_bounded fieller(const struct qf_change *change)
{
    struct spread spread = spread_of(change);
    double t2 = square(quantile_of(change)), mean = change->relative.mean;
    double lead = 1 - t2 * spread.a;
    if (!(lead > 0)) {
        return (struct qf_bounded){1 + mean, -INFINITY, INFINITY};
    }
    double rest = spread.a * spread.difference - square(spread.both);
    double reach = sqrt(t2 * fmax(variance_at(spread, mean) - t2 * rest, 0)) / lead;
    double middle = (mean - t2 * spread.both) / lead;
    return (struct qf_bounded){1 + mean, 1 + fmin(middle - reach, mean),
                               1 + fmax(middle + reach, mean)};
}

/*
 * To divide by A's mean takes it as exact. That is safe for a change that is small or that grows
 * with A, but a constant gain of 0.2 on a CV of 0.25 can be missed by three 95% intervals in ten.
 */
static void widen_for_base(struct qf_change *change)
{
    const double tolerated = 1.1; /* in the variance; a 95% interval then covers 93.8% */
    struct qf_estimate *relative = &change->relative;
    struct spread spread = spread_of(change);
    change->widened = isfinite(change->ratio.low) &&
                      variance_at(spread, relative->mean) > tolerated * spread.difference;
    if (change->widened) {
        relative->ci_low = fmin(relative->ci_low, change->ratio.low - 1);
        relative->ci_high = fmax(relative->ci_high, change->ratio.high - 1);
        relative->rel_error = (relative->ci_high - relative->ci_low) / 2 / fabs(relative->mean);
    }
}

/* Fills in all that follows from the difference's mean, spread and standard error. */
static bool conclude(struct qf_change *change, struct qf_estimate difference, double error_of_mean,
                     double error_bound, struct qf_error *error)
{
    double mean = difference.mean, half_width = quantile_of(change) * error_of_mean;
    change->difference = (struct qf_bounded){mean, mean - half_width, mean + half_width};
    change->significant = fabs(mean) > half_width;
    change->p_value = error_of_mean > 0 ? 2 * gsl_cdf_tdist_Q(fabs(mean) / error_of_mean,
                                                              change->degrees_of_freedom)
                                        : mean == 0;
    double scale = change->a.mean;
    change->is_relative = scale > 0;
    if (!change->is_relative) {
        return true;
    }
    double magnitude = error_of_mean == 0 ? 1 : mean == 0 ? NAN : fabs(mean);
    struct qf_estimate *relative = &change->relative;
    *relative = (struct qf_estimate){.n = difference.n,
                                     .mean = mean / scale,
                                     .stddev = difference.stddev / scale,
                                     .cv = difference.stddev / magnitude,
                                     .confidence = change->a.confidence,
                                     .ci_low = change->difference.low / scale,
                                     .ci_high = change->difference.high / scale,
                                     .rel_error = half_width / magnitude,
                                     .lag1_autocorrelation = difference.lag1_autocorrelation};
    relative->required_n =
        size_of(square(gsl_cdf_ugaussian_Qinv(tail_of(change)) * relative->cv / error_bound));
    relative->sufficient = relative->n >= relative->required_n;
    if (!isfinite(square(relative->ci_low) + square(relative->ci_high))) {
        qf_reject(error, "the change is so large beside A's mean that it overflows a double");
        return qf_hint(error, "give both in one unit");
    }
    change->ratio = fieller(change);
    widen_for_base(change);
    return true;
}

static double correlation_of(const double *x, const struct qf_estimate *of_x, const double *y,
                             const struct qf_estimate *of_y, size_t count)
{
    if (of_x->stddev == 0 || of_y->stddev == 0) {
        return NAN;
    }
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += (x[i] - of_x->mean) / of_x->stddev * ((y[i] - of_y->mean) / of_y->stddev);
    }
    return CLAMP(sum / (double)(count - 1), -1, 1);
}

bool qf_change_paired(struct qf_change *change, const double *a, const double *b, size_t count,
                      double confidence, double error_bound, struct qf_error *error)
{
    *change = (struct qf_change){.paired = true, .degrees_of_freedom = (double)count - 1};
    if (!qf_estimate_compute(&change->a, a, count, confidence, error_bound, error) ||
        !qf_estimate_compute(&change->b, b, count, confidence, error_bound, error)) {
        return false;
    }
    double *differences = g_new(double, count);
    for (size_t i = 0; i < count; i++) {
        differences[i] = b[i] - a[i];
    }
    struct qf_estimate difference;
    bool found =
        qf_estimate_compute(&difference, differences, count, confidence, error_bound, error);
    double together = found ? correlation_of(a, &change->a, differences, &difference, count) : NAN;
    g_free(differences);
    if (!found) {
        return false;
    }
    change->correlation = correlation_of(a, &change->a, b, &change->b, count);
    change->saving = difference.stddev > 0
                         ? square(hypot(change->a.stddev, change->b.stddev) / difference.stddev)
                         : NAN;
    if (!isnan(together) && change->a.mean > 0) {
        change->covariance = together * change->a.cv * difference.stddev / change->a.mean;
    }
    return conclude(change, difference, standard_error(&difference), error_bound, error);
}

bool qf_change_unpaired(struct qf_change *change, const double *a, size_t a_count, const double *b,
                        size_t b_count, double confidence, double error_bound,
                        struct qf_error *error)
{
    *change = (struct qf_change){.correlation = NAN, .saving = NAN};
    if (!qf_estimate_compute(&change->a, a, a_count, confidence, error_bound, error) ||
        !qf_estimate_compute(&change->b, b, b_count, confidence, error_bound, error)) {
        return false;
    }
    double error_of_mean = hypot(standard_error(&change->a), standard_error(&change->b));
    double share = error_of_mean > 0 ? square(standard_error(&change->a) / error_of_mean) : 0.5;
    /* Welch and Satterthwaite, in A's share of the variance. */
    change->degrees_of_freedom =
        1 / (square(share) / (double)(a_count - 1) + square(1 - share) / (double)(b_count - 1));
    struct qf_estimate difference = {.n = MIN(a_count, b_count),
                                     .mean = change->b.mean - change->a.mean,
                                     .stddev = hypot(change->a.stddev, change->b.stddev),
                                     .lag1_autocorrelation = NAN};
    return conclude(change, difference, error_of_mean, error_bound, error);
}

enum qf_standing qf_change_standing(const struct qf_change *change, double limit)
{
    double margin = quantile_of(change) * sqrt(variance_at(spread_of(change), limit));
    double distance = change->relative.mean - limit;
    return distance > margin ? QF_ABOVE_LIMIT : distance < -margin ? QF_BELOW_LIMIT : QF_UNDECIDED;
}

/* Guenther's term makes up for t being wider than z. `sides` is how many samples give the spread.
 */
static uint64_t needed(const struct qf_change *change, double limit, double variance, double sides)
{
    double z = gsl_cdf_ugaussian_Qinv(tail_of(change));
    double root = (z + gsl_cdf_ugaussian_Pinv(QF_CHANGE_POWER)) / (change->relative.mean - limit);
    uint64_t size = size_of(square(root) * variance + square(z) / (2 * sides));
    return MAX(size, 2);
}

uint64_t qf_change_needed_unpaired(const struct qf_change *change, double limit)
{
    double spread = hypot((1 + limit) * change->a.stddev, change->b.stddev) / change->a.mean;
    return needed(change, limit, square(spread), 2);
}

uint64_t qf_change_needed(const struct qf_change *change, double limit)
{
    return change->paired ? needed(change, limit,
                                   variance_at(spread_of(change), limit) * (double)change->a.n, 1)
                          : qf_change_needed_unpaired(change, limit);
}
