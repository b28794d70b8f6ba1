#include <math.h>

#include "qflex/study/metrics.h"
#include "qflex/study/warnings.h"
#include "tests/qflex/study-tools.h"

static const struct qf_recipe recipe = {
    .sampling = {.confidence = 0.95, .error = 0.05, .unit = 1000},
    .target.mesh = {2, 1},
    .ipcs = {1, 1}};

/* Three units of two cores. In the last, both sleep throughout. */
static struct qf_timing_counters units[] = {
    {.instructions = 3000, .user_instructions = 1500, .l1d_misses = 30},
    {.instructions = 1000, .user_instructions = 900, .l1d_misses = 50, .idle_cycles = 1000},
    {.idle_cycles = 2000},
};

static struct qf_estimate estimate_of(const char *name, size_t first, size_t count, bool *defined)
{
    struct qf_error error;
    struct qf_estimate estimate = {0};
    struct qf_samples samples = {.count = count, .cores = 2, .totals = units + first};
    assert_ok(
        qf_metric_estimate(&estimate, defined, qf_metric_named(name), &samples, &recipe, &error),
        &error);
    return estimate;
}

START_TEST(an_idle_unit_is_a_sample_of_zero)
{
    bool defined;
    struct qf_estimate uipc = estimate_of("uipc", 0, 3, &defined);
    ck_assert_uint_eq(uipc.n, 3);
    ck_assert_double_eq_tol(uipc.mean, (1.5 + 0.9 + 0) / 3, 1e-15);
    ck_assert_double_eq_tol(uipc.stddev, sqrt((0.49 + 0.01 + 0.64) / 2), 1e-15);
    /* The cores were busy for 3000 cycles between them, which is 1500 of the chip's. */
    ck_assert_double_eq_tol(estimate_of("busy_uipc", 0, 3, &defined).mean, 2400.0 / 1500, 1e-15);
    ck_assert_double_eq_tol(estimate_of("idle_share", 0, 3, &defined).mean, 0.5, 1e-15);
}
END_TEST

START_TEST(a_rate_is_the_ratio_of_sums)
{
    bool defined;
    struct qf_estimate mpki = estimate_of("l1d_mpki", 0, 3, &defined);
    ck_assert_double_eq_tol(mpki.mean, 80.0 / 4, 1e-12);
    /* The residuals are 30 - 20 * 3, 50 - 20 * 1 and 0, over a mean of 4/3 thousand instructions.
     */
    ck_assert_double_eq_tol(mpki.stddev, sqrt((900.0 + 900) / 2) / (4.0 / 3), 1e-12);
}
END_TEST

/*
 * Core 0 runs half of its instructions at an IPC of 4, all in user mode, and half at 1/4, in the
 * kernel: 1000 of each take 250 + 4000 cycles. Core 1 sleeps, or runs at the IPC that was assumed.
 */
START_TEST(weighting_by_time_gives_slow_phases_their_due)
{
    struct qf_core_unit each[] = {{.counts = {.instructions = 4000, .user_instructions = 4000}},
                                  {.counts = {.idle_cycles = 1000}},
                                  {.counts = {.instructions = 250}},
                                  {.counts = {.instructions = 1000, .user_instructions = 600}}};
    for (size_t i = 0; i < G_N_ELEMENTS(each); i++) {
        each[i].weight = qf_unit_weight(&each[i].counts, 1000, 1);
    }
    struct qf_samples samples = {.count = 2, .cores = 2, .units = each};
    struct qf_estimate weighted;
    struct qf_error error;
    bool defined;
    assert_ok(qf_metric_estimate(&weighted, &defined, qf_metric_named("time_weighted_uipc"),
                                 &samples, &recipe, &error),
              &error);
    ck_assert_double_eq_tol(weighted.mean, 1000.0 / 4250 + 0.6 / 2, 1e-3);
}
END_TEST

