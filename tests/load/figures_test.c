/* A trial's figures, from answers and counts that are made up. */
#include <math.h>

#include "qflex/load/figures.h"
#include "tests/qflex/study-tools.h"

enum { ANSWERS = 1000, ROUNDS = 10000 };

static struct qf_recipe recipe;
static struct qf_trial trial;

/*
 * Two cores and a client, at 1 GHz and an IPC of 1, for 10 ms: each core could run 10M
 * instructions, and the client 20M. Latencies are 1 to 1000 us, in a scattered order.
 */
static void make_trial(void)
{
    struct qf_error error;
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    test_write("own/workload.yaml",
               "{run: a, client: qflex-load, programs: [qflex-load], client_cores: 1}");
    const char *path =
        test_write("recipe.yaml", "workload: own\ntarget: {mesh: 2x1, frequency: 1GHz}\n"
                                  "sampling.ipc: 1\nload.objective: p90 < 910us\n");
    assert_ok(qf_recipe_load(&recipe, path, (char *[]){NULL}, &error), &error);
    trial = (struct qf_trial){.rounds = ROUNDS,
                              .tally = {.instructions = {8000000, 2000000, 5000000},
                                        .user_instructions = {2000000, 1000000, 4000000},
                                        .idle_entries = {100, 300, 900}},
                              .latencies = g_array_new(false, false, sizeof(double)),
                              .client_delays = g_array_new(false, true, sizeof(double))};
    for (unsigned i = 0; i < ANSWERS; i++) {
        double latency = (i * 387 % ANSWERS + 1) / 1e6;
        g_array_append_val(trial.latencies, latency);
    }
    g_array_set_size(trial.client_delays, ANSWERS);
}

static json_t *figures_at(double rate)
{
    return qf_trial_figures(
        &trial,
        &(struct qf_trial_plan){.recipe = &recipe, .offer = qf_offer_of_rate(&recipe, rate)});
}

START_TEST(counts_become_rates_and_shares)
{
    static const struct {
        const char *name;
        double value;
    } expected[] = {{"per_second", 1000 / 0.01},
                    {"in_flight", 500.5e-6 * 1000 / 0.01},
                    {"user_instructions_per_request", 3000},
                    {"instructions_per_request", 10000},
                    {"busy_seconds_per_request", 1e-5},
                    {"kernel_share", 0.7},
                    {"idle_rate", 200 / 0.01},
                    {"busy_share", 0.5},
                    {"busiest_core_share", 0.8},
                    {"client_busy_share", 0.25},
                    {"latency.mean.value", 500.5e-6},
                    {"latency.p99.value", 990e-6},
                    {"objective.latency.value", 900e-6}};
    json_auto_t *figures = figures_at(1e5);
    for (size_t i = 0; i < G_N_ELEMENTS(expected); i++) {
        ck_assert_double_eq_tol(number_at(figures, expected[i].name) / expected[i].value, 1, 1e-9);
    }
    ck_assert(!qf_client_is_the_limit(figures));
}
END_TEST

/* 9% are late, where 10% may be; a thousand answers leave that in doubt by 1.5 points. */
START_TEST(a_narrow_pass_is_not_a_sure_one)
{
    json_auto_t *figures = figures_at(1e5);
    ck_assert(qf_figure_holds(figures, "objective.met"));
    ck_assert(!qf_figure_holds(figures, "objective.surely_met"));
}
END_TEST

START_TEST(requests_that_were_never_answered_miss_the_objective)
{
    json_auto_t *figures = figures_at(1.2e5); /* 1200 +/- 35 were due */
    ck_assert(!qf_figure_holds(figures, "keeps_up"));
    ck_assert(!qf_figure_holds(figures, "objective.met"));
}
END_TEST

START_TEST(a_failed_request_is_late_and_no_throughput)
{
    for (unsigned i = 0; i < 50; i++) {
        g_array_index(trial.latencies, double, i) = INFINITY;
    }
    json_auto_t *figures = figures_at(1e5);
    ck_assert_double_eq_tol(number_at(figures, "per_second"), 95000, 1e-6);
    ck_assert(!qf_figure_holds(figures, "objective.met"));
}
END_TEST

START_TEST(a_miss_is_the_clients_if_a_punctual_one_would_have_passed)
{
    for (unsigned i = 0; i < ANSWERS; i++) {
        g_array_index(trial.latencies, double, i) += 300e-6;
        g_array_index(trial.client_delays, double, i) = _i ? 300e-6 : 250e-6;
    }
    json_auto_t *figures = figures_at(1e5);
    ck_assert_int_eq(qf_client_is_the_limit(figures), _i);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, make_trial, NULL);
    tcase_add_test(tests, counts_become_rates_and_shares);
    tcase_add_test(tests, a_narrow_pass_is_not_a_sure_one);
    tcase_add_test(tests, requests_that_were_never_answered_miss_the_objective);
    tcase_add_test(tests, a_failed_request_is_late_and_no_throughput);
    tcase_add_loop_test(tests, a_miss_is_the_clients_if_a_punctual_one_would_have_passed, 0, 2);
}
