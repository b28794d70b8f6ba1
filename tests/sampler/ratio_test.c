#include <glib.h>
#include <math.h>

#include "sampler/ratio.h"
#include "tests/support/suite.h"

enum { COUNT = 100 };

static double tops[COUNT], bottoms[COUNT];

static void set_bottoms(size_t count, double value)
{
    for (size_t i = 0; i < COUNT; i++) {
        bottoms[i] = i < count ? value : 0;
    }
}

/* At 95%. Its mean is NaN if the interval cannot be mended. */
static struct qf_estimate estimate_of(bool is_share, bool mend)
{
    double terms[COUNT] = {0};
    struct qf_ratio ratio = {tops, bottoms, COUNT, is_share};
    struct qf_estimate estimate;
    struct qf_error error;
    ck_assert(qf_ratio_add_terms(&ratio, terms));
    assert_ok(qf_estimate_compute(&estimate, terms, COUNT, 0.95, 0.05, &error), &error);
    if (mend && !qf_ratio_mend_interval(&ratio, &estimate)) {
        estimate.mean = NAN;
    }
    return estimate;
}

START_TEST(a_common_event_keeps_students_interval)
{
    for (size_t i = 0; i < COUNT; i++) {
        tops[i] = (double)(10 + i % 7);
        bottoms[i] = (double)(50 + i % 3);
    }
    struct qf_estimate plain = estimate_of(_i, false), mended = estimate_of(_i, true);
    ck_assert_double_eq_tol(mended.ci_low, plain.ci_low, 1e-12);
    ck_assert_double_eq_tol(mended.ci_high, plain.ci_high, 1e-12);
    ck_assert_double_eq_tol(mended.rel_error, plain.rel_error, 1e-12);
}
END_TEST

START_TEST(one_sample_with_a_bottom_gives_no_estimate)
{
    set_bottoms(1, 3);
    tops[0] = 600;
    ck_assert_double_nan(estimate_of(false, true).mean);
}
END_TEST

/* Latencies of 200 and 210 have a standard error of 5, and t is 12.7062 for one degree. */
START_TEST(samples_with_no_bottom_add_no_degrees_of_freedom)
{
    set_bottoms(2, 1);
    tops[0] = 200;
    tops[1] = 210;
    struct qf_estimate latency = estimate_of(false, true);
    ck_assert_double_eq_tol(latency.mean, 205, 1e-9);
    ck_assert_double_eq_tol(latency.ci_low, 205 - 12.7062 * 5, 1e-3);
    ck_assert_double_eq_tol(latency.ci_high, 205 + 12.7062 * 5, 1e-3);
}
END_TEST

/* Wilson's 95% interval for 1 of 100 ends at 0.0545. Student's would be 0.07 +- 0.139. */
START_TEST(an_event_in_one_sample_may_be_five_times_as_common)
{
    set_bottoms(COUNT, 1);
    tops[40] = 7;
    struct qf_estimate rate = estimate_of(false, true);
    ck_assert_double_eq(rate.ci_low, 0);
    ck_assert_double_eq_tol(rate.ci_high, 7 * 0.0545, 7 * 0.00005);
}
END_TEST

/* As a core's idle cycles for each instruction, if it sleeps through half of the units. */
START_TEST(tops_with_no_bottom_make_an_event_common)
{
    set_bottoms(COUNT / 2, 1);
    for (size_t i = COUNT / 2 - 1; i < COUNT; i++) {
        tops[i] = 1;
    }
    /* The ratio is 51/50. Its residuals are near 1 or -1, so its standard error is near 10/50. */
    ck_assert_double_eq_tol(estimate_of(false, true).ci_high, 1.02 + 2.01 * 0.2, 0.01);
}
END_TEST

/* Wilson's interval for 0 of 100 ends at 1.96^2 / (100 + 1.96^2) = 0.0370. */
START_TEST(a_share_that_never_varied_is_not_certain)
{
    set_bottoms(COUNT, 20);
    struct qf_estimate never = estimate_of(true, true);
    ck_assert_double_eq(never.ci_low, 0);
    ck_assert_double_eq_tol(never.ci_high, 0.0370, 0.00005);
    memcpy(tops, bottoms, sizeof tops);
    struct qf_estimate always = estimate_of(true, true);
    ck_assert_double_eq_tol(always.ci_low, 1 - 0.0370, 0.00005);
    ck_assert_double_eq(always.ci_high, 1);
}
END_TEST

START_TEST(a_share_that_came_out_above_1_stays_in_its_interval)
{
    set_bottoms(COUNT, 2);
    memcpy(tops, bottoms, sizeof tops);
    tops[0] = 3;
    struct qf_estimate share = estimate_of(true, true);
    ck_assert_double_eq_tol(share.mean, 201.0 / 200, 1e-12);
    ck_assert(share.ci_low < 1 && share.ci_high == share.mean);
}
END_TEST

/* A share of 0.5 in 2% of all units. In 0.98^100 = 13% of samples, Student's interval is 0 to 0. */
START_TEST(the_interval_of_a_rare_share_covers_it)
{
    GRand *random = g_rand_new_with_seed(1);
    unsigned covered[2] = {0};
    set_bottoms(COUNT, 2);
    for (unsigned trial = 0; trial < 2000; trial++) {
        for (size_t i = 0; i < COUNT; i++) {
            tops[i] = g_rand_double(random) < 0.02;
        }
        for (unsigned mend = 0; mend < 2; mend++) {
            struct qf_estimate share = estimate_of(true, mend);
            covered[mend] += share.ci_low <= 0.01 && 0.01 <= share.ci_high;
        }
    }
    g_rand_free(random);
    ck_assert_uint_lt(covered[0], 1800);
    ck_assert_uint_ge(covered[1], 1900);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_common_event_keeps_students_interval, 0, 2);
    tcase_add_test(tests, one_sample_with_a_bottom_gives_no_estimate);
    tcase_add_test(tests, samples_with_no_bottom_add_no_degrees_of_freedom);
    tcase_add_test(tests, an_event_in_one_sample_may_be_five_times_as_common);
    tcase_add_test(tests, tops_with_no_bottom_make_an_event_common);
    tcase_add_test(tests, a_share_that_never_varied_is_not_certain);
    tcase_add_test(tests, a_share_that_came_out_above_1_stays_in_its_interval);
    tcase_add_test(tests, the_interval_of_a_rare_share_covers_it);
}
