#include <glib.h>
#include <stdio.h>

#include "sampler/bootstrap.h"
#include "tests/sampler/populations.h"

static struct qf_error error;
static double samples[POPULATION_MAX_SIZE];

static struct qf_bootstrap bootstrap_of(const double *values, size_t count, double confidence,
                                        uint64_t seed)
{
    struct qf_estimate estimate;
    struct qf_bootstrap bootstrap;
    assert_ok(qf_estimate_compute(&estimate, values, count, confidence, 0.05, &error) &&
                  qf_bootstrap_compute(&bootstrap, &estimate, values, 0, seed, &error),
              &error);
    return bootstrap;
}

static struct qf_estimate draw_once(struct population population)
{
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    struct qf_estimate estimate = population_draw(&population, 0.95, random, samples);
    gsl_rng_free(random);
    return estimate;
}

/*
 * The mean is 1 and its standard error 1. Of the 27 resamples, 8 are all 0s (t is -infinity), 12
 * hold one 3 (t is 0), 6 hold two (t is 1) and one is all 3s. At 80%, the 10% and 90% points are
 * -infinity and 1.
 */
START_TEST(three_samples_give_the_bounds_counted_by_hand)
{
    struct qf_bootstrap bootstrap = bootstrap_of((double[]){0, 3, 0}, 3, 0.8, 1);
    ck_assert_double_eq_tol(bootstrap.ci_low, 0, 1e-12);
    ck_assert(bootstrap.ci_high == INFINITY);
}
END_TEST

START_TEST(equal_samples_have_an_interval_of_no_width)
{
    struct qf_bootstrap bootstrap = bootstrap_of((double[]){2, 2, 2}, 3, 0.95, 1);
    ck_assert(bootstrap.ci_low == 2 && bootstrap.ci_high == 2);
}
END_TEST

START_TEST(seed_decides_the_interval)
{
    draw_once((struct population){EXPONENTIAL, 30, 0});
    double high = bootstrap_of(samples, 30, 0.95, 7).ci_high;
    ck_assert_double_eq(bootstrap_of(samples, 30, 0.95, 7).ci_high, high);
    ck_assert_double_ne(bootstrap_of(samples, 30, 0.95, 8).ci_high, high);
}
END_TEST

START_TEST(large_sample_is_drawn_in_blocks_and_agrees_with_student)
{
    struct qf_estimate estimate = draw_once((struct population){NORMAL, 15000, 0});
    struct qf_bootstrap bootstrap = bootstrap_of(samples, 15000, 0.95, 1);
    ck_assert(bootstrap.blocking == QF_BLOCKING_TIME && bootstrap.blocks == 10001);
    double half_width = estimate.ci_high - estimate.mean;
    ck_assert_double_eq_tol(bootstrap.ci_low, estimate.ci_low, 0.05 * half_width);
    ck_assert_double_eq_tol(bootstrap.ci_high, estimate.ci_high, 0.05 * half_width);
}
END_TEST

START_TEST(long_memory_in_a_short_series_is_flagged)
{
    draw_once((struct population){NORMAL, 5000, 0.9});
    struct qf_bootstrap whole = bootstrap_of(samples, 5000, 0.95, 1);
    ck_assert(whole.blocking == QF_BLOCKING_AUTOCORRELATION && !whole.blocks_are_short);
    ck_assert(bootstrap_of(samples, 100, 0.95, 1).blocks_are_short);
}
END_TEST

START_TEST(resamples_reach_the_tails_or_are_refused)
{
    struct qf_estimate estimate = draw_once((struct population){NORMAL, 10, 0});
    ck_assert_uint_eq(bootstrap_of(samples, 10, 0.999, 1).resamples, 99999); /* 50 in 0.05% */
    struct qf_bootstrap bootstrap;
    ck_assert(!qf_bootstrap_compute(&bootstrap, &estimate, samples, 38, 1, &error));
    assert_ok(qf_bootstrap_compute(&bootstrap, &estimate, samples, 39, 1, &error), &error);
    estimate.confidence = 0.999999;
    ck_assert(!qf_bootstrap_compute(&bootstrap, &estimate, samples, 0, 1, &error));
    assert_contains(error.message, "99.999% at most");
}
END_TEST

