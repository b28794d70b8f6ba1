/*
 * The bias of sampling.warming_span: auto, against continuous warming at the same points.
 * build/tests/accuracy/spans gets a row of the table in docs/warming.md for each workload.
 */
#include "qflex/table.h"
#include "sampler/estimate.h"
#include "tests/qflex/study-tools.h"

static const double ALLOWED_BIAS = 0.01;

/* Each interval is over twice the threshold, so most of it is a gap. */
static const struct study {
    const char *name, *recipe, *population, *size;
} studies[] = {
    {"Redis", "quickstart.yaml", "sampling.population=170ms", "sampling.initial_size=20"},
    {"PageRank", "pagerank.yaml", "sampling.population=100ms", "sampling.initial_size=30"},
};

/* Both spans use one folder, and so one checkpoint. */
static json_t *warm_and_time(GArray *uipcs, const struct study *study, const char *span)
{
    struct qf_error error;
    struct qf_table_summary summary;
    const char *folder = test_path(study->name);
    struct test_outcome warmed =
        test_qflex("warm", in(test_built("share/qflex/recipes"), study->recipe), "-o", folder, "-j",
                   "1", "--set", study->population, "--set", study->size, "--set", span);
    assert_status(warmed, 0);
    struct test_outcome timed = test_qflex("time", folder, "-o", folder, "-j", "1", "--json");
    assert_status(timed, 0);
    assert_ok(qf_table_read(text_of(in(folder, "samples.csv")), "samples.csv", "uipc", uipcs,
                            &summary, &error),
              &error);
    g_free(summary.name);
    return test_json(timed.out);
}

/* A guest that had run otherwise in the gaps would be elsewhere by then, and the pairs void. */
static double last_window_instructions(const struct study *study, unsigned points)
{
    g_autofree char *name = g_strdup_printf("library/%06u.flex", points - 1);
    json_t *point =
        test_json(test_qflex("inspect", in(test_path(study->name), name), "--json").out);
    double sum = 0;
    for (size_t core = 0; core < json_array_size(json_object_get(point, "cores")); core++) {
        sum +=
            number_at(json_array_get(json_object_get(point, "cores"), core), "window_instructions");
    }
    return sum;
}

static void write_row(const struct study *study, const json_t *results,
                      const struct qf_estimate *bias)
{
    const char *folder = test_built("tests/accuracy/spans");
    g_autofree char *name = g_strconcat(study->name, ".md", NULL);
    g_autofree char *row = g_strdup_printf(
        "| %s | %.0f | %.1fM | `auto`, %.1fM | %.1f%% | %+.2f%% ± %.2f |\n", study->name,
        number_at(results, "uipc.n"), number_at(results, "library.interval_cycles") / 1e6,
        number_at(results, "library.span_cycles") / 1e6,
        100 * number_at(results, "library.l2_stale_mean"), 100 * bias->mean,
        100 * (bias->ci_high - bias->mean));
    ck_assert_int_eq(g_mkdir_with_parents(folder, 0777), 0);
    ck_assert(g_file_set_contents(in(folder, name), row, -1, NULL));
}

START_TEST(an_automatic_span_leaves_under_one_percent_of_bias)
{
    const struct study *study = &studies[_i];
    g_autoptr(GArray) continuous = g_array_new(false, false, sizeof(double));
    g_autoptr(GArray) changes = g_array_new(false, false, sizeof(double));
    double mean =
        number_at(warm_and_time(continuous, study, "sampling.warming_span=all"), "uipc.mean");
    double last_window = last_window_instructions(study, continuous->len);
    json_t *results = warm_and_time(changes, study, "sampling.warming_span=auto");
    ck_assert_uint_eq(changes->len, continuous->len);
    ck_assert_double_eq(last_window_instructions(study, changes->len), last_window);
    ck_assert_double_lt(2 * number_at(results, "library.span_cycles"),
                        number_at(results, "library.interval_cycles"));

    for (unsigned i = 0; i < changes->len; i++) {
        double *change = &g_array_index(changes, double, i);
        *change = (*change - g_array_index(continuous, double, i)) / mean;
    }
    struct qf_estimate bias;
    struct qf_error error;
    assert_ok(qf_estimate_compute(&bias, (void *)changes->data, changes->len, 0.95, 1, &error),
              &error);
    write_row(study, results, &bias);
    ck_assert_msg(bias.ci_low > -ALLOWED_BIAS && bias.ci_high < ALLOWED_BIAS,
                  "%s: the bias lies from %+.2f%% to %+.2f%%", study->name, 100 * bias.ci_low,
                  100 * bias.ci_high);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_set_timeout(tests, 30 * 60);
    tcase_add_loop_test(tests, an_automatic_span_leaves_under_one_percent_of_bias, 0,
                        G_N_ELEMENTS(studies));
}
