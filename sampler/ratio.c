#include "sampler/ratio.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

bool qf_ratio_add_terms(const struct qf_ratio *ratio, double *terms)
{
    double top = 0, bottom = 0;
    for (size_t i = 0; i < ratio->count; i++) {
        top += ratio->tops[i];
        bottom += ratio->bottoms[i];
    }
    double mean_bottom = bottom / (double)ratio->count;
    for (size_t i = 0; bottom > 0 && i < ratio->count; i++) {
        terms[i] +=
            ratio->tops[i] / mean_bottom + top / bottom * (1 - ratio->bottoms[i] / mean_bottom);
    }
    return bottom > 0;
}

/* How many samples have a bottom, a top, either one, and a top below their bottom. */
struct support {
    double bottoms, tops, either, remainders;
};

static struct support support_of(const struct qf_ratio *ratio)
{
    struct support support = {0};
    for (size_t i = 0; i < ratio->count; i++) {
        support.bottoms += ratio->bottoms[i] > 0;
        support.tops += ratio->tops[i] > 0;
        support.either += ratio->bottoms[i] > 0 || ratio->tops[i] > 0;
        support.remainders += ratio->tops[i] < ratio->bottoms[i];
    }
    return support;
}

/* The half width that the `m` samples with a bottom would give by themselves. */
static double half_width_of(const struct qf_estimate *estimate, double m, double tail)
{
    double n = (double)estimate->n;
    return gsl_cdf_tdist_Qinv(tail, m - 1) * estimate->stddev * sqrt((n - 1) * m / (m - 1)) / n;
}

/* Wilson's upper bound on the share of samples with a trait that `seen` of `count` had. */
static double most_frequency(double seen, double count, double tail)
{
    double z = gsl_cdf_ugaussian_Qinv(tail);
    return (seen + z * z / 2 + z * sqrt(seen * (count - seen) / count + z * z / 4)) /
           (count + z * z);
}

/*
 * What `mean` would be if the samples that make it up were as frequent as they may be. If none was
 * seen, nothing says how large one is, except that a share is at most 1.
 */
static double rare_bound(double mean, double seen, double count, double tail, bool is_share)
{
    double each = seen > 0 ? mean * count / seen : is_share;
    return seen < count ? each * most_frequency(seen, count, tail) : mean;
}

bool qf_ratio_mend_interval(const struct qf_ratio *ratio, struct qf_estimate *estimate)
{
    struct support support = support_of(ratio);
    if (support.bottoms < 2) {
        return false;
    }
    double tail = (1 - estimate->confidence) / 2, mean = estimate->mean;
    double half_width = half_width_of(estimate, support.bottoms, tail);
    double low = mean - half_width;
    double high = fmax(mean + half_width,
                       rare_bound(mean, support.tops, support.either, tail, ratio->is_share));
    if (ratio->is_share) {
        low = fmin(low, 1 - rare_bound(1 - mean, support.remainders, support.either, tail, true));
        high = fmin(high, 1);
    }
    /* A count and the one that it is a share of may fall either side of a sample's edge. */
    estimate->ci_low = fmin(fmax(low, 0), mean);
    estimate->ci_high = fmax(high, mean);
    if (estimate->ci_high > estimate->ci_low) {
        estimate->rel_error = mean > 0 ? (estimate->ci_high - estimate->ci_low) / 2 / mean : NAN;
    }
    return true;
}
