#include <glib.h>
#include <gsl/gsl_cdf.h>
#include <math.h>
#include <stdio.h>

#include "sampler/early-stop.h"
#include "sampler/plan.h"
#include "tests/support/suite.h"

#define CONFIDENCE 0.95
#define BOUND 0.05

enum { AVAILABLE = 2000 };

static double samples[AVAILABLE];

static struct qf_estimate estimate_of(size_t count)
{
    struct qf_error error;
    struct qf_estimate estimate;
    if (!qf_estimate_compute(&estimate, samples, count, CONFIDENCE, BOUND, &error)) {
        ck_abort_msg("%s", error.message);
    }
    return estimate;
}

static size_t next_size(size_t count, size_t available)
{
    struct qf_estimate estimate = estimate_of(count);
    return qf_early_stop_next_size(&estimate, samples, available, BOUND);
}

static void alternate(double mean, double swing)
{
    for (size_t i = 0; i < AVAILABLE; i++) {
        samples[i] = i % 2 ? mean + swing : mean - swing;
    }
}

/* 0.95^58 = 0.0510 and 0.95^59 = 0.0485; 0.99^298 = 0.05004 and 0.99^299 = 0.0495. */
START_TEST(the_first_look_has_seen_any_phase_as_large_as_the_error)
{
    ck_assert_uint_eq(qf_early_stop_first_size(1000, 0.95, 0.05), 59);
    ck_assert_uint_eq(qf_early_stop_first_size(1000, 0.95, 0.01), 299);
    ck_assert_uint_eq(qf_early_stop_first_size(1000, 0.95, 0.5), 30);
    ck_assert_uint_eq(qf_early_stop_first_size(12, 0.95, 0.5), 12);
    ck_assert_double_eq_tol(qf_unseen_share(2, 0.96), 0.8, 1e-12); /* 0.2^2 = 0.04 */
}
END_TEST

/* These have a kurtosis of 1 and no skew. With t = 2.001, 60 of them need 1629 swing^2 in all. */
START_TEST(the_next_look_is_at_the_size_needed_within_limits)
{
    static const struct {
        double swing;
        size_t available, next;
    } cases[] = {{0, 500, 60},     {0.19, 500, 60}, {0.195, 500, 66},
                 {0.25, 500, 102}, {0.5, 500, 120}, {0.5, 70, 70}};
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        alternate(1, cases[i].swing);
        ck_assert_uint_eq(next_size(60, cases[i].available), cases[i].next);
    }
    alternate(0, 1);
    ck_assert_uint_eq(next_size(60, 500), 120);
}
END_TEST

/* One outlier in 60 has a skewness of 58 / sqrt(59) = 7.55, however small it is. */
START_TEST(a_tight_interval_of_skewed_samples_does_not_stop)
{
    alternate(1, 0);
    samples[7] = 0.5;
    ck_assert_double_lt(estimate_of(60).rel_error, BOUND / 2);
    ck_assert_uint_eq(next_size(60, 500), 120);
}
END_TEST

/* Neighbours have opposite signs. Runs of two with one left out hide that from plain lag 1. */
START_TEST(autocorrelation_pairs_only_neighbours)
{
    size_t places[80];
    for (size_t i = 0; i < G_N_ELEMENTS(places); i++) {
        places[i] = i + i / 2;
        samples[i] = places[i] % 2 ? 3 : 1;
    }
    struct qf_estimate all = estimate_of(80), few = estimate_of(36);
    ck_assert_double_eq_tol(all.lag1_autocorrelation, 0, 0.02);
    ck_assert_double_eq_tol(qf_autocorrelation_with_gaps(&all, samples, places), -1, 1e-12);
    ck_assert(isnan(qf_autocorrelation_with_gaps(&few, samples, places))); /* 18 pairs */
}
END_TEST

/* Chi-squared over the 6 orders of 3 names has 5 degrees of freedom, and is over 20.5 once in 1000.
 */
