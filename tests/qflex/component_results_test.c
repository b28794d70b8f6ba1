/* Components in made-up units of 1000 cycles: `web` has cores 0 and 1, and `cache` has core 2. */
#include <math.h>

#include "qflex/live/reference-results.h"
#include "qflex/study/component-results.h"
#include "qflex/study/component-samples.h"
#include "qflex/study/explanation.h"
#include "qflex/study/summary.h"
#include "tests/qflex/study-tools.h"

enum { UNITS = 3, CORES = 3 };

static struct qf_recipe recipe = {
    .sampling = {.confidence = 0.95, .error = 0.05, .unit = 1000},
    .workload.components = (char *[]){"web", "2", "cache", "1", NULL},
    .target = {.mesh = {CORES, 1}, .frequency = 2000000000, .memory.controllers = 1}};

#define UNIT(weight, all, user, idle, misses) \
    {                                         \
        {.instructions = (all),               \
         .user_instructions = (user),         \
         .idle_cycles = (idle),               \
         .l1d_misses = (misses)},             \
            (weight)                          \
    }

static struct qf_core_unit units[UNITS][CORES] = {
    {UNIT(1, 1000, 600, 0, 10), UNIT(1, 500, 400, 500, 0), UNIT(1, 200, 100, 800, 20)},
    {UNIT(2, 1500, 1200, 0, 20), UNIT(1, 1000, 800, 0, 10), UNIT(1, 0, 0, 1000, 0)},
    {UNIT(1, 2000, 1800, 0, 40), UNIT(1, 2000, 1200, 100, 0), UNIT(2, 800, 200, 0, 30)},
};

static struct qf_samples samples;

static json_t *explain(void)
{
    qf_samples_init(&samples, UNITS, CORES);
    for (size_t i = 0; i < UNITS; i++) {
        qf_samples_put(&samples, i, units[i]);
    }
    struct qf_error error;
    json_t *explanation = qf_explain(&samples, &recipe, &error);
    assert_ok(explanation != NULL, &error);
    return explanation;
}

static const struct {
    const char *path;
    double value;
} by_hand[] = {
    {"0.cores.0", 0},
    {"0.cores.1", 1},
    {"1.cores.0", 2},
    /* The web tier's units have UIPCs of 1, 2 and 3. Student's t for 2 degrees is 4.302653. */
    {"0.uipc.mean", 2},
    {"0.uipc.stddev", 1},
    {"0.uipc.ci_high", 2 + 4.302653 / 1.7320508},
    {"0.uipc.required_n", 385}, /* (1.959964 * 0.5 / 0.05)^2 = 384.1 */
    {"0.metrics.ipc.mean", 8000.0 / 3000},
    {"0.metrics.user_share.mean", 6000.0 / 8000},
    {"0.metrics.idle_share.mean", 600.0 / 6000},
    {"0.metrics.busy_uipc.mean", 6000.0 / (5400.0 / 2)},
    {"0.metrics.l1d_mpki.mean", 80.0 / 8},
    {"0.metrics.cpi.mean", 6000.0 / 8000},
    {"0.metrics.time_weighted_uipc.mean", (0.6 + 2 * 1.2 + 1.8) / 4 + (0.4 + 0.8 + 1.2) / 3},
    {"0.cpi_stack.idle.mean", 600.0 / 8000},
    {"1.uipc.mean", 0.1},
    {"1.uipc.stddev", 0.1},
    {"1.metrics.user_share.mean", 0.3},
    {"1.metrics.idle_share.mean", 0.6},
    {"1.metrics.l1d_mpki.mean", 50},
    {"1.metrics.time_weighted_uipc.mean", (0.1 + 0 + 2 * 0.2) / 4},
};

START_TEST(each_figure_is_that_of_the_components_own_cores)
{
    json_auto_t *explanation = explain();
    const json_t *components = json_object_get(explanation, "components");
    for (size_t i = 0; i < G_N_ELEMENTS(by_hand); i++) {
        double value = number_at(components, by_hand[i].path);
        ck_assert_msg(fabs(value - by_hand[i].value) < 1e-6, "%s is %g, not %g", by_hand[i].path,
                      value, by_hand[i].value);
    }
    ck_assert_double_eq_tol(number_at(explanation, "metrics.uipc.mean"), 2 + 0.1, 1e-12);
    const json_t *metrics = json_object_get(json_array_get(components, 0), "metrics");
    ck_assert(!json_object_get(metrics, "link_use") && !json_object_get(metrics, "dram_bus_use"));
}
END_TEST

