#include "sampler/series.h"

#include <glib.h>
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

static int by_value(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

double *qf_series_sort(const double *values, size_t count)
{
    double *sorted = g_memdup2(values, count * sizeof *values);
    if (sorted) {
        qsort(sorted, count, sizeof *sorted, by_value);
    }
    return sorted;
}

/* The mean of the values, or with a `limit` of whether each exceeds it. */
static struct qf_bounded batched_mean(const struct qf_series *series, const double *limit,
                                      double confidence)
{
    double means[QF_SERIES_BATCHES], total = 0;
    for (size_t batch = 0; batch < QF_SERIES_BATCHES; batch++) {
        size_t first = batch * series->count / QF_SERIES_BATCHES;
        size_t end = (batch + 1) * series->count / QF_SERIES_BATCHES;
        double sum = 0;
        for (size_t i = first; i < end; i++) {
            sum += limit ? series->values[i] > *limit : series->values[i];
        }
        means[batch] = sum / (double)MAX(end - first, 1);
        total += sum;
    }
    double mean = total / (double)series->count;
    if (series->count < QF_SERIES_BATCHES || isinf(mean)) {
        return (struct qf_bounded){mean, 0, INFINITY};
    }
    double margin = gsl_cdf_tdist_Pinv((1 + confidence) / 2, QF_SERIES_BATCHES - 1) *
                    gsl_stats_sd(means, 1, QF_SERIES_BATCHES) / sqrt(QF_SERIES_BATCHES);
    return (struct qf_bounded){mean, MAX(mean - margin, 0), mean + margin};
}

struct qf_bounded qf_series_mean(const struct qf_series *series, double confidence)
{
    return batched_mean(series, NULL, confidence);
}

/* Batches in which nothing exceeds the limit have no spread, so Wilson's score is the least claim.
 */
struct qf_bounded qf_series_share_above(const struct qf_series *series, double limit,
                                        double confidence)
{
    struct qf_bounded share = batched_mean(series, &limit, confidence);
    double n = (double)series->count, p = share.value;
    double z = gsl_cdf_ugaussian_Pinv((1 + confidence) / 2), weight = z * z / n;
    double middle = (p + weight / 2) / (1 + weight);
    double margin = sqrt(weight * (p * (1 - p) + weight / 4)) / (1 + weight);
    return (struct qf_bounded){p, CLAMP(middle - margin, 0, share.low),
                               MIN(MAX(share.high, middle + margin), 1)};
}

static double ranked(const struct qf_series *series, double share)
{
    const double rounding = 1e-6; /* 0.07 times 100 is a little over 7 */
    double rank = ceil(share * (double)series->count - rounding);
    return rank < 1                       ? 0
           : rank > (double)series->count ? INFINITY
                                          : series->sorted[(size_t)rank - 1];
}

/* Woodruff's method: the interval of the share above the quantile, mapped back to values. */
struct qf_bounded qf_series_quantile(const struct qf_series *series, double share,
                                     double confidence)
{
    double value = MAX(ranked(series, share), series->sorted[0]);
    struct qf_bounded above = batched_mean(series, &value, confidence);
    double independent = gsl_cdf_ugaussian_Pinv((1 + confidence) / 2) *
                         sqrt(share * (1 - share) / (double)series->count);
    double margin = MAX(above.high - above.value, independent);
    return (struct qf_bounded){value, ranked(series, share - margin),
                               ranked(series, share + margin)};
}
