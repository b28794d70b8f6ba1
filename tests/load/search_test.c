/* The searches, against a server that is a formula. */
#include <glib.h>
#include <math.h>

#include "qflex/load/search.h"
#include "tests/support/suite.h"

#define CAPACITY 10000.0
#define PRECISION 0.02

static double highest_passing;
static unsigned probes;

/* Its value is the rate at which an M/M/1 queue goes idle, which is highest at half the capacity.
 */
static bool probe_formula(struct qf_probe *probe, double rate, void *context,
                          struct qf_error *error)
{
    (void)context, (void)error;
    ck_assert_double_ge(rate, 1);
    ck_assert_uint_lt(++probes, 30);
    *probe = (struct qf_probe){rate < CAPACITY, rate <= highest_passing, fmin(rate, CAPACITY),
                               rate * (1 - rate / CAPACITY)};
    return true;
}

static const struct qf_prober prober = {probe_formula, NULL, PRECISION};

static struct qf_bracket highest_from(double guess, double highest)
{
    struct qf_bracket bracket;
    struct qf_error error;
    highest_passing = highest;
    probes = 0;
    assert_ok(qf_search_highest(&bracket, &prober, guess, 0.15, &error), &error);
    return bracket;
}

static const double guesses[] = {20, 5000, 7770, 9000, 1e6};

START_TEST(the_highest_rate_is_bracketed_from_any_guess)
{
    struct qf_bracket bracket = highest_from(guesses[_i], 7777);
    ck_assert_double_le(bracket.passed, 7777);
    ck_assert_double_gt(bracket.failed, 7777);
    ck_assert_double_le(bracket.failed, bracket.passed * (1 + PRECISION));
}
END_TEST

START_TEST(a_search_gives_up_at_both_ends)
{
    struct qf_bracket none = highest_from(9000, 0), all = highest_from(9000, INFINITY);
    ck_assert_double_eq(none.passed, 0);
    ck_assert_double_eq(none.failed, 90);
    ck_assert_double_eq(all.failed, 0);
    ck_assert_double_ge(all.passed, 9e6);
}
END_TEST

START_TEST(going_down_stops_at_the_first_rate_that_passes)
{
    struct qf_bracket bracket = {8000, 8100};
    struct qf_error error;
    highest_passing = 7700; /* 8000, then 2% less twice: 7840 and 7690 */
    assert_ok(qf_search_down(&bracket, &prober, &error), &error);
    ck_assert_double_eq(bracket.passed, 7690);
    ck_assert_double_eq(bracket.failed, 7840);
}
END_TEST

START_TEST(going_far_down_comes_back_to_the_highest)
{
    struct qf_bracket bracket = {8000, 8100};
    struct qf_error error;
    highest_passing = 6500;
    assert_ok(qf_search_down(&bracket, &prober, &error), &error);
    ck_assert_double_le(bracket.passed, 6500);
    ck_assert_double_ge(bracket.passed, 6500 / (1 + 1.5 * PRECISION));
}
END_TEST

static struct qf_match match_of(double wanted)
{
    struct qf_match match;
    struct qf_error error;
    assert_ok(qf_search_match(&match, &prober, CAPACITY, wanted, &error), &error);
    return match;
}

/* Both 2000 and 8000 give 1600. */
START_TEST(of_two_matches_the_higher_is_taken)
{
    struct qf_match match = match_of(1600);
    ck_assert(match.found);
    ck_assert_double_eq_tol(match.rate, 8000, 8000 * PRECISION);
}
END_TEST

/* 9700 and 300 give 291, and 9000 is the highest of the first rates tried that keeps up. */
START_TEST(a_match_close_to_the_capacity_is_found)
{
    struct qf_match match = match_of(291);
    ck_assert(match.found);
    ck_assert_double_eq_tol(match.rate, 9700, 9700 * PRECISION);
}
END_TEST

START_TEST(a_value_that_no_rate_gives_is_not_matched)
{
    struct qf_match match = match_of(4000);
    ck_assert(!match.found);
    ck_assert_double_eq_tol(match.most, 4500 * 0.55, 1e-6);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, the_highest_rate_is_bracketed_from_any_guess, 0,
                        G_N_ELEMENTS(guesses));
    tcase_add_test(tests, a_search_gives_up_at_both_ends);
    tcase_add_test(tests, going_down_stops_at_the_first_rate_that_passes);
    tcase_add_test(tests, going_far_down_comes_back_to_the_highest);
    tcase_add_test(tests, of_two_matches_the_higher_is_taken);
    tcase_add_test(tests, a_match_close_to_the_capacity_is_found);
    tcase_add_test(tests, a_value_that_no_rate_gives_is_not_matched);
}
