/* The speed-up of balanced work: its value by hand, and how often its intervals hold the truth. */
#include <glib.h>

#include "sampler/speedup.h"
#include "tests/sampler/populations.h"

enum { JOBS = 4, MOST_ROWS = 61 };

static struct qf_speedup speedup_of(const double *baseline, const double *machine, size_t jobs,
                                    size_t rows)
{
    struct qf_speedup speedup;
    static struct qf_error error;
    if (!qf_speedup_paired(&speedup, &(struct qf_paired_rates){baseline, machine, jobs, rows}, 0.95,
                           &error)) {
        ck_abort_msg("%s", error.message);
    }
    return speedup;
}

/*
 * Job 0 goes from a mean of 2 to 4, and job 1 stays at 10, so their times are 0.5 and 1, and the
 * speed-up is 1 / 0.75. The sum of the rates would say 14 / 12.
 *
 * Job 0's residuals are (1 - 0.5 * 3) / 4, 0 and (3 - 0.5 * 5) / 4, and job 1's are -0.1, 0 and
 * 0.1. Their means are -0.1125, 0 and 0.1125, which times (4 / 3)^2 have a deviation of 0.2.
 * Student's t for 2 degrees of freedom is 4.302653.
 */
static const double slow[] = {1, 2, 3, 9, 10, 11}, fast[] = {3, 4, 5, 10, 10, 10};
#define MARGIN (4.302653 * 0.2 / sqrt(3))

START_TEST(each_job_counts_by_its_time_and_not_by_its_rate)
{
    struct qf_speedup speedup = speedup_of(slow, fast, 2, 3);
    ck_assert_double_eq_tol(speedup.value, 4.0 / 3, 1e-12);
    ck_assert_double_eq_tol(speedup.ci_low, 4.0 / 3 - MARGIN, 1e-6);
    ck_assert_double_eq_tol(speedup.ci_high, 4.0 / 3 + MARGIN, 1e-6);
    ck_assert_uint_eq(speedup.n, 3);
    qf_speedup_release(&speedup);
}
END_TEST

START_TEST(a_gain_in_proportion_has_no_error_however_the_rates_vary)
{
    struct qf_speedup speedup = speedup_of((double[]){1, 0, 8}, (double[]){1.25, 0, 10}, 1, 3);
    ck_assert_double_eq_tol(speedup.ci_low, 1.25, 1e-12);
    ck_assert_double_eq_tol(speedup.ci_high, 1.25, 1e-12);
    qf_speedup_release(&speedup);
}
END_TEST

static struct qf_speedup mean_of(struct qf_speedup first, struct qf_speedup second)
{
    struct qf_speedup mean;
    static struct qf_error error;
    if (!qf_speedup_mean(&mean, (struct qf_speedup[]){first, second}, 2, &error)) {
        ck_abort_msg("%s", error.message);
    }
    qf_speedup_release(&first);
    qf_speedup_release(&second);
    qf_speedup_release(&mean);
    return mean;
}

START_TEST(a_mean_gains_nothing_from_a_copy_and_all_from_opposite_errors)
{
    static const double slow_reversed[] = {3, 2, 1, 11, 10, 9},
                        fast_reversed[] = {5, 4, 3, 10, 10, 10};
    struct qf_speedup mean = mean_of(speedup_of(slow, fast, 2, 3), speedup_of(slow, fast, 2, 3));
    ck_assert_double_eq_tol(mean.ci_high, 4.0 / 3 + MARGIN, 1e-6);
    mean = mean_of(speedup_of(slow, fast, 2, 3), speedup_of(slow_reversed, fast_reversed, 2, 3));
    ck_assert_double_eq_tol(mean.ci_high, 4.0 / 3, 1e-12);
}
END_TEST

/* The second is exactly 2, so the mean is 5 / 3, with half of the first's margin. */
START_TEST(a_mean_of_unlike_sizes_takes_the_mean_margin)
{
    struct qf_speedup mean =
        mean_of(speedup_of(slow, fast, 2, 3), speedup_of((double[]){1, 2}, (double[]){2, 4}, 1, 2));
    ck_assert_double_eq_tol(mean.value, 5.0 / 3, 1e-12);
    ck_assert_double_eq_tol(mean.ci_low, 5.0 / 3 - MARGIN / 2, 1e-6);
    ck_assert_uint_eq(mean.n, 2);
}
END_TEST