START_TEST(every_order_is_as_likely_over_seeds)
{
    enum { SEEDS = 6000 };
    double seen[8] = {0}, expected = SEEDS / 6.0, chi_squared = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        uint64_t a = qf_plan_shuffle_key(seed, 0), b = qf_plan_shuffle_key(seed, 1),
                 c = qf_plan_shuffle_key(seed, 2);
        seen[(a < b) + 2 * (b < c) + 4 * (c < a)]++;
    }
    for (size_t order = 1; order <= 6; order++) {
        chi_squared += (seen[order] - expected) * (seen[order] - expected) / expected;
    }
    ck_assert_double_lt(chi_squared, 20.5);
}
END_TEST

/* Each has a mean of 1. A phase takes `share` of the time, at `level` times the usual value. */
static const struct population {
    const char *name;
    double cv;
    bool is_lognormal;
    double share, level;
    double least_coverage, least_within_bound;
} populations[] = {
    {"normal, CV 0.1", 0.1, false, 0, 0, 0.945, 0.99},
    {"normal, CV 0.25", 0.25, false, 0, 0, 0.945, 0.96},
    {"lognormal, CV 0.25", 0.25, true, 0, 0, 0.94, 0.96},
    {"lognormal, CV 0.5", 0.5, true, 0, 0, 0.94, 0.96},
    {"idle for 10%", 0.05, false, 0.1, 0, 0.94, 0.99},
    {"idle for 5%", 0.05, false, 0.05, 0, 0.9, 0.96},
    {"3 times as fast for 5%", 0.1, false, 0.05, 3, 0.9, 0.94},
    {"idle for 2%", 0.05, false, 0.02, 0, 0.7, 0.99},
    {"5 times as fast for 1%", 0.1, false, 0.01, 5, 0.5, 0.89},
};

static double draw(const struct population *population, GRand *random)
{
    double normal = gsl_cdf_ugaussian_Pinv((g_rand_int(random) + 0.5) / 0x1p32);
    double variance = log1p(population->cv * population->cv);
    double value = population->is_lognormal ? exp(sqrt(variance) * normal - variance / 2)
                                            : 1 + population->cv * normal;
    return value * (g_rand_double(random) < population->share ? population->level : 1) /
           (1 + population->share * (population->level - 1));
}

/* The long form prints the table in docs/statistics.md. The slack is three standard errors. */
START_TEST(coverage_is_as_stated)
{
    const struct population *population = &populations[_i];
    unsigned trials = test_is_long() ? 20000 : 1000;
    double covered = 0, within = 0, points = 0;
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (unsigned trial = 0; trial < trials; trial++) {
        struct qf_estimate estimate = {0};
        size_t next = qf_early_stop_first_size(AVAILABLE, CONFIDENCE, BOUND);
        for (size_t count = 0; count < next;) {
            while (count < next) {
                samples[count++] = draw(population, random);
            }
            estimate = estimate_of(count);
            next = qf_early_stop_next_size(&estimate, samples, AVAILABLE, BOUND);
        }
        covered += (estimate.ci_low <= 1 && 1 <= estimate.ci_high) / (double)trials;
        within += (fabs(estimate.mean - 1) <= BOUND) / (double)trials;
        points += (double)estimate.n / trials;
    }
    if (test_is_long()) {
        printf("| %s | %.0f | %.1f%% | %.1f%% |\n", population->name, points, 100 * covered,
               100 * within);
        fflush(stdout);
    }
    double coverage = population->least_coverage, bounded = population->least_within_bound;
    ck_assert_double_ge(covered, coverage - 3 * sqrt(coverage * (1 - coverage) / trials));
    ck_assert_double_ge(within, bounded - 3 * sqrt(bounded * (1 - bounded) / trials));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_first_look_has_seen_any_phase_as_large_as_the_error);
    tcase_add_test(tests, the_next_look_is_at_the_size_needed_within_limits);
    tcase_add_test(tests, a_tight_interval_of_skewed_samples_does_not_stop);
    tcase_add_test(tests, autocorrelation_pairs_only_neighbours);
    tcase_add_test(tests, every_order_is_as_likely_over_seeds);
    tcase_add_loop_test(tests, coverage_is_as_stated, 0, G_N_ELEMENTS(populations));
}
