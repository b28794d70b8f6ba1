#include <glib.h>
#include <gsl/gsl_randist.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "sampler/estimate.h"
#include "tests/support/suite.h"

static struct qf_error error;

static struct qf_estimate estimate_of(const double *samples, size_t count, double confidence,
                                      double error_bound)
{
    struct qf_estimate estimate;
    assert_ok(qf_estimate_compute(&estimate, samples, count, confidence, error_bound, &error),
              &error);
    return estimate;
}

START_TEST(small_sample_matches_the_sums_by_hand)
{
    /* Deviations from 2 are -2 -1 0 1 2: squares sum to 10, neighbours' products to 2+0+0+2. */
    struct qf_estimate estimate = estimate_of((double[]){0, 1, 2, 3, 4}, 5, 0.95, 0.05);
    double half_width = 2.776445 * sqrt(2.5 / 5); /* t for 4 degrees of freedom, from tables */
    ck_assert(estimate.n == 5 && estimate.mean == 2 && estimate.confidence == 0.95);
    ck_assert_double_eq_tol(estimate.stddev, sqrt(10.0 / 4), 1e-15);
    ck_assert_double_eq_tol(estimate.cv, sqrt(2.5) / 2, 1e-15);
    ck_assert_double_eq_tol(estimate.ci_low, 2 - half_width, 1e-6);
    ck_assert_double_eq_tol(estimate.ci_high, 2 + half_width, 1e-6);
    ck_assert_double_eq_tol(estimate.rel_error, half_width / 2, 1e-6);
    ck_assert_double_eq_tol(estimate.lag1_autocorrelation, 4.0 / 10, 1e-15);
    ck_assert_uint_eq(estimate.required_n, 961); /* 1.959964^2 * 0.625 / 0.0025 = 960.4 */
    ck_assert(!estimate.sufficient);
}
END_TEST

static const double levels[] = {0.01, 0.5, 0.8, 0.873, 0.997, 0.999999};

START_TEST(any_confidence_level_is_honoured)
{
    /* With 2 degrees of freedom, t = c sqrt(2 / (1 - c^2)). These samples have s = 1. */
    double c = levels[_i], t = c * sqrt(2 / (1 - c * c));
    struct qf_estimate estimate = estimate_of((double[]){1, 2, 3}, 3, c, 0.05);
    ck_assert_double_eq_tol((estimate.ci_high - 2) * sqrt(3) / t, 1, 1e-8);
}
END_TEST

START_TEST(sample_of_exactly_the_required_size_is_sufficient)
{
    /* The CV is 0.1, so (z CV / e)^2 is 2.67 for e = 12% and 3.17 for 11%. */
    const double samples[] = {9, 10, 11};
    ck_assert_uint_eq(estimate_of(samples, 3, 0.95, 0.12).required_n, 3);
    ck_assert(estimate_of(samples, 3, 0.95, 0.12).sufficient);
    ck_assert(!estimate_of(samples, 3, 0.95, 0.11).sufficient);
}
END_TEST

/* NIST's NumAcc2 to NumAcc4: a centre, then 500 pairs 0.1 below and above it. */
START_TEST(large_offset_costs_only_the_rounding_of_the_input)
{
    double base = (double[]){1, 1e6, 1e7}[_i], samples[1001] = {base + 0.2};
    for (size_t i = 1; i < 1001; i++) {
        samples[i] = base + (i % 2 ? 0.1 : 0.3);
    }
    struct qf_estimate estimate = estimate_of(samples, 1001, 0.95, 0.05);
    double ulp = base * 0x1p-52;
    ck_assert_double_eq_tol(estimate.mean, base + 0.2, 2 * ulp);
    ck_assert_double_eq_tol(estimate.stddev, 0.1, ulp);
    ck_assert_double_eq_tol(estimate.lag1_autocorrelation, -0.999, 10 * ulp);
}
END_TEST

START_TEST(spread_of_one_bit_is_measured)
{
    /* The mean, 2^52 + 0.5, is no double. The deviations are 0.5, so s^2 = 2 * 0.25 / 1. */
    struct qf_estimate estimate = estimate_of((double[]){0x1p52, 0x1p52 + 1}, 2, 0.95, 0.05);
    ck_assert_double_eq(estimate.stddev, sqrt(0.5));
}
END_TEST

START_TEST(scale_and_sign_do_not_change_the_cv)
{
    double scale = (double[]){1e-300, 1e300, -1, 0x1p-1040}[_i];
    struct qf_estimate estimate =
        estimate_of((double[]){scale, 2 * scale, 3 * scale}, 3, 0.95, 0.05);
    ck_assert_double_eq_tol(estimate.cv, 0.5, 1e-15);
    ck_assert_uint_eq(estimate.required_n, 385); /* 1.959964^2 * 100 = 384.1 */
}
END_TEST