START_TEST(work_with_no_end_or_no_spread_is_refused)
{
    const double idle[] = {0, 0, 0}, broken[] = {1, NAN, 1};
    const struct qf_paired_rates cases[] = {{slow, idle, 1, 3},
                                            {idle, fast, 1, 3},
                                            {slow, broken, 1, 3},
                                            {slow, fast, 1, 1},
                                            {slow, fast, 0, 3}};
    struct qf_speedup speedup;
    struct qf_error error;
    ck_assert(!qf_speedup_paired(&speedup, &cases[_i], 0.95, &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    qf_speedup_release(&speedup);
}
END_TEST

/*
 * Two libraries, of means 0.4 and 1.5, whose points have a lognormal rate with a CV of 0.3. Every
 * job of a library shares that rate in a row, and its gain there: 10% and 2% on average, with a
 * deviation of 3%. Each job has some noise of its own too.
 */
static const double means[] = {0.4, 1.5}, gains[] = {1.10, 1.02};

struct libraries {
    double baseline[2][MOST_ROWS], machine[2][MOST_ROWS];
};

static struct libraries draw_libraries(gsl_rng *random)
{
    const double sigma = 0.3;
    struct libraries drawn;
    for (size_t k = 0; k < 2; k++) {
        for (size_t row = 0; row < MOST_ROWS; row++) {
            double rate = means[k] * gsl_ran_lognormal(random, -sigma * sigma / 2, sigma);
            drawn.baseline[k][row] = rate;
            drawn.machine[k][row] = rate * (gains[k] + gsl_ran_gaussian_ziggurat(random, 0.03));
        }
    }
    return drawn;
}

/* The first `of_first` jobs are of library 0. */
static struct qf_speedup draw_mix(const struct libraries *drawn, size_t of_first, size_t rows,
                                  gsl_rng *random)
{
    double baseline[JOBS * MOST_ROWS], machine[JOBS * MOST_ROWS];
    for (size_t i = 0; i < JOBS * rows; i++) {
        size_t library = i / rows >= of_first;
        baseline[i] = drawn->baseline[library][i % rows];
        machine[i] = drawn->machine[library][i % rows] * gsl_ran_flat(random, 0.98, 1.02);
    }
    return speedup_of(baseline, machine, JOBS, rows);
}

static bool holds(struct qf_speedup speedup, double truth)
{
    return speedup.ci_low <= truth && truth <= speedup.ci_high;
}

START_TEST(intervals_hold_the_truth_as_often_as_they_say)
{
    const unsigned trials = test_is_long() ? 10000 : 2000;
    const double mixed = 2 / (1 / gains[0] + 1 / gains[1]), mean = (mixed + gains[0]) / 2;
    size_t rows = _i ? MOST_ROWS : 30;
    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    double one = 0, alike = 0, unlike = 0;
    for (unsigned trial = 0; trial < trials; trial++) {
        struct libraries drawn = draw_libraries(random);
        struct qf_speedup first = draw_mix(&drawn, 2, rows, random);
        one += holds(first, mixed);
        alike += holds(mean_of(first, draw_mix(&drawn, JOBS, rows, random)), mean);
        unlike += holds(
            mean_of(draw_mix(&drawn, 2, rows, random), draw_mix(&drawn, JOBS, rows - 5, random)),
            mean);
    }
    gsl_rng_free(random);
    double margin = share_margin(0.95, trials);
    ck_assert_double_eq_tol(one / trials, 0.95, margin);
    ck_assert_double_eq_tol(alike / trials, 0.95, margin);
    ck_assert_double_gt(unlike / trials, 0.95);
    if (test_is_long()) {
        printf("%zu rows: %.4f, %.4f and %.4f\n", rows, one / trials, alike / trials,
               unlike / trials);
    }
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, each_job_counts_by_its_time_and_not_by_its_rate);
    tcase_add_test(tests, a_gain_in_proportion_has_no_error_however_the_rates_vary);
    tcase_add_test(tests, a_mean_gains_nothing_from_a_copy_and_all_from_opposite_errors);
    tcase_add_test(tests, a_mean_of_unlike_sizes_takes_the_mean_margin);
    tcase_add_loop_test(tests, work_with_no_end_or_no_spread_is_refused, 0, 5);
    tcase_add_loop_test(tests, intervals_hold_the_truth_as_often_as_they_say, 0, 2);
}
