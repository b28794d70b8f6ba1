#include <glib.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdio.h>

#include "sampler/change.h"
#include "tests/support/suite.h"

static struct qf_error error;

/*
 * Student's data of 1908: hours of sleep that ten patients gained under two drugs. R's t.test gives
 * the expected values, and the means are 0.75 and 2.33.
 */
static const double first_drug[] = {0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0};
static const double second_drug[] = {1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4};

START_TEST(pairs_give_students_published_interval)
{
    struct qf_change change;
    assert_ok(qf_change_paired(&change, first_drug, second_drug, 10, 0.95, 0.05, &error), &error);
    ck_assert_double_eq_tol(change.difference.low, 0.7001142, 1e-7);
    ck_assert_double_eq_tol(change.difference.high, 2.4598858, 1e-7);
    ck_assert_double_eq_tol(change.p_value, 0.002833, 1e-6);
    ck_assert(change.significant);
    ck_assert_double_eq_tol(change.relative.mean, 1.58 / 0.75, 1e-12);
    ck_assert_double_eq_tol(change.relative.ci_low, 0.7001142 / 0.75, 1e-6);
    /* The variances are 3.200556, 4.009 and, of the differences, 1.512889. */
    ck_assert_double_eq_tol(change.saving, (3.200556 + 4.009) / 1.512889, 1e-5);
    ck_assert_double_eq_tol(change.correlation, 0.7951702, 1e-7);
    ck_assert_uint_eq(change.relative.required_n, 932); /* (1.96 * 1.23 / 1.58 / 0.05)^2 = 931.2 */
    /* A's own interval, 0.75 +- 1.28, reaches zero. */
    ck_assert(isinf(change.ratio.low) && isinf(change.ratio.high));
}
END_TEST

START_TEST(unpaired_samples_give_welchs_published_interval)
{
    struct qf_change change;
    assert_ok(qf_change_unpaired(&change, first_drug, 10, second_drug, 10, 0.95, 0.05, &error),
              &error);
    ck_assert_double_eq_tol(change.degrees_of_freedom, 17.776, 1e-3);
    ck_assert_double_eq_tol(change.difference.low, -0.2054832, 1e-7);
    ck_assert_double_eq_tol(change.difference.high, 3.3654832, 1e-7);
    ck_assert_double_eq_tol(change.p_value, 0.07939, 1e-5);
    ck_assert(!change.significant);
    ck_assert(isnan(change.saving));
}
END_TEST

START_TEST(equal_samples_are_no_change_for_certain)
{
    const double a[] = {3, 4, 5, 4};
    struct qf_change change;
    assert_ok(qf_change_paired(&change, a, a, 4, 0.95, 0.05, &error), &error);
    ck_assert(!change.significant && change.relative.sufficient);
    ck_assert(change.relative.ci_low == 0 && change.relative.ci_high == 0 && change.p_value == 1);
    ck_assert(change.ratio.low == 1 && change.ratio.high == 1);
    ck_assert_uint_eq(qf_change_needed(&change, 0), QF_NO_SIZE_SUFFICES);
    ck_assert_int_eq(qf_change_standing(&change, -0.02), QF_ABOVE_LIMIT);
}
END_TEST

START_TEST(the_error_of_the_base_widens_an_interval_where_it_matters)
{
    /* A is 10 +- 4.303 / sqrt 3 = 2.4841, so a gain of exactly 1 is 1 / 12.4841 to 1 / 7.5159. */
    const double a[] = {9, 10, 11}, more[] = {10, 11, 12}, twice[] = {18, 20, 22};
    struct qf_change change;
    assert_ok(qf_change_paired(&change, a, more, 3, 0.95, 0.05, &error), &error);
    ck_assert(change.widened && change.difference.low == 1 && change.difference.high == 1);
    ck_assert_double_eq_tol(change.relative.ci_low, 1 / 12.4841, 1e-5);
    ck_assert_double_eq_tol(change.ratio.low, 1 + 1 / 12.4841, 1e-5);
    ck_assert_double_eq_tol(change.ratio.high, 1 + 1 / 7.5159, 1e-5);
    ck_assert_int_eq(qf_change_standing(&change, 0.080), QF_ABOVE_LIMIT);
    ck_assert_int_eq(qf_change_standing(&change, 0.081), QF_UNDECIDED);
    ck_assert_int_eq(qf_change_standing(&change, 0.133), QF_UNDECIDED);
    ck_assert_int_eq(qf_change_standing(&change, 0.134), QF_BELOW_LIMIT);

    assert_ok(qf_change_paired(&change, a, twice, 3, 0.95, 0.05, &error), &error);
    ck_assert_double_eq_tol(change.ratio.low, 2, 1e-6);
    ck_assert_double_eq_tol(change.ratio.high, 2, 1e-6);
    ck_assert(!change.widened);
    ck_assert_double_eq_tol(change.relative.ci_high, 1.24841, 1e-5);
}
END_TEST

START_TEST(a_base_of_zero_has_only_a_difference)
{
    const double a[] = {0, 0, 0}, b[] = {1, 2, 3};
    struct qf_change change;
    assert_ok(qf_change_paired(&change, a, b, 3, 0.95, 0.05, &error), &error);
    ck_assert(!change.is_relative);
    ck_assert_double_eq_tol(change.difference.high, 2 + 2.4841, 1e-4);
    ck_assert(!qf_change_paired(&change, a, b, 1, 0.95, 0.05, &error));
    assert_contains(error.message, "at least 2 samples");
}
END_TEST