START_TEST(the_summary_starts_with_a_line_for_each)
{
    json_auto_t *explanation = explain();
    g_autofree char *text = qf_summary_text(explanation);
    assert_contains(text, "Component  cores     UIPC                  IPC    kernel      idle"
                          "  L1I MPKI  L1D MPKI   L2 MPKI  Br. MPKI\n"
                          "web          0-1   2.0000 +- 2.4841      2.667     25.0%     10.0%"
                          "      0.00     10.00      0.00      0.00\n"
                          "cache          2   0.1000 +- 0.2484      0.333     70.0%     60.0%"
                          "      0.00     50.00      0.00      0.00\n"
                          "\ntime_weighted_uipc ");
}
END_TEST

START_TEST(one_that_always_slept_has_no_rates)
{
    for (size_t i = 0; i < UNITS; i++) {
        units[i][2].counts = (struct qf_timing_counters){.idle_cycles = 1000};
    }
    json_auto_t *explanation = explain();
    g_autofree char *text = qf_summary_text(explanation);
    assert_contains(text, "cache          2   0.0000 +- 0.0000      0.000       n/a    100.0%"
                          "       n/a       n/a       n/a       n/a\n");
}
END_TEST

START_TEST(each_has_a_column_of_samples)
{
    json_decref(explain());
    g_autofree char *text = NULL;
    size_t size;
    FILE *csv = open_memstream(&text, &size);
    qf_component_write_titles(csv, &recipe);
    qf_component_write_uipcs(csv, &recipe, &samples, 2);
    fclose(csv);
    ck_assert_str_eq(text, ",uipc_web,uipc_cache,3,0.2");
}
END_TEST

/* The cores take 1000, 2000 and 4000 cycles for the last unit's counts. */
static json_t *describe_reference(void)
{
    static struct qf_reference reference = {.order.recipe = &recipe, .timeline.cores = CORES};
    for (unsigned core = 0; core < CORES; core++) {
        reference.outcome.cores[core].counts = units[UNITS - 1][core].counts;
        reference.outcome.cores[core].cycles = 1000U << core;
    }
    return qf_reference_results(&reference, json_null());
}

START_TEST(a_reference_counts_each_core_over_its_own_time)
{
    json_auto_t *results = describe_reference();
    ck_assert_double_eq_tol(number_at(results, "components.0.uipc"), 1.8 + 0.6, 1e-12);
    ck_assert_double_eq_tol(number_at(results, "components.1.uipc"), 0.05, 1e-12);
    g_autoptr(GString) text = g_string_new(NULL);
    qf_components_tabulate(text, json_object_get(results, "components"));
    /* In a cycle: 2 + 1 instructions, of which 0.2 + 0.4 in the kernel, and 0.04 misses. */
    assert_contains(text->str, "\nweb          0-1   2.4000     3.000     20.0%      2.5%"
                               "      0.00     13.33");
}
END_TEST

START_TEST(a_workload_without_components_has_no_such_field)
{
    recipe.workload.components = (char *[]){NULL};
    json_auto_t *explanation = explain();
    json_auto_t *reference = describe_reference();
    g_autofree char *text = qf_summary_text(explanation);
    ck_assert(!json_object_get(explanation, "components"));
    ck_assert(!json_object_get(reference, "components"));
    ck_assert(g_str_has_prefix(text, "time_weighted_uipc "));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, each_figure_is_that_of_the_components_own_cores);
    tcase_add_test(tests, the_summary_starts_with_a_line_for_each);
    tcase_add_test(tests, one_that_always_slept_has_no_rates);
    tcase_add_test(tests, each_has_a_column_of_samples);
    tcase_add_test(tests, a_reference_counts_each_core_over_its_own_time);
    tcase_add_test(tests, a_workload_without_components_has_no_such_field);
}
