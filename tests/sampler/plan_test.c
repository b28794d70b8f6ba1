#include "sampler/plan.h"
#include "tests/support/suite.h"

static struct qf_error error;

static struct qf_plan plan_of(uint64_t population, uint64_t count, uint64_t seed)
{
    struct qf_plan plan;
    assert_ok(qf_plan_systematic(&plan, population, count, seed, &error), &error);
    return plan;
}

START_TEST(each_interval_holds_one_position)
{
    struct qf_plan plan = plan_of(1000, 30, 1);
    ck_assert(plan.count == 30 && plan.interval == 33 && plan.offset < 33);
    for (uint64_t i = 0; i < 30; i++) {
        ck_assert_uint_eq(qf_plan_position(&plan, i), 33 * i + plan.offset);
    }
}
END_TEST

START_TEST(full_sample_takes_every_step)
{
    struct qf_plan plan = plan_of(7, 7, 99);
    ck_assert(qf_plan_position(&plan, 0) == 0 && qf_plan_position(&plan, 6) == 6);
}
END_TEST

START_TEST(offset_follows_the_published_splitmix64_sequence)
{
    ck_assert_uint_eq(plan_of(UINT64_MAX, 1, 0).offset, 0xe220a8397b1dcdaf);
    ck_assert_uint_eq(plan_of(UINT64_MAX, 1, 1234567).offset, 6457827717110365317);
}
END_TEST

START_TEST(offsets_of_neighbouring_seeds_are_uniform)
{
    /* In the wide interval, a plain remainder would put half of the draws in the first third. */
    uint64_t third = _i ? 1ULL << 62 : 1;
    unsigned hits[3] = {0};
    for (uint64_t seed = 0; seed < 9000; seed++) {
        hits[plan_of(3 * third, 1, seed).offset / third]++;
    }
    for (size_t i = 0; i < 3; i++) {
        ck_assert_double_eq_tol(hits[i], 3000, 4 * 45); /* sqrt(9000 * 1/3 * 2/3) = 45 */
    }
}
END_TEST

START_TEST(count_must_fit_the_population)
{
    struct qf_plan plan;
    ck_assert(!qf_plan_systematic(&plan, 10, 0, 1, &error));
    ck_assert(!qf_plan_systematic(&plan, 10, 11, 1, &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, "11 samples do not fit in a population of 10");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, offsets_of_neighbouring_seeds_are_uniform, 0, 2);
    tcase_add_test(tests, each_interval_holds_one_position);
    tcase_add_test(tests, full_sample_takes_every_step);
    tcase_add_test(tests, offset_follows_the_published_splitmix64_sequence);
    tcase_add_test(tests, count_must_fit_the_population);
}
