#include <glib.h>
#include <math.h>

#include "sampler/estimate.h"
#include "sampler/plan.h"
#include "tests/support/suite.h"

static uint64_t *positions_of(struct qf_plan plan, uint64_t count)
{
    uint64_t *positions = g_new(uint64_t, count);
    qf_plan_nested(&plan, count, positions);
    return positions;
}

START_TEST(the_first_samples_are_the_systematic_ones)
{
    g_autofree uint64_t *positions = positions_of((struct qf_plan){5, 100, 70}, 23);
    for (uint64_t i = 0; i < 5; i++) {
        ck_assert_uint_eq(positions[i], 100 * i + 70);
    }
}
END_TEST

/* 70 + 50, 25, 75, 12, 62, 37 and 87, which are 1/2, 1/4, 3/4, 1/8, 5/8, 3/8 and 7/8 of 100. */
START_TEST(each_pass_shifts_by_the_next_van_der_corput_fraction)
{
    static const uint64_t within[] = {70, 20, 95, 45, 82, 32, 7, 57};
    g_autofree uint64_t *positions = positions_of((struct qf_plan){5, 100, 70}, 40);
    for (size_t pass = 0; pass < G_N_ELEMENTS(within); pass++) {
        unsigned intervals = 0;
        for (size_t i = 5 * pass; i < 5 * pass + 5; i++) {
            ck_assert_uint_eq(positions[i] % 100, within[pass]);
            intervals |= 1U << positions[i] / 100;
        }
        ck_assert_uint_eq(intervals, 0x1f);
    }
}
END_TEST

START_TEST(a_larger_sample_holds_every_smaller_one)
{
    struct qf_plan plan = {7, 13, 4};
    g_autofree uint64_t *all = positions_of(plan, 91);
    for (uint64_t count = 1; count < 91; count++) {
        g_autofree uint64_t *some = positions_of(plan, count);
        ck_assert_mem_eq(some, all, count * sizeof *some);
    }
}
END_TEST

START_TEST(a_full_sample_takes_each_step_once)
{
    for (uint64_t count = 1; count <= 9; count++) {
        for (uint64_t interval = 1; interval <= 33; interval++) {
            struct qf_plan plan = {count, interval, interval / 3};
            uint64_t steps = count * interval;
            ck_assert_uint_eq(qf_plan_capacity(&plan), steps);
            g_autofree uint64_t *positions = positions_of(plan, steps);
            g_autofree bool *taken = g_new0(bool, steps);
            for (uint64_t i = 0; i < steps; i++) {
                ck_assert(positions[i] < steps && !taken[positions[i]]);
                taken[positions[i]] = true;
            }
        }
    }
}
END_TEST

/* The first k of van der Corput's points leave no gap above 2 / k; rounding adds one interval. */
START_TEST(a_pass_that_is_cut_short_is_evenly_spread)
{
    enum { INTERVALS = 150 };
    g_autofree uint64_t *positions = positions_of((struct qf_plan){INTERVALS, 10, 3}, 300);
    bool taken[INTERVALS] = {0};
    for (unsigned k = 1; k <= INTERVALS; k++) {
        taken[positions[INTERVALS + k - 1] / 10] = true;
        for (unsigned i = 0, empty = 0; i < 2 * INTERVALS; i++) {
            empty = taken[i % INTERVALS] ? 0 : empty + 1;
            ck_assert_uint_le(empty, 2 * INTERVALS / k);
        }
    }
}
END_TEST

START_TEST(each_interval_is_as_likely_to_get_the_first_added_sample)
{
    unsigned hits[3] = {0};
    for (uint64_t seed = 0; seed < 9000; seed++) {
        struct qf_error error;
        struct qf_plan plan;
        assert_ok(qf_plan_systematic(&plan, 3000000, 3, seed, &error), &error);
        g_autofree uint64_t *positions = positions_of(plan, 4);
        hits[positions[3] / 1000000]++;
    }
    for (size_t i = 0; i < 3; i++) {
        ck_assert_double_eq_tol(hits[i], 3000, 4 * 45); /* sqrt(9000 * 1/3 * 2/3) = 45 */
    }
}
END_TEST

START_TEST(scattered_samples_keep_their_intervals_and_stay_apart)
{
    struct qf_plan plan = {7, 13, 4};
    g_autofree uint64_t *even = positions_of(plan, 91), *all = positions_of(plan, 91);
    g_autofree uint64_t *some = positions_of(plan, 10);
    qf_plan_scatter(&plan, 1, 91, all);
    qf_plan_scatter(&plan, 1, 10, some);
    ck_assert_mem_eq(some, all, 10 * sizeof *some);
    bool taken[91] = {false};
    for (size_t i = 0; i < 91; i++) {
        ck_assert_uint_eq(all[i] / 13, even[i] / 13);
        ck_assert(!taken[all[i]]);
        taken[all[i]] = true;
    }
}
END_TEST

/* Evenly spaced samples of a wave as long as their interval are all equal, and so all miss. */
START_TEST(scattered_samples_cover_the_mean_of_a_wave_at_their_own_period)
{
    enum { SEEDS = 4000, COUNT = 60, PERIOD = 1000 };
    unsigned held = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct qf_plan plan = {COUNT, PERIOD, seed % PERIOD};
        g_autofree uint64_t *positions = positions_of(plan, COUNT);
        qf_plan_scatter(&plan, seed, COUNT, positions);
        double samples[COUNT];
        for (size_t i = 0; i < COUNT; i++) {
            samples[i] = 2 + sin(2 * G_PI * (double)positions[i] / PERIOD);
        }
        struct qf_estimate estimate;
        struct qf_error error;
        held += qf_estimate_compute(&estimate, samples, COUNT, 0.95, 0.05, &error) &&
                estimate.ci_low <= 2 && 2 <= estimate.ci_high;
    }
    ck_assert_double_eq_tol((double)held / SEEDS, 0.95, 0.014); /* four standard errors */
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_first_samples_are_the_systematic_ones);
    tcase_add_test(tests, each_pass_shifts_by_the_next_van_der_corput_fraction);
    tcase_add_test(tests, a_larger_sample_holds_every_smaller_one);
    tcase_add_test(tests, scattered_samples_keep_their_intervals_and_stay_apart);
    tcase_add_test(tests, scattered_samples_cover_the_mean_of_a_wave_at_their_own_period);
    tcase_add_test(tests, a_full_sample_takes_each_step_once);
    tcase_add_test(tests, a_pass_that_is_cut_short_is_evenly_spread);
    tcase_add_test(tests, each_interval_is_as_likely_to_get_the_first_added_sample);
}
