/* Results of made-up units: 1000 cycles each at 2 GHz, on a 2x2 mesh with two controllers. */
#include "qflex/estimate-output.h"
#include "qflex/study/explanation.h"
#include "qflex/study/metrics.h"
#include "qflex/study/summary.h"
#include "tests/qflex/study-tools.h"

enum { UNITS = 2 };

static struct qf_recipe recipe = {
    .sampling = {.confidence = 0.95, .error = 0.05, .unit = 1000},
    .target = {.mesh = {2, 2}, .frequency = 2000000000, .memory.controllers = 2}};

/* Cores 2 and 3 sleep throughout. The controllers are on tiles 0 and 3. */
static struct qf_timing_counters counts[UNITS][QF_MAX_CORES] = {
    {{.instructions = 1000,
      .cycles_base = 400,
      .cycles_memory = 600,
      .user_cycles = 700,
      .kernel_cycles = 300,
      .branch_mispredicts = 10,
      .conditional_mispredicts = 6,
      .indirect_mispredicts = 3,
      .l1d_from_l2 = 6,
      .l1d_from_l2_cycles = 120,
      .l1d_from_memory = 3,
      .l1d_from_memory_cycles = 600,
      .l1d_from_l1 = 1,
      .l1d_from_l1_cycles = 40,
      .l1d_prefetches = 10,
      .l1d_useful_prefetches = 8,
      .l1d_late_prefetches = 2,
      .link_flits_east = 100,
      .link_flits_south = 20,
      .network_messages = 10,
      .network_cycles = 70,
      .dram_reads = 10,
      .dram_read_cycles = 1000,
      .dram_writes = 5,
      .dram_busy_cycles = 90,
      .dram_row_hits = 12,
      .dram_row_misses = 1,
      .dram_row_conflicts = 2},
     {.instructions = 500,
      .cycles_base = 250,
      .spin_cycles = 750,
      .kernel_cycles = 250,
      .link_flits_west = 300},
     {.idle_cycles = 1000},
     {.idle_cycles = 1000,
      .dram_reads = 2,
      .dram_read_cycles = 100,
      .dram_busy_cycles = 12,
      .dram_row_misses = 2}},
    {{.instructions = 2000,
      .cycles_base = 800,
      .cycles_memory = 200,
      .user_cycles = 1000,
      .l1d_from_l2 = 9,
      .l1d_from_l2_cycles = 210,
      .l1d_from_memory = 1,
      .l1d_from_memory_cycles = 280,
      .l1d_prefetches = 30,
      .l1d_useful_prefetches = 12,
      .l1d_late_prefetches = 3,
      .link_flits_east = 140,
      .network_messages = 30,
      .network_cycles = 250,
      .dram_reads = 5,
      .dram_read_cycles = 800,
      .dram_busy_cycles = 30,
      .dram_row_hits = 3,
      .dram_row_conflicts = 2},
     {.instructions = 500,
      .cycles_base = 250,
      .idle_cycles = 750,
      .kernel_cycles = 250,
      .link_flits_west = 100},
     {.idle_cycles = 1000, .link_flits_north = 140},
     {.idle_cycles = 1000,
      .dram_reads = 3,
      .dram_read_cycles = 200,
      .dram_busy_cycles = 18,
      .dram_row_misses = 3}},
};

