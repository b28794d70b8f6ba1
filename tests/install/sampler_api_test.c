/* <qflex/sampler.h>, against values worked by hand. Quantiles of t are from its printed tables. */
#include <math.h>
#include <qflex/sampler.h>

#include "tests/support/suite.h"

#define assert_near(value, expected) ck_assert_double_eq_tol((value), (expected), 1e-3)

static struct qflex_error error;

START_TEST(a_plan_grows_by_halving_its_intervals)
{
    uint64_t few[4], more[8];
    assert_ok(qflex_plan(few, 4, 4, 403, 7, &error) && qflex_plan(more, 8, 4, 403, 7, &error),
              &error);
    unsigned intervals = 0;
    for (size_t i = 0; i < 4; i++) {
        ck_assert_uint_eq(few[i], few[0] % 100 + 100 * i);
        ck_assert_uint_eq(more[i], few[i]);
        ck_assert_uint_eq(more[4 + i] % 100, (few[0] + 50) % 100);
        intervals |= 1U << more[4 + i] / 100;
    }
    ck_assert_uint_eq(intervals, 0xf);

    ck_assert(!qflex_plan(more, 3, 4, 403, 7, NULL) && !qflex_plan(more, 0, 0, 403, 7, NULL));
    ck_assert(!qflex_plan(more, 5, 4, 7, 7, &error));
    ck_assert_int_eq(error.status, QFLEX_BAD_INPUT);
    ck_assert_str_eq(error.message, "this plan has from 4 to 4 samples, not 5");
}
END_TEST

/* The deviations are -3 -2 -1 0 6: their squares sum to 50, and their cubes to 180. */
START_TEST(an_estimate_is_as_by_hand)
{
    const double samples[] = {1, 2, 3, 4, 10};
    struct qflex_estimate estimate;
    assert_ok(qflex_estimate_mean(&estimate, samples, 5, 0.95, 0.5, &error), &error);
    double half_width = 2.7764 * sqrt(12.5 / 5);
    ck_assert_uint_eq(estimate.n, 5);
    assert_near(estimate.mean, 4);
    assert_near(estimate.stddev, sqrt(12.5));
    assert_near(estimate.cv, sqrt(12.5) / 4);
    assert_near(estimate.confidence, 0.95);
    assert_near(estimate.ci_low, 4 - half_width);
    assert_near(estimate.ci_high, 4 + half_width);
    assert_near(estimate.rel_error, half_width / 4);
    ck_assert_uint_eq(estimate.required_n, 13); /* 1.96^2 * 12.5 / 16 / 0.25 = 12.005 */
    ck_assert(!estimate.sufficient);
    assert_near(estimate.lag1_autocorrelation, (6 + 2 + 0 + 0) / 50.0);
    assert_near(estimate.skewness, (180 / 5.0) / pow(50 / 5.0, 1.5));

    ck_assert(!qflex_estimate_mean(&estimate, samples, 5, 95, 0.05, &error));
    ck_assert_str_eq(error.hint, "95% is usual");
    ck_assert(!qflex_estimate_mean(&estimate, NULL, 0, 0.95, 0.05, NULL));
}
END_TEST