/* Tables of power give 44 pairs, or 86 of each side, for half a deviation at 5% and 90%. */
START_TEST(the_sizes_needed_are_those_of_power_tables)
{
    const double steady[] = {10, 10, 10}, a[] = {9, 10, 11}, b[] = {9.5, 10.5, 11.5};
    struct qf_change change;
    assert_ok(qf_change_paired(&change, steady, b, 3, 0.95, 0.05, &error), &error);
    ck_assert_uint_eq(qf_change_needed(&change, 0), 44);
    assert_ok(qf_change_unpaired(&change, a, 3, b, 3, 0.95, 0.05, &error), &error);
    ck_assert_uint_eq(qf_change_needed(&change, 0), 86);
}
END_TEST

/* A is 1 on average, with a CV of 0.25; B is `factor` A + `shift`, with noise of its own. */
static const struct world {
    const char *name;
    size_t a_count, b_count; /* the samples are paired if the second is 0 */
    double confidence, factor, shift, noise;
    bool is_lognormal;
} worlds[] = {
    {"30 pairs, no change", 30, 0, 0.95, 1, 0, 0.03, false},
    {"5 pairs, no change", 5, 0, 0.95, 1, 0, 0.03, false},
    {"30 pairs, no change, at 99%", 30, 0, 0.99, 1, 0, 0.03, false},
    {"30 pairs, no change, at 80%", 30, 0, 0.80, 1, 0, 0.03, false},
    {"150 lognormal pairs, 2% less", 150, 0, 0.95, 0.98, 0, 0.03, true},
    {"30 pairs, each 1.2 times", 30, 0, 0.95, 1.2, 0, 0.03, false},
    {"30 pairs, each 0.2 more", 30, 0, 0.95, 1, 0.2, 0.03, false},
    {"30 and 30 unpaired, no change", 30, 30, 0.95, 1, 0, 0.03, true},
    {"100 and 10 unpaired, the 10 twice as spread, no change", 100, 10, 0.95, 1, 0, 0.433, false},
    {"30 and 30 unpaired, 1.2 times", 30, 30, 0.95, 1.2, 0, 0.03, false},
};

static double draw(gsl_rng *random, const struct world *world)
{
    double sigma = sqrt(log(1 + 0.25 * 0.25));
    return world->is_lognormal ? gsl_ran_lognormal(random, -sigma * sigma / 2, sigma)
                               : 1 + gsl_ran_gaussian_ziggurat(random, 0.25);
}

static struct qf_change study(gsl_rng *random, const struct world *world)
{
    double a[150] = {0}, b[150];
    bool paired = world->b_count == 0;
    size_t b_count = paired ? world->a_count : world->b_count;
    for (size_t i = 0; i < world->a_count; i++) {
        a[i] = draw(random, world);
    }
    for (size_t i = 0; i < b_count; i++) {
        b[i] = world->factor * (paired ? a[i] : draw(random, world)) + world->shift +
               gsl_ran_gaussian_ziggurat(random, world->noise);
    }
    struct qf_change change;
    if (paired ? !qf_change_paired(&change, a, b, b_count, world->confidence, 0.05, &error)
               : !qf_change_unpaired(&change, a, world->a_count, b, b_count, world->confidence,
                                     0.05, &error)) {
        ck_abort_msg("%s", error.message);
    }
    return change;
}

/* Within four standard errors, and a tenth of the rate for what is only approximate. */
static void assert_rate(double count, double trials, double rate)
{
    ck_assert_double_eq_tol(count / trials, rate, 4 * sqrt(rate * (1 - rate) / trials) + rate / 10);
}

START_TEST(intervals_and_alarms_keep_their_stated_rates)
{
    const struct world *world = &worlds[_i];
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    unsigned trials = test_is_long() ? 200000 : 8000;
    double truth = world->factor + world->shift - 1, rate = 1 - world->confidence;
    double alarms = 0, differences_missed = 0, changes_missed = 0, ratios_missed = 0, failed = 0;
    for (unsigned trial = 0; trial < trials; trial++) {
        struct qf_change change = study(random, world);
        alarms += change.significant;
        differences_missed += truth < change.difference.low || truth > change.difference.high;
        changes_missed += truth < change.relative.ci_low || truth > change.relative.ci_high;
        ratios_missed += 1 + truth < change.ratio.low || 1 + truth > change.ratio.high;
        failed += qf_change_standing(&change, truth) == QF_BELOW_LIMIT;
    }
    gsl_rng_free(random);
    if (test_is_long()) {
        double percent = 100.0 / trials;
        printf("| %s | %.1f%% | %.1f%% | %.1f%% | %.1f%% |\n", world->name, percent * alarms,
               100 - percent * changes_missed, 100 - percent * ratios_missed, percent * failed);
    }
    assert_rate(differences_missed, trials, rate);
    assert_rate(ratios_missed, trials, rate);
    assert_rate(failed, trials, rate / 2);
    ck_assert_double_lt(changes_missed / trials, 1.25 * rate + 4 * sqrt(rate / trials));
    if (truth == 0) {
        assert_rate(alarms, trials, rate);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, pairs_give_students_published_interval);
    tcase_add_test(tests, unpaired_samples_give_welchs_published_interval);
    tcase_add_test(tests, equal_samples_are_no_change_for_certain);
    tcase_add_test(tests, the_error_of_the_base_widens_an_interval_where_it_matters);
    tcase_add_test(tests, a_base_of_zero_has_only_a_difference);
    tcase_add_test(tests, the_sizes_needed_are_those_of_power_tables);
    tcase_add_loop_test(tests, intervals_and_alarms_keep_their_stated_rates, 0,
                        G_N_ELEMENTS(worlds));
}