START_TEST(equal_samples_have_no_spread_and_suffice)
{
    double value = _i ? 0.1 : 0;
    struct qf_estimate estimate = estimate_of((double[]){value, value, value}, 3, 0.95, 0.05);
    ck_assert(estimate.mean == value && estimate.ci_low == value && estimate.ci_high == value);
    ck_assert(estimate.cv == 0 && estimate.rel_error == 0 && estimate.lag1_autocorrelation == 0);
    ck_assert(estimate.sufficient);
}
END_TEST

START_TEST(mean_of_zero_has_no_cv_and_never_suffices)
{
    struct qf_estimate estimate = estimate_of((double[]){0.1, 0.7, -0.1, -0.7}, 4, 0.95, 0.05);
    ck_assert(estimate.mean == 0 && estimate.ci_high > 0 && estimate.ci_low == -estimate.ci_high);
    ck_assert(isnan(estimate.cv) && isnan(estimate.rel_error));
    ck_assert(estimate.required_n == QF_NO_SIZE_SUFFICES && !estimate.sufficient);
}
END_TEST

static const struct {
    double samples[2];
    size_t count;
    double confidence, error_bound;
    const char *message;
} faults[] = {
    {{0}, 0, 0.95, 0.05, "at least 2 samples"}, {{1}, 1, 0.95, 0.05, "at least 2 samples"},
    {{1, NAN}, 2, 0.95, 0.05, "sample 2"},      {{INFINITY, 1}, 2, 0.95, 0.05, "sample 1"},
    {{1, 2}, 2, 1, 0.05, "confidence"},         {{1, 2}, 2, NAN, 0.05, "confidence"},
    {{1, 2}, 2, 0.95, 0, "error bound"},        {{0, 1e308}, 2, 0.95, 0.05, "overflows"},
};

START_TEST(impossible_request_is_explained)
{
    struct qf_estimate estimate;
    ck_assert(!qf_estimate_compute(&estimate, faults[_i].samples, faults[_i].count,
                                   faults[_i].confidence, faults[_i].error_bound, &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, faults[_i].message);
}
END_TEST

START_TEST(intervals_cover_a_normal_mean_as_often_as_stated)
{
    /* 90% of 10,000 is 9,000, with a deviation of 30. Intervals from z would cover 8,250. */
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    unsigned covered = 0;
    for (int trial = 0; trial < 10000; trial++) {
        double samples[5];
        for (size_t i = 0; i < 5; i++) {
            samples[i] = 3 + gsl_ran_gaussian(random, 1);
        }
        struct qf_estimate estimate = estimate_of(samples, 5, 0.9, 0.05);
        covered += estimate.ci_low <= 3 && 3 <= estimate.ci_high;
    }
    gsl_rng_free(random);
    ck_assert_double_eq_tol(covered, 9000, 4 * 30);
}
END_TEST

START_TEST(moments_agree_with_gsl)
{
    double samples[500];
    for (size_t i = 0; i < 500; i++) {
        samples[i] = exp(sin((double)i / 3));
    }
    struct qf_estimate estimate = estimate_of(samples, 500, 0.95, 0.05);
    ck_assert_double_eq_tol(estimate.mean, gsl_stats_mean(samples, 1, 500), 1e-13);
    ck_assert_double_eq_tol(estimate.stddev, gsl_stats_sd(samples, 1, 500), 1e-13);
    ck_assert_double_eq_tol(estimate.lag1_autocorrelation,
                            gsl_stats_lag1_autocorrelation(samples, 1, 500), 1e-13);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, any_confidence_level_is_honoured, 0, G_N_ELEMENTS(levels));
    tcase_add_loop_test(tests, large_offset_costs_only_the_rounding_of_the_input, 0, 3);
    tcase_add_loop_test(tests, scale_and_sign_do_not_change_the_cv, 0, 4);
    tcase_add_loop_test(tests, equal_samples_have_no_spread_and_suffice, 0, 2);
    tcase_add_loop_test(tests, impossible_request_is_explained, 0, G_N_ELEMENTS(faults));
    tcase_add_test(tests, small_sample_matches_the_sums_by_hand);
    tcase_add_test(tests, sample_of_exactly_the_required_size_is_sufficient);
    tcase_add_test(tests, spread_of_one_bit_is_measured);
    tcase_add_test(tests, mean_of_zero_has_no_cv_and_never_suffices);
    tcase_add_test(tests, intervals_cover_a_normal_mean_as_often_as_stated);
    tcase_add_test(tests, moments_agree_with_gsl);
}
