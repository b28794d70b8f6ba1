/*
 * Runs each bundled workload from its recipe, and judges the estimate by the unsampled run.
 * $WORKLOAD names one workload or recipe to run alone, and $JOBS is passed on as -j.
 *
 * build/tests/accuracy/workloads gets a row of the table in docs/workloads.md for each, those of
 * the engines in docs/validation.md, and keeps each study, from which the next run goes on.
 */
#include <glob.h>
#include <math.h>
#include <stdio.h>

#include "tests/qflex/study-tools.h"

#define LARGE_STUDY "web-16"

/* What warming and the estimator may add to the sampling error, as a share of the truth. */
static const double ALLOWED_BIAS = 0.02;

static const char HEADING[] =
    "| Workload | UIPC | Time-weighted | Unsampled | CV | Required n | Kernel share "
    "| L1I MPKI | L1D MPKI | L2 MPKI | Branch MPKI |\n"
    "|---|---|---|---|---|---|---|---|---|---|---|\n";

static GPtrArray *workloads;
static const char *large_study;

static const char *kept(const char *name, const char *suffix)
{
    g_autofree char *file = g_strconcat(name, suffix, NULL);
    return in(test_built("tests/accuracy/workloads"), file);
}

static json_t *run_command(const char *command, const char *name)
{
    g_autofree char *file =
        g_strconcat(strcmp(name, "redis") == 0 ? "quickstart" : name, ".yaml", NULL);
    const char *jobs = g_getenv("JOBS");
    struct test_outcome outcome =
        test_qflex(command, in(test_built("share/qflex/recipes"), file), "-o", kept(name, ""), "-j",
                   jobs ? jobs : "1", "--json", "--quiet");
    ck_assert_msg(outcome.status == 0, "%s: `qflex %s` ended with status %d: %.3000s", name,
                  command, outcome.status, outcome.err);
    return test_json(outcome.out);
}

static void assert_boot_has_no_error(const char *name)
{
    const char *log = kept(name, "/boot.log");
    g_auto(GStrv) lines = g_strsplit(text_of(log), "\n", -1);
    for (char **line = lines; *line; line++) {
        bool is_error = g_regex_match_simple(
            "\\b(error|emerg|crit|fatal|panic|oops|failed|failure|cannot|segfault|not found|"
            "out of memory)\\b|exception\\b",
            *line, G_REGEX_CASELESS | G_REGEX_RAW, 0);
        ck_assert_msg(!is_error, "%s has an error: %.1000s", log, *line);
    }
}

static void assert_silent(const char *log)
{
    g_autofree char *text = g_strstrip(g_strdup(text_of(log)));
    ck_assert_msg(text[0] == '\0', "the guest printed while it was measured; %s has: %.1000s", log,
                  text);
}

static json_t *estimate(const char *name)
{
    ck_assert_int_eq(g_mkdir_with_parents(kept("", ""), 0777), 0);
    remove(kept(name, ".md"));
    json_t *results = run_command("run", name);
    assert_boot_has_no_error(name);
    assert_silent(kept(name, "/warm.log"));
    /* The library has the last line of any epoch's console. */
    size_t i;
    const json_t *warning;
    json_array_foreach(json_object_get(results, "warnings"), i, warning)
    {
        const char *text = json_string_value(warning);
        ck_assert_msg(!strstr(text, "wrote to its console"), "%s: %.1000s", name, text);
    }
    ck_assert_double_gt(number_at(results, "uipc.ci_low"), 0);
    return results;
}

static double margin_of(const json_t *results)
{
    return number_at(results, "uipc.ci_high") - number_at(results, "uipc.mean");
}

static void write_row(const char *name, const json_t *results, const char *unsampled)
{
    g_autofree char *row = g_strdup_printf(
        "| `%s` | %.3f ± %.3f | %.3f | %s | %.2f | %.0f | %.1f%% | %.1f | %.1f | %.1f | %.1f |\n",
        name, number_at(results, "uipc.mean"), margin_of(results),
        number_at(results, "metrics.time_weighted_uipc.mean"), unsampled,
        number_at(results, "uipc.cv"), number_at(results, "uipc.required_n"),
        100 * (1 - number_at(results, "metrics.user_share.mean")),
        number_at(results, "metrics.l1i_mpki.mean"), number_at(results, "metrics.l1d_mpki.mean"),
        number_at(results, "metrics.l2_mpki.mean"), number_at(results, "metrics.branch_mpki.mean"));
    ck_assert(g_file_set_contents(kept("heading", ".txt"), HEADING, -1, NULL));
    ck_assert(g_file_set_contents(kept(name, ".md"), row, -1, NULL));
}

