/* Timing that stops early, and timing that starts before warming has ended. */
#include <errno.h>
#include <glob.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "tests/qflex/fault-tools.h"
#include "tests/qflex/slurm-rig.h"

enum { POINTS = 80, POLL_US = 10 * 1000 };

#define SIZES                                                                      \
    "--set", "sampling.initial_size=80", "--set", "sampling.max_size=80", "--set", \
        "sampling.unit=2k", "--set", "sampling.detailed_warming=2k", "--set",      \
        "sampling.population=400us", "--set", "sampling.window=24k", "--set",      \
        "sampling.threshold=200us"
#define EARLY "--set", "sampling.early_stop=true"

static const char *recipe, *full, *stopped;
static struct test_outcome stop;

/* Each core is in and out of the kernel every few units, so UIPC varies widely and has no tail. */
static void run_both(void)
{
    recipe = write_small_recipe("run: |\n"
                                "  spin() { while :; do i=$((i + 1)); : </dev/null; done; }\n"
                                "  taskset -p 1 $$ >/dev/null; spin &\n"
                                "  taskset -p 2 $$ >/dev/null; spin\n"
                                "ready: sleep 0.01\n"
                                "shell: none\n"
                                "components: {first: 1, second: 1}\n");
    full = test_path("full");
    struct test_outcome run = test_qflex("run", recipe, "-o", full, "-j", "1", SIZES);
    assert_status(run, 0);
    ck_assert_ptr_null(strstr(run.err, "beside warming"));
    stopped = copy_checkpoint(full, "stopped");
    stop = test_qflex("run", recipe, "-o", stopped, "-j", "2", SIZES, EARLY);
    assert_status(stop, 0);
}

static void assert_succeeded(struct test_outcome outcome)
{
    assert_status(outcome, 0);
}

static size_t count_units(const char *study)
{
    glob_t found;
    size_t count = glob(in(study, "units/*.unit"), 0, NULL, &found) == 0 ? found.gl_pathc : 0;
    globfree(&found);
    return count;
}

static json_t *results_of(const char *study)
{
    return test_json(text_of(in(study, "results.json")));
}

static size_t timed_in(const char *study)
{
    return (size_t)number_at(results_of(study), "early_stop.timed_points");
}

START_TEST(an_early_stop_times_some_points_and_says_which)
{
    size_t timed = timed_in(stopped);
    ck_assert(timed >= 30 && timed < POINTS);
    ck_assert_uint_eq(count_units(stopped), timed);
    ck_assert_double_eq(number_at(results_of(stopped), "early_stop.library_points"), POINTS);
    g_autofree char *said = g_strdup_printf("%zu of the 80 points were timed", timed);
    assert_contains(stop.out, said);

    g_auto(GStrv) all = g_strsplit(text_of(in(full, "samples.csv")), "\n", -1);
    g_auto(GStrv) rows = g_strsplit(text_of(in(stopped, "samples.csv")), "\n", -1);
    ck_assert_uint_eq(g_strv_length(rows), 1 + timed + 1);
    ck_assert(g_str_has_suffix(rows[0], ",timed_points,library_points"));
    uint64_t last = 0;
    double sum = 0;
    for (size_t i = 1; i <= timed; i++) {
        uint64_t number = g_ascii_strtoull(rows[i], NULL, 10);
        ck_assert(number < POINTS && (i == 1 || number > last));
        g_autofree char *expected = g_strdup_printf("%s,%zu,80", all[1 + number], timed);
        ck_assert_str_eq(rows[i], expected);
        g_auto(GStrv) cells = g_strsplit(rows[i], ",", 4);
        sum += g_ascii_strtod(cells[2], NULL);
        last = number;
    }
    ck_assert_uint_gt(last, timed); /* so they are not the first ones */
    ck_assert_double_eq_tol(number_at(results_of(stopped), "uipc.mean"), sum / (double)timed, 1e-9);
}
END_TEST

