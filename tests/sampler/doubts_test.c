#include <glib.h>
#include <stdio.h>

#include "sampler/doubts.h"
#include "tests/sampler/populations.h"

static struct qf_error error;

static struct qf_doubts doubts_of(const double *samples, size_t count, double confidence)
{
    struct qf_estimate estimate;
    assert_ok(qf_estimate_compute(&estimate, samples, count, confidence, 0.05, &error), &error);
    return qf_doubts_assess(&estimate, samples);
}

/* One outlier among n has a skewness of (n - 2) / sqrt(n - 1), whatever its size and offset. */
START_TEST(outlier_has_the_skewness_of_theory)
{
    static const double pairs[][2] = {{0, 1}, {5, -7}, {0, 1e300}, {0, 1e-300}, {1, 1 + 0x1p-52}};
    double samples[10];
    for (size_t i = 0; i < 10; i++) {
        samples[i] = pairs[_i][i == 4];
    }
    struct qf_doubts doubts = doubts_of(samples, 10, 0.95);
    ck_assert_double_eq_tol(doubts.skewness, copysign(8.0 / 3, samples[4] - samples[0]), 1e-12);
    ck_assert_double_eq_tol(doubts.size_for_skew, 25 * 64.0 / 9, 3); /* Cochran's rule */
    ck_assert(doubts.skewed && !doubts.autocorrelated);
}
END_TEST

START_TEST(too_little_to_judge_raises_no_doubt)
{
    struct qf_doubts equal = doubts_of((double[]){3, 3, 3, 3}, 4, 0.95);
    struct qf_doubts two = doubts_of((double[]){1, 9}, 2, 0.95);
    ck_assert(equal.skewness == 0 && !equal.skewed && !equal.autocorrelated);
    ck_assert(two.skewness == 0 && !two.skewed && !two.autocorrelated);
}
END_TEST

START_TEST(alternating_samples_have_too_wide_an_interval)
{
    double samples[100];
    for (size_t i = 0; i < 100; i++) {
        samples[i] = (double)(i % 2);
    }
    struct qf_doubts doubts = doubts_of(samples, 100, 0.95);
    ck_assert(doubts.autocorrelated && !doubts.skewed);
    ck_assert_double_eq_tol(doubts.variance_factor, 0.01 / 1.99, 1e-12); /* r is -99 / 100 */
}
END_TEST

/* The least and the greatest share of samples that may raise each doubt. */
static const struct {
    struct population population;
    double skewed[2], autocorrelated[2];
} rates[] = {
    {{NORMAL, 10, 0}, {0, 0.015}, {0, 0.01}},        {{NORMAL, 30, 0}, {0, 0.015}, {0, 0.01}},
    {{NORMAL, 200, 0}, {0, 0.001}, {0.005, 0.01}},   {{UNIFORM, 30, 0}, {0, 0.01}, {0, 0.01}},
    {{EXPONENTIAL, 30, 0}, {0.6, 1}, {0, 0.01}},     {{LOGNORMAL, 100, 0}, {0.8, 1}, {0, 0.02}},
    {{EXPONENTIAL, 1000, 0}, {0, 0.001}, {0, 0.01}}, /* skewed, but too many for it to matter */
    {{NORMAL, 30, 0.5}, {0, 0.03}, {0.4, 1}},        {{NORMAL, 200, 0.3}, {0, 0.001}, {0.9, 1}},
};

static void assert_within(unsigned count, unsigned trials, const double range[2])
{
    ck_assert_double_ge((double)count / trials, range[0] - share_margin(range[0], trials));
    ck_assert_double_le((double)count / trials, range[1] + share_margin(range[1], trials));
}

START_TEST(doubts_are_rare_without_cause_and_usual_with_it)
{
    static double samples[POPULATION_MAX_SIZE];
    const struct population *population = &rates[_i].population;
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    unsigned trials = test_is_long() ? 100000 : 2000, skewed = 0, autocorrelated = 0;
    for (unsigned i = 0; i < trials; i++) {
        struct qf_estimate estimate = population_draw(population, 0.95, random, samples);
        struct qf_doubts doubts = qf_doubts_assess(&estimate, samples);
        skewed += doubts.skewed;
        autocorrelated += doubts.autocorrelated;
    }
    gsl_rng_free(random);
    if (test_is_long()) {
        printf("%s, n %zu, r %g: skew %.1f%%, autocorrelation %.1f%%\n",
               population_name(population), population->n, population->r, 100.0 * skewed / trials,
               100.0 * autocorrelated / trials);
        fflush(stdout);
    }
    assert_within(skewed, trials, rates[_i].skewed);
    assert_within(autocorrelated, trials, rates[_i].autocorrelated);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, outlier_has_the_skewness_of_theory, 0, 5);
    tcase_add_test(tests, too_little_to_judge_raises_no_doubt);
    tcase_add_test(tests, alternating_samples_have_too_wide_an_interval);
    tcase_add_loop_test(tests, doubts_are_rare_without_cause_and_usual_with_it, 0,
                        G_N_ELEMENTS(rates));
}