/* A slack is how far the share of intervals that hold the mean may be from the confidence. */
#define FAILS (-1)
static const struct {
    struct population population;
    double confidence, student_slack, bootstrap_slack;
} cases[] = {
    {{NORMAL, 30, 0}, 0.8, 0, 0.005},
    {{NORMAL, 30, 0}, 0.95, 0, 0.005},
    {{NORMAL, 30, 0}, 0.99, 0, 0.002},
    {{EXPONENTIAL, 15, 0}, 0.95, FAILS, 0.015},
    {{NORMAL, 400, 0.5}, 0.95, FAILS, 0.015},
    /* The rest are long. */
    {{NORMAL, 10, 0}, 0.95, 0, 0.005},
    {{NORMAL, 30, 0}, 0.9, 0, 0.005},
    {{NORMAL, 30, 0}, 0.9973, 0, 0.001},
    {{EXPONENTIAL, 30, 0}, 0.9, FAILS, 0.015},
    {{EXPONENTIAL, 30, 0}, 0.95, FAILS, 0.01},
    {{EXPONENTIAL, 30, 0}, 0.99, FAILS, 0.005},
    {{EXPONENTIAL, 200, 0}, 0.95, 0.005, 0.005},
    {{LOGNORMAL, 30, 0}, 0.95, FAILS, 0.035},
    {{LOGNORMAL, 200, 0}, 0.95, FAILS, 0.015},
    {{NORMAL, 400, -0.5}, 0.95, FAILS, 0.015},
    {{NORMAL, 2000, 0.9}, 0.95, FAILS, 0.015},
    {{NORMAL, 100, 0.9}, 0.95, FAILS, FAILS},
    {{NORMAL, 30, 0.5}, 0.95, FAILS, FAILS},
};
enum { QUICK_CASES = 5 };

static void assert_covers(unsigned held, unsigned trials, double confidence, double slack)
{
    double off = fabs((double)held / trials - confidence);
    if (slack == FAILS) {
        ck_assert_double_gt(off, share_margin(confidence, trials));
    } else {
        ck_assert_double_le(off, share_margin(confidence, trials) + slack);
    }
}

START_TEST(intervals_hold_the_mean_as_often_as_stated)
{
    const struct population *population = &cases[_i].population;
    double confidence = cases[_i].confidence;
    unsigned trials = test_is_long() ? 10000 : 2000, student = 0, resampled = 0;
    uint64_t resamples = confidence > 0.99 ? 2999 : test_is_long() ? 999 : 199;
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    gsl_rng_set(random, (unsigned long)_i + 1);
    for (unsigned i = 0; i < trials; i++) {
        struct qf_estimate estimate = population_draw(population, confidence, random, samples);
        struct qf_bootstrap bootstrap;
        if (!qf_bootstrap_compute(&bootstrap, &estimate, samples, resamples, i, &error)) {
            ck_abort_msg("%s", error.message);
        }
        student += estimate.ci_low <= 1 && 1 <= estimate.ci_high;
        resampled += bootstrap.ci_low <= 1 && 1 <= bootstrap.ci_high;
    }
    gsl_rng_free(random);
    if (test_is_long()) {
        printf("%s, n %zu, r %g, at %g%%: Student %.2f%%, bootstrap %.2f%%\n",
               population_name(population), population->n, population->r, 100 * confidence,
               100.0 * student / trials, 100.0 * resampled / trials);
        fflush(stdout);
    }
    assert_covers(student, trials, confidence, cases[_i].student_slack);
    assert_covers(resampled, trials, confidence, cases[_i].bootstrap_slack);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, three_samples_give_the_bounds_counted_by_hand);
    tcase_add_test(tests, equal_samples_have_an_interval_of_no_width);
    tcase_add_test(tests, seed_decides_the_interval);
    tcase_add_test(tests, large_sample_is_drawn_in_blocks_and_agrees_with_student);
    tcase_add_test(tests, long_memory_in_a_short_series_is_flagged);
    tcase_add_test(tests, resamples_reach_the_tails_or_are_refused);
    tcase_add_loop_test(tests, intervals_hold_the_mean_as_often_as_stated, 0,
                        test_is_long() ? G_N_ELEMENTS(cases) : QUICK_CASES);
}