START_TEST(the_units_of_a_full_run_do_not_change_where_it_stops)
{
    const char *study = copy_folder(full, "again");
    assert_succeeded(test_qflex("run", recipe, "-o", study, SIZES, EARLY));
    assert_same_study(study, stopped);
    assert_same_files(in(study, "results.json"), in(stopped, "results.json"));
}
END_TEST

/* Against other points' windows, the differences would spread more than UIPC itself does. */
START_TEST(a_reference_judges_the_points_that_were_timed)
{
    const char *study = copy_folder(stopped, "judged");
    struct test_outcome judged =
        test_qflex("reference", recipe, "-o", study, "--json", SIZES, EARLY);
    assert_status(judged, 0);
    const json_t *sample = json_object_get(test_json(judged.out), "sample");
    ck_assert_double_eq(number_at(sample, "n"), (double)timed_in(stopped));
    ck_assert_double_eq(number_at(sample, "window_bias.n"), (double)timed_in(stopped));
    ck_assert(json_is_true(json_object_get(sample, "same_build")));
    ck_assert_ptr_null(json_object_get(sample, "offsets"));
    ck_assert_double_lt(number_at(sample, "window_bias.ci_high") -
                            number_at(sample, "window_bias.mean"),
                        number_at(results_of(stopped), "uipc.rel_error") / 4);
}
END_TEST

/* The library's own recipe has the key. */
START_TEST(without_the_key_the_rest_are_timed)
{
    const char *study = copy_folder(stopped, _i == 0 ? "rest-run" : "rest-time");
    struct test_outcome rest = _i == 0 ? test_qflex("run", recipe, "-o", study, SIZES)
                                       : test_qflex("time", study, "-o", study);
    g_autofree char *said = g_strdup_printf("%zu points timed, %zu kept",
                                            POINTS - timed_in(stopped), timed_in(stopped));
    assert_contains(rest.err, said);
    assert_same_files(in(study, "samples.csv"), in(full, "samples.csv"));
    ck_assert_ptr_null(json_object_get(results_of(study), "early_stop"));
}
END_TEST

static void kill_with_its_children(struct qf_child *qflex)
{
    ck_assert_int_eq(kill(qflex->pid, SIGKILL), 0);
    await_outcome(qflex);
    while (wait(NULL) > 0) { /* a helper that lived on would wait for its points for ever */
    }
    ck_assert_int_eq(errno, ECHILD);
}

