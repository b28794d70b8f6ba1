/* qflex-load's keys and arrivals, against their distributions. */
#include <glib.h>
#include <gsl/gsl_cdf.h>
#include <math.h>

#include "tests/support/suite.h"
#include "workloads/programs/qflex-load/arrivals.h"
#include "workloads/programs/qflex-load/keys.h"
#include "workloads/programs/qflex-load/system.h"

static const double skews[] = {0, 0.3, 0.9, 0.999999, 1, 1.5, 2.5};

START_TEST(keys_follow_zipfs_law)
{
    enum { KEYS = 60, STRIDE = 37, DRAWS = 500000 }; /* 60 x 0.618 = 37.08 */
    struct qf_key_space keys;
    struct qf_random random = qf_random_stream(1, 0);
    double seen[KEYS] = {0}, total_weight = 0, chi_squared = 0;
    qf_key_space_init(&keys, KEYS, skews[_i]);
    for (int i = 0; i < DRAWS; i++) {
        seen[qf_key_space_draw(&keys, &random)]++;
    }
    for (int rank = 1; rank <= KEYS; rank++) {
        total_weight += pow(rank, -skews[_i]);
    }
    for (int rank = 1; rank <= KEYS; rank++) {
        double expected = DRAWS * pow(rank, -skews[_i]) / total_weight;
        chi_squared += pow(seen[(rank - 1) * STRIDE % KEYS] - expected, 2) / expected;
    }
    ck_assert_double_lt(chi_squared, gsl_cdf_chisq_Qinv(0.001, KEYS - 1));
}
END_TEST

START_TEST(every_key_is_drawn_whatever_their_count)
{
    struct qf_random random = qf_random_stream(1, 0);
    for (unsigned count = 1; count < 64; count++) {
        struct qf_key_space keys;
        uint64_t seen = 0;
        qf_key_space_init(&keys, count, 0.5);
        for (int i = 0; i < 3000; i++) {
            seen |= UINT64_C(1) << qf_key_space_draw(&keys, &random);
        }
        ck_assert_uint_eq(seen, (UINT64_C(1) << count) - 1);
    }
}
END_TEST

START_TEST(the_top_key_of_four_billion_has_its_share)
{
    enum { DRAWS = 200000 };
    struct qf_key_space keys;
    struct qf_random random = qf_random_stream(1, 0);
    double top = 0, expected = DRAWS / (log(0x1p32) + 0.5772157); /* the harmonic sum */
    qf_key_space_init(&keys, UINT64_C(1) << 32, 1);
    for (int i = 0; i < DRAWS; i++) {
        top += qf_key_space_draw(&keys, &random) == 0;
    }
    ck_assert_double_eq_tol(top, expected, 4 * sqrt(expected));
}
END_TEST

START_TEST(gaps_are_exponential_and_independent)
{
    enum { GAPS = 200000, BINS = 10, START_NS = 5000 };
    const double mean_ns = 40000, expected = (double)GAPS / 2 / (BINS * BINS);
    struct qf_arrivals arrivals = {0};
    qf_arrivals_start_open(&arrivals, (struct qf_span){START_NS, QF_NEVER, GAPS}, 25000,
                           qf_random_stream(1, 1));
    /* Pairs of neighbouring gaps, each by its decile, should fill a square evenly. */
    double seen[BINS * BINS] = {0}, chi_squared = 0;
    uint64_t last_ns = START_NS;
    for (int i = 0, cell = 0; i < GAPS; i++) {
        uint64_t due_ns = qf_arrivals_take(&arrivals);
        double share = gsl_cdf_exponential_P((double)(due_ns - last_ns), mean_ns);
        cell = cell % BINS * BINS + (int)(BINS * share);
        seen[cell] += i % 2;
        last_ns = due_ns;
    }
    for (int cell = 0; cell < BINS * BINS; cell++) {
        chi_squared += pow(seen[cell] - expected, 2) / expected;
    }
    ck_assert_double_lt(chi_squared, gsl_cdf_chisq_Qinv(0.001, BINS * BINS - 1));
    ck_assert_double_eq_tol((double)last_ns / GAPS, mean_ns, 4 * mean_ns / sqrt(GAPS));
    ck_assert_uint_eq(arrivals.next_ns, QF_NEVER);
}
END_TEST

START_TEST(gaps_under_a_nanosecond_keep_their_rate)
{
    struct qf_arrivals arrivals = {0};
    qf_arrivals_start_open(&arrivals, (struct qf_span){0, 100000, QF_NEVER}, 1e9,
                           qf_random_stream(1, 1));
    int count = 0;
    for (; arrivals.next_ns != QF_NEVER; count++) {
        qf_arrivals_take(&arrivals);
    }
    ck_assert_double_eq_tol(count, 100000, 4 * sqrt(100000));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, keys_follow_zipfs_law, 0, G_N_ELEMENTS(skews));
    tcase_add_test(tests, every_key_is_drawn_whatever_their_count);
    tcase_add_test(tests, the_top_key_of_four_billion_has_its_share);
    tcase_add_test(tests, gaps_are_exponential_and_independent);
    tcase_add_test(tests, gaps_under_a_nanosecond_keep_their_rate);
}