START_TEST(doubts_are_raised_and_the_bootstrap_follows_them)
{
    enum { COUNT = 60 };
    double ramp[COUNT], spikes[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        ramp[i] = (double)i;
        spikes[i] = (double)(i * 7 % 5) + (i % 20 == 9 ? 40 : 0);
    }
    struct qflex_estimate estimate;
    struct qflex_bootstrap bootstrap;
    assert_ok(qflex_estimate_mean(&estimate, ramp, COUNT, 0.95, 0.05, &error) &&
                  qflex_bootstrap_mean(&bootstrap, ramp, COUNT, 0.95, 999, 1, &error),
              &error);
    ck_assert(estimate.autocorrelated && !estimate.skewed);
    ck_assert(bootstrap.blocks < COUNT && bootstrap.blocks_are_short);
    ck_assert(bootstrap.ci_low < estimate.ci_low && bootstrap.ci_high > estimate.ci_high);

    assert_ok(qflex_estimate_mean(&estimate, spikes, COUNT, 0.95, 0.05, &error) &&
                  qflex_bootstrap_mean(&bootstrap, spikes, COUNT, 0.95, 999, 1, &error),
              &error);
    ck_assert(estimate.skewed && !estimate.autocorrelated);
    ck_assert(bootstrap.blocks == COUNT && bootstrap.resamples == 999);
    ck_assert_double_gt(bootstrap.ci_high - estimate.mean, estimate.mean - bootstrap.ci_low);
    ck_assert(!qflex_bootstrap_mean(&bootstrap, spikes, COUNT, 0.95, 3, 1, NULL));
}
END_TEST

/* B is 1.1 A, give or take. The differences, 1 3 2 4 5, have the mean 3 and the variance 2.5. */
static const double a[] = {10, 20, 30, 40, 50}, b[] = {11, 23, 32, 44, 55};

START_TEST(pairs_are_as_by_hand)
{
    struct qflex_change change;
    assert_ok(qflex_compare_paired(&change, a, b, 5, 0.95, 0, &error), &error);
    double half_width = 2.7764 * sqrt(2.5 / 5);
    assert_near(change.mean_a, 30);
    assert_near(change.mean_b, 33);
    assert_near(change.difference.low, 3 - half_width);
    assert_near(change.difference.high, 3 + half_width);
    assert_near(change.relative.value, 0.1);
    assert_near(change.relative.low, (3 - half_width) / 30);
    assert_near(change.degrees_of_freedom, 4);
    ck_assert(change.p_value > 0.01 && change.p_value < 0.02); /* t is 4.24: 3.747 to 4.604 */
    assert_near(change.correlation, 1090 / sqrt(1000 * 1190));
    assert_near(change.saving, (250 + 297.5) / 2.5);
    ck_assert(change.significant && change.standing == QFLEX_ABOVE_LIMIT);
    ck_assert_uint_eq(change.needed_n, 5); /* (1.96 + 1.2816)^2 * 2.5 / 9 + 1.96^2 / 2 = 4.84 */

    assert_ok(qflex_compare_paired(&change, b, a, 5, 0.95, -0.02, &error), &error);
    ck_assert_int_eq(change.standing, QFLEX_BELOW_LIMIT);
    ck_assert(!qflex_compare_paired(&change, a, b, 5, 0.95, -2, &error));
    assert_contains(error.hint, "-0.02");
}
END_TEST

START_TEST(welchs_interval_is_as_by_hand)
{
    struct qflex_change change;
    const double shifted[] = {13, 23, 33, 43, 53};
    assert_ok(qflex_compare_unpaired(&change, a, 5, shifted, 5, 0.95, 0, &error), &error);
    assert_near(change.degrees_of_freedom, 8);
    assert_near(change.difference.high, 3 + 2.3060 * sqrt(250 / 5.0 + 250 / 5.0));
    ck_assert(!change.significant && change.standing == QFLEX_UNDECIDED && isnan(change.saving));

    assert_ok(qflex_compare_unpaired(&change, (double[]){-1, 1}, 2, a, 5, 0.95, 0, &error), &error);
    assert_near(change.difference.value, 30);
    ck_assert(isnan(change.relative.value) && change.needed_n == QFLEX_NO_SIZE_SUFFICES);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_plan_grows_by_halving_its_intervals);
    tcase_add_test(tests, an_estimate_is_as_by_hand);
    tcase_add_test(tests, doubts_are_raised_and_the_bootstrap_follows_them);
    tcase_add_test(tests, pairs_are_as_by_hand);
    tcase_add_test(tests, welchs_interval_is_as_by_hand);
}