/* At 99.99%, the first look is at 42 points for this error: 0.8^41 = 0.000106. */
START_TEST(neither_jobs_nor_a_kill_change_where_it_stops)
{
#define TIME(folder, jobs)                                                                         \
    QFLEX("time", full, "-o", test_path(folder), "-j", jobs, EARLY, "--set", "sampling.error=20%", \
          "--set", "sampling.confidence=99.99%")
    ck_assert_int_eq(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    assert_succeeded(test_run(TIME("calm", "1")));
    ck_assert_uint_ge(timed_in(test_path("calm")), 42);
    pid_t held;
    struct qf_child qflex = start_until_event(TIME("killed", "2"), "rename *.unit", 20, &held);
    kill_with_its_children(&qflex);
    assert_succeeded(test_run(TIME("killed", "3")));
    assert_same_files(test_path("killed/results.json"), test_path("calm/results.json"));
    assert_same_files(test_path("killed/samples.csv"), test_path("calm/samples.csv"));
}
END_TEST

START_TEST(a_farm_stops_where_this_host_does)
{
    slurm_start("", "");
    const char *study = copy_checkpoint(full, "farmed");
    assert_succeeded(test_qflex("run", recipe, "-o", study, "--executor", "slurm", SIZES, EARLY));
    assert_same_study(study, stopped);
}
END_TEST

START_TEST(an_error_out_of_reach_times_every_point)
{
    const char *out = test_path("unreached");
    struct test_outcome run = test_qflex("time", full, "-o", out, EARLY, "--require", "--set",
                                         "sampling.error=2%", "--set", "sampling.confidence=55%");
    assert_status(run, 3);
    assert_contains(run.err, "timing more");
    assert_contains(run.out, "all 80 points were timed");
    assert_same_files(in(out, "samples.csv"), in(full, "samples.csv"));
}
END_TEST

START_TEST(a_window_that_runs_out_gets_the_remedy_of_a_full_run)
{
#define OUTRUN "time", full, "--set", "sampling.detailed_warming=40k", "-o"
    struct test_outcome all = test_qflex(OUTRUN, test_path("outrun"));
    struct test_outcome early = test_qflex(OUTRUN, test_path("outrun-early"), EARLY);
    assert_status(all, 1);
    assert_status(early, 1);
    ck_assert_str_eq(strstr(early.err, "error: "), strstr(all.err, "error: "));
}
END_TEST

/* QEMU is held at its 11th point, so whatever is timed is timed beside it. */
static struct qf_child start_until_ten_are_timed(const char *study)
{
    pid_t held;
    struct qf_child qflex = start_until_event(QFLEX("run", recipe, "-o", study, "-j", "3", SIZES),
                                              "rename *.flex", 11, &held);
    while (count_units(study) < 10) {
        g_usleep(POLL_US);
    }
    return qflex;
}

START_TEST(points_are_timed_while_warming_goes_on)
{
    const char *study = copy_checkpoint(full, "beside");
    struct qf_child qflex = start_until_ten_are_timed(study);
    const char *first = identity_of(in(study, "units/000000.unit"));
    release_held();
    struct test_outcome run = await_outcome(&qflex);
    assert_status(run, 0);
    assert_contains(run.err, "were timed beside warming");
    assert_contains(run.err, "80 points timed (");
    ck_assert_str_eq(identity_of(in(study, "units/000000.unit")), first);
    assert_same_study(study, full);
    assert_same_files(in(study, "results.json"), in(full, "results.json"));
}
END_TEST

START_TEST(helpers_die_with_qflex_and_their_units_are_kept)
{
    ck_assert_int_eq(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    const char *study = copy_checkpoint(full, "interrupted");
    struct qf_child qflex = start_until_ten_are_timed(study);
    kill_with_its_children(&qflex);
    struct test_outcome run = test_qflex("run", recipe, "-o", study, "-j", "2", SIZES);
    assert_contains(run.err, "70 points timed, 10 kept");
    assert_same_study(study, full);
}
END_TEST

START_TEST(a_helper_that_dies_costs_nothing_but_time)
{
    const char *study = copy_checkpoint(full, "bereft");
    pid_t helper, qemu;
    struct qf_child qflex = start_until_event(QFLEX("run", recipe, "-o", study, "-j", "2", SIZES),
                                              "rename *.flex", 11, &qemu);
    g_autofree char *list = g_strdup_printf("/proc/%d/task/%d/children", qflex.pid, qflex.pid);
    helper = (pid_t)strtol(text_of(list), NULL, 10); /* the first to be started */
    ck_assert(helper > 0 && helper != qemu);
    ck_assert_int_eq(kill(helper, SIGKILL), 0);
    release_held();
    assert_succeeded(await_outcome(&qflex));
    assert_same_study(study, full);
    ck_assert_str_eq(test_run((const char *[]){"find", study, "-name", "*.partial-*", NULL}).out,
                     "");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_both, NULL);
    tcase_add_test(tests, an_early_stop_times_some_points_and_says_which);
    tcase_add_test(tests, the_units_of_a_full_run_do_not_change_where_it_stops);
    tcase_add_test(tests, a_reference_judges_the_points_that_were_timed);
    tcase_add_loop_test(tests, without_the_key_the_rest_are_timed, 0, 2);
    tcase_add_test(tests, neither_jobs_nor_a_kill_change_where_it_stops);
    tcase_add_test(tests, an_error_out_of_reach_times_every_point);
    tcase_add_test(tests, a_window_that_runs_out_gets_the_remedy_of_a_full_run);
    tcase_add_test(tests, points_are_timed_while_warming_goes_on);
    tcase_add_test(tests, helpers_die_with_qflex_and_their_units_are_kept);
    tcase_add_test(tests, a_helper_that_dies_costs_nothing_but_time);
    if (test_is_long()) {
        tcase_add_test(tests, a_farm_stops_where_this_host_does);
    }
}
