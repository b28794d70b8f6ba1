#include <gsl/gsl_randist.h>
#include <math.h>

#include "sampler/warm-up.h"
#include "tests/support/suite.h"

enum { COUNT = 200, MOST = 20, TRIALS = 500 };

/* Around 3 with a CV of 0.1, and each value correlated with the one before. */
static void draw_series(double *series, gsl_rng *random, double correlation)
{
    double noise = gsl_ran_gaussian(random, 1);
    for (size_t i = 0; i < COUNT; i++) {
        noise = correlation * noise + gsl_ran_gaussian(random, sqrt(1 - correlation * correlation));
        series[i] = 3 + 0.3 * noise;
    }
}

START_TEST(a_steady_series_seldom_shows_a_transient)
{
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    unsigned found = 0;
    for (unsigned trial = 0; trial < TRIALS; trial++) {
        double series[COUNT];
        draw_series(series, random, 0.4 * _i);
        found += qf_transient_length(series, COUNT, MOST) > 0;
    }
    ck_assert_uint_le(found, TRIALS / 20);
    gsl_rng_free(random);
}
END_TEST

START_TEST(a_slow_start_is_cut_off_whole)
{
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    double series[COUNT];
    draw_series(series, random, 0);
    for (int i = 0; i < _i; i++) {
        series[i] = 1;
    }
    size_t length = qf_transient_length(series, COUNT, MOST);
    ck_assert_uint_ge(length, (size_t)_i);
    ck_assert_uint_le(length, (size_t)_i + 5); /* noise may add a few */
    gsl_rng_free(random);
}
END_TEST

START_TEST(a_constant_series_has_no_transient)
{
    ck_assert_uint_eq(qf_transient_length((double[COUNT]){0}, COUNT, MOST), 0);
}
END_TEST

START_TEST(the_shortest_warm_up_near_the_least_bias_is_chosen)
{
    /* Small from the start, and falling slowly: not worth a longer one. */
    ck_assert_uint_eq(qf_choose_warm_up((double[]){0.4, 0.35, 0.3, 0}, 4, 0.5), 0);
    /* Swinging: the first crossing, at its nearer side. */
    ck_assert_uint_eq(qf_choose_warm_up((double[]){3, 0.45, -0.1, -2, 0, 2}, 6, 0.5), 2);
    /* Never small: the first within 0.5 of the least, which is 4. */
    ck_assert_uint_eq(qf_choose_warm_up((double[]){9, 6, 4.4, 4.35, 4}, 5, 0.5), 2);
    ck_assert_uint_eq(qf_choose_warm_up((double[]){7}, 1, 0.5), 0);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_steady_series_seldom_shows_a_transient, 0, 3);
    tcase_add_loop_test(tests, a_slow_start_is_cut_off_whole, 1, 13);
    tcase_add_test(tests, a_constant_series_has_no_transient);
    tcase_add_test(tests, the_shortest_warm_up_near_the_least_bias_is_chosen);
}