static json_t *explain(void)
{
    static struct qf_core_unit units[UNITS * QF_MAX_CORES];
    struct qf_timing_counters totals[UNITS] = {0};
    struct qf_samples samples = {
        .count = UNITS, .cores = qf_target_cores(&recipe.target), .units = units, .totals = totals};
    for (size_t i = 0; i < (size_t)UNITS * samples.cores; i++) {
        size_t unit = i / samples.cores, core = i % samples.cores;
        units[i] = (struct qf_core_unit){counts[unit][core], 1};
        for (size_t at = 0; at < QF_TIMING_COUNTER_COUNT; at++) {
            uint64_t more = qf_counter_get(&units[i].counts, at);
            qf_counter_set(&totals[unit], at, qf_counter_get(&totals[unit], at) + more);
            qf_counter_set(&samples.per_core[core], at,
                           qf_counter_get(&samples.per_core[core], at) + more);
        }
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
    /* 8000 cycles of the four cores, and 4000 instructions */
    {"metrics.cpi.mean", 2},
    {"cpi_stack.base.mean", 1700.0 / 4000},
    {"cpi_stack.memory.mean", 800.0 / 4000},
    {"cpi_stack.spin.mean", 750.0 / 4000},
    {"cpi_stack.idle.mean", 4750.0 / 4000},
    {"cpi_stack.spin.nonzero_n", 1},
    {"cpi_stack.device.nonzero_n", 0},
    {"metrics.user_cycle_share.mean", 1700.0 / 8000},
    {"metrics.kernel_cycle_share.mean", 800.0 / 8000},
    {"metrics.return_mpki.mean", (10.0 - 6 - 3) / 4},
    {"metrics.l1d_from_l2_share.mean", 15.0 / 20},
    {"metrics.l1d_from_l1_share.mean", 1.0 / 20},
    {"metrics.l1d_from_memory_latency.mean", 880.0 / 4},
    {"metrics.l1d_prefetch_accuracy.mean", 20.0 / 40},
    {"metrics.l1d_prefetch_late_share.mean", 5.0 / 20},
    {"metrics.mesh_latency.mean", 320.0 / 40},
    {"metrics.link_use.mean", 800.0 / 8 / 2000},
    {"metrics.dram_bus_use.mean", 150.0 / 2 / 2000},
    {"metrics.dram_bandwidth.mean", 25 * 64 / 1e-6},
    {"metrics.dram_read_latency.mean", 2100.0 / 20},
    {"metrics.dram_row_hit_share.mean", 15.0 / 25},

    {"cores.0.ipc", 1.5},
    {"cores.0.cycles", 2000},
    {"cores.0.metrics.cpi.mean", 2000.0 / 3000},
    {"cores.0.cpi_stack.memory.mean", 800.0 / 3000},
    /* Its IPCs of 1 and 2 have a standard error of 0.5, and t is 12.7062047 for one degree. */
    {"cores.0.metrics.ipc.ci_high", 1.5 + 12.7062047 * 0.5},
    {"cores.0.metrics.ipc.ci_low", 0},
    {"metrics.ipc.ci_low", 2 - 12.7062047 * 0.5}, /* a basic metric of the chip */
    {"cores.1.cpi_stack.idle.mean", 750.0 / 1000},
    {"cores.1.metrics.kernel_cycle_share.mean", 0.25},
    {"cores.2.metrics.idle_share.mean", 1},

    /* Each tile's links in turn: east, west, south, north */
    {"links.0.use.mean", 240.0 / 2000},
    {"links.1.to", 2},
    {"links.1.use.mean", 20.0 / 2000},
    {"links.5.from", 2},
    {"links.5.to", 0},
    {"links.5.use.mean", 140.0 / 2000},
    {"busiest_link.from", 1},
    {"busiest_link.to", 0},
    {"busiest_link.use.mean", 400.0 / 2000},

    {"memory_controllers.0.metrics.dram_bus_use.mean", 120.0 / 2000},
    {"memory_controllers.0.metrics.dram_row_hit_share.mean", 15.0 / 20},
    {"memory_controllers.1.tile", 3},
    {"memory_controllers.1.metrics.dram_read_latency.mean", 300.0 / 5},
    {"memory_controllers.1.metrics.dram_bandwidth.mean", 5 * 64 / 1e-6},
};

START_TEST(each_figure_is_its_sum_by_hand)
{
    json_auto_t *explanation = explain();
    for (size_t i = 0; i < G_N_ELEMENTS(by_hand); i++) {
        double value = number_at(explanation, by_hand[i].path);
        ck_assert_msg(ABS(value - by_hand[i].value) <= 1e-8 * ABS(by_hand[i].value),
                      "%s is %.10g, not %.10g", by_hand[i].path, value, by_hand[i].value);
    }
}
END_TEST

static bool is_null(const json_t *owner, const char *group, const char *name)
{
    return json_is_null(json_object_get(json_object_get(owner, group), name));
}

START_TEST(what_too_few_units_measured_is_null)
{
    json_auto_t *explanation = explain();
    const json_t *sleeper = json_array_get(json_object_get(explanation, "cores"), 2);
    ck_assert(is_null(explanation, "metrics", "l1i_from_l2_latency"));
    ck_assert(is_null(explanation, "metrics", "l1d_from_l1_latency")); /* in one unit only */
    ck_assert(is_null(sleeper, "metrics", "cpi") && is_null(sleeper, "cpi_stack", "idle"));
}
END_TEST

START_TEST(one_tile_has_no_links)
{
    recipe.target.mesh = (struct qf_shape){1, 1};
    recipe.target.memory.controllers = 1;
    json_auto_t *explanation = explain();
    ck_assert_uint_eq(json_array_size(json_object_get(explanation, "links")), 0);
    ck_assert(json_is_null(json_object_get(explanation, "busiest_link")));
    ck_assert(is_null(explanation, "metrics", "link_use"));
}
END_TEST

START_TEST(results_for_64_cores_take_under_a_mebibyte)
{
    recipe.target.mesh = (struct qf_shape){.columns = 16, .rows = 4};
    recipe.target.memory.controllers = 8;
    for (size_t i = 0; i < (size_t)UNITS * QF_MAX_CORES * QF_TIMING_COUNTER_COUNT; i++) {
        qf_counter_set(counts, i, 1 + i * i % 997);
    }
    json_auto_t *explanation = explain();
    g_autofree char *text = qf_json_text(explanation);
    ck_assert_uint_eq(json_array_size(json_object_get(explanation, "links")),
                      2UL * (4 * 15 + 16 * 3));
    ck_assert_uint_lt(strlen(text), 1 << 20);
}
END_TEST

START_TEST(the_summary_fits_a_screen_and_keeps_its_basic_lines)
{
    json_auto_t *explanation = explain();
    g_autofree char *text = qf_summary_text(explanation);
    assert_contains(text, "\nipc                  2.000 +- 6.353   Instructions of all cores");
    assert_contains(text, "59% ############\n"); /* idle: 4750 of 8000 cycles */
    assert_contains(text, "\nBusiest link   1 to 0      20.0% +- 80.0\n");
    assert_contains(text, "other L1      n/a");
    assert_contains(text, "unknown      none");
    assert_contains(text, "* Seen in under 10 units");
    ck_assert_ptr_null(strstr(text, "L1I latency"));
    g_auto(GStrv) lines = g_strsplit(text, "\n", -1);
    ck_assert_uint_le(g_strv_length(lines), 42);
}
END_TEST

START_TEST(a_chip_that_always_slept_has_a_summary_with_no_stack)
{
    for (size_t i = 0; i < (size_t)UNITS * 4; i++) {
        counts[i / 4][i % 4] = (struct qf_timing_counters){.idle_cycles = 1000};
    }
    json_auto_t *explanation = explain();
    g_autofree char *text = qf_summary_text(explanation);
    assert_contains(text, "idle_share           1.000 +- 0.000");
    ck_assert(!strstr(text, "CPI stack") && !strstr(text, "nan"));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, each_figure_is_its_sum_by_hand);
    tcase_add_test(tests, what_too_few_units_measured_is_null);
    tcase_add_test(tests, one_tile_has_no_links);
    tcase_add_test(tests, results_for_64_cores_take_under_a_mebibyte);
    tcase_add_test(tests, the_summary_fits_a_screen_and_keeps_its_basic_lines);
    tcase_add_test(tests, a_chip_that_always_slept_has_a_summary_with_no_stack);
}
