#include "sampler/early-stop.h"

#include <math.h>

enum { LEAST_SIZE = 30, LEAST_PAIRS = 20 };

/* A look costs a round of tasks, and is one more chance to stop by luck. So they are few. */
enum { LEAST_STEP_PARTS = 10, MOST_GROWTH = 2 };

double qf_unseen_share(size_t count, double confidence)
{
    return -expm1(log1p(-confidence) / (double)count);
}

/* A phase that takes more of the population than the error asked must not go unseen. */
size_t qf_early_stop_first_size(size_t available, double confidence, double error_bound)
{
    double size = ceil(log1p(-confidence) / log1p(-error_bound));
    return (size_t)fmin(fmax(size, LEAST_SIZE), (double)available);
}

struct shape {
    double skewness, kurtosis;
};

static struct shape shape_of(const struct qf_estimate *estimate, const double *samples)
{
    double n = (double)estimate->n, spread = estimate->stddev * sqrt((n - 1) / n);
    struct shape shape = {0};
    for (size_t i = 0; i < estimate->n; i++) {
        double score = (samples[i] - estimate->mean) / spread;
        shape.skewness += score * score * score / n;
        shape.kurtosis += score * score * score * score / n;
    }
    return shape;
}

static double needed_size(const struct qf_estimate *estimate, const double *samples,
                          double error_bound)
{
    if (estimate->stddev == 0) {
        return 0;
    }
    if (isnan(estimate->rel_error)) {
        return INFINITY;
    }
    struct shape shape = shape_of(estimate, samples);
    double n = (double)estimate->n, excess = estimate->rel_error / error_bound;
    /* The interval must stay tight if the variance is one standard error higher than it seems. */
    double for_width = n * excess * excess * (1 + sqrt(fmax(shape.kurtosis - 1, 0) / n));
    /* Below this, the mean of skewed samples is too far from normal for Student's t. */
    double for_skew = 28 + 25 * shape.skewness * shape.skewness;
    return fmax(for_width, for_skew);
}

size_t qf_early_stop_next_size(const struct qf_estimate *estimate, const double *samples,
                               size_t available, double error_bound)
{
    double n = (double)estimate->n, needed = needed_size(estimate, samples, error_bound);
    double next = needed <= n ? n : fmin(fmax(needed, n + n / LEAST_STEP_PARTS), MOST_GROWTH * n);
    return (size_t)fmin(ceil(next), (double)available);
}

double qf_autocorrelation_with_gaps(const struct qf_estimate *estimate, const double *samples,
                                    const size_t *places)
{
    if (estimate->stddev == 0) {
        return 0;
    }
    double products = 0, squares = 0;
    size_t pairs = 0;
    for (size_t i = 1; i < estimate->n; i++) {
        if (places[i] == places[i - 1] + 1) {
            double earlier = (samples[i - 1] - estimate->mean) / estimate->stddev;
            double later = (samples[i] - estimate->mean) / estimate->stddev;
            products += earlier * later;
            squares += (earlier * earlier + later * later) / 2;
            pairs++;
        }
    }
    return pairs < LEAST_PAIRS ? NAN : products / squares;
}
