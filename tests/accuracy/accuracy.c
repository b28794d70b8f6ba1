#include "tests/accuracy/accuracy.h"

#include <math.h>
#include <sys/resource.h>

#include "tests/qflex/study-tools.h"

/* Each is timed from server-4's library, and from one that was warmed for it. */
static const struct {
    const char *label, *l2, *l1i, *l1d;
} smaller[] = {
    {"Rebuilt against warmed: a quarter of the L2", "target.l2.slice_size=256KiB",
     "target.l1i.size=64KiB", "target.l1d.size=64KiB"},
    {"The same: half of every cache", "target.l2.slice_size=512KiB", "target.l1i.size=32KiB",
     "target.l1d.size=32KiB"},
};

#define SMALLER(i) "--set", smaller[i].l2, "--set", smaller[i].l1i, "--set", smaller[i].l1d

enum { OFFSETS = 100, POINTS_PER_OFFSET = 20 };

static const char *core_model, *basis;

struct step {
    json_t *results;
    double cpu_seconds;
};

static struct step sampled, retimed, open_loop, closed_loop;
static struct step rebuilt[G_N_ELEMENTS(smaller)], direct[G_N_ELEMENTS(smaller)];
static unsigned offsets_that_hold;

static double cpu_seconds_so_far(void)
{
    struct rusage usage;
    ck_assert_int_eq(getrusage(RUSAGE_CHILDREN, &usage), 0);
    return (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
           (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6;
}

static struct step take_step(const char *const *argv)
{
    double before = cpu_seconds_so_far();
    struct test_outcome outcome = test_run(argv);
    ck_assert_msg(outcome.status == 0 || outcome.status == 3, "%s: %.3000s", argv[1], outcome.err);
    return (struct step){test_json(outcome.out), cpu_seconds_so_far() - before};
}

#define STEP(...) \
    take_step(    \
        (const char *const[]){test_built("bin/qflex"), __VA_ARGS__, "--json", "--quiet", NULL})

/* Each population is about 45 ms. */
static const char *write_recipe(void)
{
    const char *instructions = strcmp(core_model, "ooo") == 0 ? "130M" : "65M";
    g_autofree char *text =
        g_strdup_printf("workload: redis\n"
                        "target: {core.model: %s}\n"
                        "sampling: {basis: %s, population: %s, initial_size: 150, max_size: 150,\n"
                        "           detailed_warming: auto}\n",
                        core_model, basis, strcmp(basis, "time") == 0 ? "45ms" : instructions);
    return test_write("recipe.yaml", text);
}

/* The library's own recipe has every choice settled, so this warms the very same windows. */
static struct step warm_smaller_caches(const char *study, size_t which)
{
    const char *copy = which == 0 ? copy_folder(study, "direct") : test_path("direct");
    g_autofree char *threshold = g_strdup_printf(
        "sampling.threshold=%.0fns", number_at(sampled.results, "library.threshold_cycles") / 2.5);
    g_autofree char *window = g_strdup_printf("sampling.window=%.0f",
                                              number_at(sampled.results, "library.window_cycles"));
    return STEP("run", test_path("retimed/recipe.yaml"), "-o", copy, "--set", threshold, "--set",
                window, SMALLER(which));
}

/* One library has them all: every hundredth of its points is a systematic sample at one offset. */
static unsigned count_offsets_that_hold(const char *study, double truth)
{
    const char *dense = copy_folder(study, "dense");
    g_autofree char *size =
        g_strdup_printf("sampling.initial_size=%d", OFFSETS * POINTS_PER_OFFSET);
    g_autofree char *most = g_strdup_printf("sampling.max_size=%d", OFFSETS * POINTS_PER_OFFSET);
    STEP("run", test_path("retimed/recipe.yaml"), "-o", dense, "--set", size, "--set", most);
    g_auto(GStrv) rows = g_strsplit(text_of(in(dense, "samples.csv")), "\n", -1);
    unsigned held = 0;
    for (unsigned offset = 0; offset < OFFSETS; offset++) {
        g_autoptr(GString) sample = g_string_new(rows[0]);
        for (unsigned i = 0; i < POINTS_PER_OFFSET; i++) {
            g_string_append_printf(sample, "\n%s", rows[1 + offset + i * OFFSETS]);
        }
        json_t *estimate = STEP("stats", test_write("offset.csv", sample->str)).results;
        ck_assert_double_eq(number_at(estimate, "confidence"), 0.95);
        held += number_at(estimate, "ci_low") <= truth && truth <= number_at(estimate, "ci_high");
    }
    return held;
}

static double gap(double value, double truth)
{
    return value / truth - 1;
}

static double rebuilding_gap(size_t which)
{
    return gap(number_at(rebuilt[which].results, "uipc.mean"),
               number_at(direct[which].results, "uipc.mean"));
}

static double of_sample(const char *field)
{
    return number_at(json_object_get(open_loop.results, "sample"), field);
}

struct table {
    GString *labels, *cells;
};

static void QF_PRINTF(3) add_row(struct table *table, const char *label, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    g_autofree char *cell = g_strdup_vprintf(format, list);
    va_end(list);
    g_string_append_printf(table->labels, "| %s |\n", label);
    g_string_append_printf(table->cells, " %s |\n", cell);
}

static void add_rows(struct table *table)
{
    double mean = of_sample("uipc.mean"), truth = number_at(open_loop.results, "uipc");
    double bias = of_sample("window_bias.mean");
    add_row(table, "Core, basis", "%s, %s", core_model, basis);
    add_row(table, "---", "---");
    add_row(table, "Detailed warming chosen", "%.0fk",
            number_at(sampled.results, "detailed_warming_cycles") / 1e3);
    add_row(table, "Sampled UIPC", "%.3f ± %.3f", mean, of_sample("uipc.ci_high") - mean);
    add_row(table, "Unsampled UIPC", "%.3f", truth);
    add_row(table, "Bias against the same windows", "%+.2f%% ± %.2f", 100 * bias,
            100 * (of_sample("window_bias.ci_high") - bias));
    add_row(table, "Intervals that hold it, 20 points", "%u of %d", offsets_that_hold, OFFSETS);
    add_row(table, "The same, 150 windows", "%.0f of %.0f",
            of_sample("uipc.coverage") * of_sample("offsets"), of_sample("offsets"));
    add_row(table, "The same, time-weighted", "%.0f of %.0f",
            of_sample("time_weighted_uipc.coverage") * of_sample("offsets"), of_sample("offsets"));
    add_row(table, "Lean, plain and time-weighted", "%+.2f%%, %+.2f%%",
            100 * of_sample("uipc.lean"), 100 * of_sample("time_weighted_uipc.lean"));
    for (size_t i = 0; i < G_N_ELEMENTS(smaller); i++) {
        add_row(table, smaller[i].label, "%+.2f%%", 100 * rebuilding_gap(i));
    }
    add_row(table, "Open loop against closed", "%+.2f%%",
            100 * gap(truth, number_at(closed_loop.results, "uipc")));
    add_row(table, "Speed-up, whole study", "%.1f", open_loop.cpu_seconds / sampled.cpu_seconds);
    add_row(table, "Speed-up, timing a library", "%.1f",
            open_loop.cpu_seconds / retimed.cpu_seconds);
}

static void write_column(void)
{
    g_autoptr(GString) labels = g_string_new(NULL);
    g_autoptr(GString) cells = g_string_new(NULL);
    add_rows(&(struct table){labels, cells});
    g_autofree char *name = g_strdup_printf("tests/accuracy/%s-%s.md", core_model, basis);
    ck_assert(g_file_set_contents(test_built("tests/accuracy/labels.txt"), labels->str, -1, NULL));
    ck_assert(g_file_set_contents(test_built(name), cells->str, -1, NULL));
}

static void run_studies(void)
{
    const char *recipe = write_recipe(), *study = test_path("study");
    STEP("prepare", recipe, "-o", study);
    sampled = STEP("run", recipe, "-o", study);
    retimed = STEP("time", study, "-o", test_path("retimed"));
    for (size_t i = 0; i < G_N_ELEMENTS(smaller); i++) {
        rebuilt[i] = STEP("time", study, "-o", test_path("rebuilt"), SMALLER(i));
        direct[i] = warm_smaller_caches(study, i);
    }
    open_loop = STEP("reference", recipe, "-o", study);
    closed_loop = STEP("reference", recipe, "-o", study, "--closed-loop");
    offsets_that_hold = count_offsets_that_hold(study, number_at(open_loop.results, "uipc"));
    write_column();
}

START_TEST(points_are_within_one_percent_of_the_same_windows_unsampled)
{
    ck_assert_double_eq(of_sample("window_bias.n"), 150);
    ck_assert_double_le(fabs(of_sample("window_bias.mean")), 0.01);
}
END_TEST

START_TEST(nine_intervals_in_ten_hold_the_unsampled_uipc)
{
    ck_assert_uint_ge(offsets_that_hold, 9 * OFFSETS / 10);
    ck_assert_double_eq(number_at(sampled.results, "uipc.confidence"), 0.95);
    ck_assert_double_ge(of_sample("offsets"), 100);
    ck_assert_double_ge(of_sample("uipc.coverage"), 0.9);
}
END_TEST

START_TEST(rebuilt_caches_are_within_one_percent_of_those_warmed_directly)
{
    ck_assert_double_eq(number_at(direct[_i].results, "library.threshold_cycles"),
                        number_at(sampled.results, "library.threshold_cycles"));
    ck_assert_double_lt(number_at(direct[_i].results, "uipc.mean"), 0.95 * of_sample("uipc.mean"));
    ck_assert_double_le(fabs(rebuilding_gap((size_t)_i)), 0.01);
}
END_TEST

void register_accuracy(TCase *tests, const char *model, const char *sampling_basis)
{
    core_model = model;
    basis = sampling_basis;
    tcase_add_unchecked_fixture(tests, run_studies, NULL);
    tcase_add_test(tests, points_are_within_one_percent_of_the_same_windows_unsampled);
    tcase_add_test(tests, nine_intervals_in_ten_hold_the_unsampled_uipc);
    tcase_add_loop_test(tests, rebuilt_caches_are_within_one_percent_of_those_warmed_directly, 0,
                        G_N_ELEMENTS(smaller));
}
