#include <glib.h>
#include <math.h>

#include "sampler/series.h"
#include "tests/support/suite.h"

enum { MOST = 40000 };

static double values[MOST];

/* It lives until the next call. */
static const struct qf_series *series_of(size_t count)
{
    static struct qf_series series;
    g_free((void *)series.sorted);
    series = (struct qf_series){values, qf_series_sort(values, count), count};
    return &series;
}

static void count_from_one(size_t count)
{
    for (size_t i = 0; i < count; i++) {
        values[i] = (double)(i + 1);
    }
}

/* Batch means 3, 8, ... 98 have a deviation of 5 sqrt(35); t(19) is 2.093024. */
START_TEST(the_mean_has_the_interval_of_its_batches)
{
    count_from_one(100);
    struct qf_bounded mean = qf_series_mean(series_of(100), 0.95);
    ck_assert_double_eq(mean.value, 50.5);
    ck_assert_double_eq_tol(mean.high - mean.value, 2.093024 * 5 * sqrt(35.0 / 20), 1e-4);
}
END_TEST

START_TEST(a_quantile_is_one_of_the_values)
{
    count_from_one(100);
    ck_assert_double_eq(qf_series_quantile(series_of(100), 0.07, 0.95).value, 7);
    ck_assert_double_eq(qf_series_quantile(series_of(100), 0.99, 0.95).value, 99);
    ck_assert_double_eq(qf_series_quantile(series_of(100), 0.995, 0.95).value, 100);
}
END_TEST

START_TEST(a_short_series_claims_no_bound)
{
    count_from_one(100);
    ck_assert_double_infinite(qf_series_quantile(series_of(100), 0.99, 0.95).high);
    ck_assert_double_infinite(qf_series_mean(series_of(19), 0.95).high);
}
END_TEST

/* Wilson's bound for none in n is z^2 / (n + z^2). */
START_TEST(a_limit_that_was_never_passed_may_still_be)
{
    count_from_one(100);
    struct qf_bounded share = qf_series_share_above(series_of(100), 100, 0.95);
    ck_assert_double_eq(share.value, 0);
    ck_assert_double_eq_tol(share.high, 3.841459 / 103.841459, 1e-6);
}
END_TEST

START_TEST(an_infinite_value_counts_in_the_tail)
{
    count_from_one(100);
    values[0] = values[1] = INFINITY;
    ck_assert_double_infinite(qf_series_mean(series_of(100), 0.95).value);
    ck_assert_double_infinite(qf_series_quantile(series_of(100), 0.99, 0.95).value);
    ck_assert_double_eq(qf_series_quantile(series_of(100), 0.5, 0.95).value, 52);
}
END_TEST

static bool covers(struct qf_bounded estimate, double truth)
{
    return estimate.low <= truth && truth <= estimate.high;
}

/*
 * M/M/1 at a load of 0.7, by Lindley's recursion: times in the system are exponential with the mean
 * 1 / 0.3. Intervals that took them as independent would cover it about 3 times in 10.
 */
START_TEST(intervals_cover_the_times_of_a_queue)
{
    enum { RUNS = 100, LEAST_COVERED = 85 };
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    unsigned means = 0, tails = 0;
    for (unsigned run = 0; run < RUNS; run++) {
        double time = 0;
        for (size_t i = 0; i < MOST; i++) {
            time = fmax(time + log(1 - g_rand_double(random)) / 0.7, 0);
            values[i] = time -= log(1 - g_rand_double(random));
        }
        const struct qf_series *series = series_of(MOST);
        means += covers(qf_series_mean(series, 0.95), 1 / 0.3);
        tails += covers(qf_series_quantile(series, 0.99, 0.95), log(100) / 0.3);
    }
    ck_assert_uint_ge(means, LEAST_COVERED);
    ck_assert_uint_ge(tails, LEAST_COVERED);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_mean_has_the_interval_of_its_batches);
    tcase_add_test(tests, a_quantile_is_one_of_the_values);
    tcase_add_test(tests, a_short_series_claims_no_bound);
    tcase_add_test(tests, a_limit_that_was_never_passed_may_still_be);
    tcase_add_test(tests, an_infinite_value_counts_in_the_tail);
    tcase_add_test(tests, intervals_cover_the_times_of_a_queue);
}