/* The open loop is the truth for a sample, since its guest runs exactly as the sampled one did. */
START_TEST(a_workloads_estimate_agrees_with_its_unsampled_run)
{
    const char *name = workloads->pdata[_i];
    json_t *results = estimate(name), *reference = run_command("reference", name);
    double mean = number_at(results, "uipc.mean"), truth = number_at(reference, "uipc");
    g_autofree char *unsampled = g_strdup_printf("%.3f", truth);
    write_row(name, results, unsampled);

    assert_silent(kept(name, "/reference/warm.log"));
    ck_assert_double_eq(number_at(reference, "sample.uipc.mean"), mean);
    ck_assert_msg(fabs(mean - truth) <= margin_of(results) + ALLOWED_BIAS * truth,
                  "%s: UIPC is %.3f +- %.3f sampled and %.3f unsampled; the estimator's lean is "
                  "%+.1f%%",
                  name, mean, margin_of(results), truth,
                  100 * number_at(reference, "sample.uipc.lean"));
}
END_TEST

START_TEST(the_booked_engine_is_within_half_a_percent_of_the_stepped_one)
{
    const char *name = workloads->pdata[_i];
    json_t *booked = run_command("run", name);
    struct test_outcome outcome =
        test_qflex("time", kept(name, ""), "-o", kept(name, "-stepped"), "--set",
                   "target.core.engine=stepped", "-j", "1", "--json", "--quiet");
    ck_assert_msg(outcome.status == 0, "%s: %.3000s", name, outcome.err);
    json_t *stepped = test_json(outcome.out);
    static const char *const fields[] = {"uipc.mean", "metrics.l1d_mpki.mean",
                                         "metrics.l2_mpki.mean", "metrics.dtlb_mpki.mean"};
    g_autoptr(GString) row = g_string_new(NULL);
    g_string_printf(row, "| `%s` |", name);
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++) {
        g_string_append_printf(
            row, " %+.2f%% |",
            100 * (number_at(booked, fields[i]) / number_at(stepped, fields[i]) - 1));
    }
    g_string_append_c(row, '\n');
    ck_assert(g_file_set_contents(kept(name, ".engines"), row->str, -1, NULL));
    ck_assert_double_eq_tol(number_at(booked, "uipc.mean") / number_at(stepped, "uipc.mean"), 1,
                            0.005);
}
END_TEST

/* Timing all of so many cores would take hours, so there is no reference. */
START_TEST(a_study_of_sixteen_cores_ends_with_an_estimate)
{
    json_t *results = estimate(large_study);
    write_row(large_study, results, "not run");
    ck_assert_uint_eq(json_array_size(json_object_get(results, "cores")), 16);
}
END_TEST

static void add_bundled_workloads(void)
{
    glob_t found = {0};
    glob(test_built("share/qflex/workloads/*/workload.yaml"), 0, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        g_autofree char *folder = g_path_get_dirname(found.gl_pathv[i]);
        g_ptr_array_add(workloads, g_path_get_basename(folder));
    }
    globfree(&found);
}

void test_register(TCase *tests)
{
    const char *only = g_getenv("WORKLOAD");
    workloads = g_ptr_array_new();
    if (!only || only[0] == '\0') {
        add_bundled_workloads();
        large_study = LARGE_STUDY;
    } else if (g_str_has_suffix(only, "-16")) {
        large_study = only;
    } else {
        g_ptr_array_add(workloads, g_strdup(only));
    }

    tcase_set_timeout(tests, 4 * 60 * 60);
    tcase_add_loop_test(tests, a_workloads_estimate_agrees_with_its_unsampled_run, 0,
                        (int)workloads->len);
    tcase_add_loop_test(tests, the_booked_engine_is_within_half_a_percent_of_the_stepped_one, 0,
                        (int)workloads->len);
    if (large_study) {
        tcase_add_test(tests, a_study_of_sixteen_cores_ends_with_an_estimate);
    }
}