static const struct {
    double weighted, idle_share, busy_ipc;
    const char *said; /* NULL for no warning */
} doubts[] = {
    {1.95, 0, 2.8, NULL}, {1.85, 0, 2, "1.85 weighted by time"}, {2, 0, 3.2, "sampling.ipc=1.60"},
    {2, 0.3, 2.08, NULL}, {2, 0.3, 2.4, "skews the idle share"},
};

/* UIPC is 2 +- 0.1 on two cores, for which warming assumed an IPC of 1. */
START_TEST(a_result_that_may_be_biased_is_warned_of)
{
    json_auto_t *metrics =
        json_pack("{s:{s:f, s:f}, s:{s:f}, s:{s:f}, s:{s:f}}", "uipc", "mean", 2.0, "ci_high", 2.1,
                  "time_weighted_uipc", "mean", doubts[_i].weighted, "idle_share", "mean",
                  doubts[_i].idle_share, "busy_ipc", "mean", doubts[_i].busy_ipc);
    struct qf_library library = {.count = 1, .l2_fill = (double[]){1}, .console = ""};
    struct qf_samples samples = {.cores = 2, .per_core = {{.user_instructions = 1}}};
    json_auto_t *warnings = qf_list_warnings(metrics, &library, &recipe, &samples);
    ck_assert_uint_eq(json_array_size(warnings), doubts[_i].said != NULL);
    if (doubts[_i].said) {
        assert_contains(json_string_value(json_array_get(warnings, 0)), doubts[_i].said);
    }
}
END_TEST

/*
 * Units of UIPC 1 and 3 take turns, so the plain mean is 2. Weights of 1.1 and 0.9 make that 1.9.
 * So does a weight of 23 on the first unit alone, (23 + 99 + 300) / 222, but that may well be
 * chance.
 */
START_TEST(a_steady_lean_within_the_interval_is_told_from_chance)
{
    enum { COUNT = 200 };
    static struct qf_core_unit each[COUNT];
    static struct qf_timing_counters totals[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        totals[i].user_instructions = i % 2 ? 3000 : 1000;
        each[i] = (struct qf_core_unit){totals[i], _i ? (i % 2 ? 0.9 : 1.1) : (i ? 1 : 23)};
    }
    struct qf_samples samples = {.count = COUNT,
                                 .cores = 1,
                                 .units = each,
                                 .totals = totals,
                                 .per_core = {{.user_instructions = 1}}};
    json_auto_t *metrics = json_pack("{s:{s:f, s:f}, s:{s:f}}", "uipc", "mean", 2.0, "ci_high",
                                     2.14, "time_weighted_uipc", "mean", 1.9);
    struct qf_library library = {.count = 1, .l2_fill = (double[]){1}, .console = ""};
    json_auto_t *warnings = qf_list_warnings(metrics, &library, &recipe, &samples);
    ck_assert_int_eq((int)json_array_size(warnings), _i);
}
END_TEST

START_TEST(a_rate_of_nothing_has_no_value)
{
    bool defined;
    estimate_of("l1d_mpki", 2, 1, &defined);
    ck_assert(!defined);
}
END_TEST

START_TEST(the_page_of_keys_is_current)
{
    ck_assert_msg(strcmp(test_qflex("keys").out, text_of("docs/keys.md")) == 0,
                  "run: build/bin/qflex keys >docs/keys.md");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, an_idle_unit_is_a_sample_of_zero);
    tcase_add_test(tests, a_rate_is_the_ratio_of_sums);
    tcase_add_test(tests, weighting_by_time_gives_slow_phases_their_due);
    tcase_add_loop_test(tests, a_result_that_may_be_biased_is_warned_of, 0, G_N_ELEMENTS(doubts));
    tcase_add_loop_test(tests, a_steady_lean_within_the_interval_is_told_from_chance, 0, 2);
    tcase_add_test(tests, a_rate_of_nothing_has_no_value);
    tcase_add_test(tests, the_page_of_keys_is_current);
}
