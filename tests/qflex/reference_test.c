/* `reference`, `calibrate` and the pilot, on a small Linux guest, through the command line. */
#include <math.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/qflex/study-tools.h"

/* One core computes. The other starts processes, so the code and pages that it uses never end. */
static const char workload[] = "run: |\n"
                               "  taskset 1 sh -c 'while :; do i=$((i + 1)); done' &\n"
                               "  taskset 2 sh -c 'while :; do ls /proc | wc >/dev/null; done'\n"
                               "ready: sleep 0.01\n";

#define PILOTED                                                                    \
    "--set", "sampling.ipc=auto", "--set", "target.l2.slice_size=512KiB", "--set", \
        "sampling.window=200k"
#define CALIBRATED "--set", "sampling.detailed_warming=auto"

static const char *recipe, *first;
static struct test_outcome first_run, first_reference;

static void run_first_study(void)
{
    recipe = write_small_recipe(workload);
    first = test_path("first");
    first_run = test_qflex("run", recipe, "-o", first, "--json", PILOTED);
    assert_status(first_run, 0);
    first_reference = test_qflex("reference", recipe, "-o", first, "--json", PILOTED);
    assert_status(first_reference, 0);
}

static bool exists(const char *folder, const char *name)
{
    return g_file_test(in(folder, name), G_FILE_TEST_EXISTS);
}

static const char *copy_checkpoint(const char *name)
{
    test_write(in(name, "recipe.yaml"), text_of(in(first, "recipe.yaml")));
    ck_assert_int_eq(link(in(first, "ready.checkpoint"), test_path(in(name, "ready.checkpoint"))),
                     0);
    return test_path(name);
}

START_TEST(each_core_is_warmed_at_the_pilots_pace)
{
    json_t *results = test_json(first_run.out);
    json_t *point =
        test_json(test_qflex("inspect", in(first, "library/000005.flex"), "--json").out);
    double computing = number_at(results, "warming_ipcs.0");
    ck_assert_double_gt(computing, 1.2 * number_at(results, "warming_ipcs.1"));
    ck_assert_double_eq_tol(number_at(point, "cores.0.instructions_before") /
                                number_at(point, "cycle"),
                            computing, 0.01);
    ck_assert_double_eq_tol(
        number_at(test_json(first_reference.out), "cores.0.metrics.ipc") / computing, 1, 0.05);
}
END_TEST

START_TEST(another_pace_keeps_the_checkpoint_and_the_same_one_keeps_all)
{
    const char *study = copy_folder(first, "repaced");
    struct test_outcome same =
        test_qflex("run", recipe, "-o", study, PILOTED, "--set", "sampling.confidence=90%");
    assert_contains(same.err, "warm: keeping");
    ck_assert_ptr_null(strstr(same.err, "instructions timed"));
    ck_assert(!exists(study, "reference/results.json"));
    struct test_outcome equal = test_qflex("run", recipe, "-o", study, "--json", PILOTED, "--set",
                                           "sampling.basis=instructions");
    assert_contains(equal.err, "prepare: keeping");
    assert_contains(equal.err, "replacing it");
    ck_assert_double_eq(number_at(test_json(equal.out), "warming_ipcs.0"),
                        number_at(test_json(equal.out), "warming_ipcs.1"));
}
END_TEST

START_TEST(the_reference_covers_the_samples_population_and_judges_it)
{
    json_t *sampled = test_json(first_run.out), *results = test_json(first_reference.out);
    ck_assert_str_eq(first_reference.out, text_of(in(first, "reference/results.json")));
    ck_assert_str_eq(first_run.out, text_of(in(first, "results.json")));
    ck_assert_double_eq(number_at(results, "threshold_cycles"),
                        number_at(sampled, "library.threshold_cycles"));
    /* 2 ms at 2.5 GHz, on a core that never sleeps. */
    ck_assert_double_eq_tol(number_at(results, "cores.0.instructions"),
                            5e6 * number_at(sampled, "warming_ipcs.0"), 5e3);
    double uipc = number_at(results, "uipc");
    ck_assert_double_eq_tol(number_at(results, "cores.0.uipc") + number_at(results, "cores.1.uipc"),
                            uipc, 1e-12);
    ck_assert_double_eq_tol(number_at(results, "metrics.uipc"), uipc, 1e-12);
    ck_assert_double_eq_tol(number_at(results, "sample.uipc.gap"),
                            number_at(sampled, "uipc.mean") / uipc - 1, 1e-12);
    ck_assert_double_eq(number_at(results, "sample.timed_share"), 6 * 40e3 / 5e6);
    ck_assert_double_eq(number_at(results, "sample.window_bias.n"), 6);
    ck_assert_double_lt(fabs(number_at(results, "sample.window_bias.mean")), 0.05);
    ck_assert_double_lt(fabs(number_at(results, "sample.time_weighted_uipc.lean")), 0.02);
}
END_TEST

START_TEST(a_reference_alone_is_the_folders_result_and_repeats)
{
    const char *alone = copy_checkpoint("alone");
    struct test_outcome run = test_qflex("reference", recipe, "-o", alone, "--json", PILOTED);
    assert_status(run, 0);
    ck_assert_str_eq(run.out, text_of(in(alone, "results.json")));
    json_t *results = test_json(run.out), *expected = test_json(first_reference.out);
    ck_assert(json_is_null(json_object_get(results, "sample")));
    ck_assert(json_equal(json_object_get(results, "cores"), json_object_get(expected, "cores")));
}
END_TEST

START_TEST(a_reference_is_kept_unless_its_timeline_is_damaged)
{
    const char *study = copy_folder(first, "kept");
    struct test_outcome again = test_qflex("reference", recipe, "-o", study, PILOTED);
    assert_contains(again.err, "reference: keeping");
    assert_contains(again.out, "against the same windows");
    ck_assert_int_eq(truncate(in(study, "reference/timeline"), 50000), 0);
    again = test_qflex("reference", recipe, "-o", study, "--json", PILOTED);
    assert_contains(again.err, "instructions timed");
    ck_assert_str_eq(again.out, first_reference.out);
}
END_TEST

START_TEST(a_sample_that_this_build_did_not_time_is_warned_of)
{
    const char *study = copy_folder(first, "other-build");
    ck_assert_ptr_null(strstr(first_reference.err, "warning"));
    ck_assert_int_eq(truncate(in(study, "units/000000.unit"), 0), 0);
    assert_contains(test_qflex("reference", recipe, "-o", study, PILOTED).err, "another build");
}
END_TEST

START_TEST(a_reference_of_another_recipe_leaves_the_study_alone)
{
    const char *study = copy_folder(first, "judged");
    struct test_outcome other =
        test_qflex("reference", recipe, "-o", study, PILOTED, "--set", "sampling.seed=7");
    assert_status(other, 2);
    assert_contains(other.err, "'sampling.seed: 7'");
    ck_assert_str_eq(text_of(in(study, "results.json")), first_run.out);
    ck_assert_str_eq(test_qflex("reference", in(study, "recipe.yaml"), "-o", study, "--json").out,
                     first_reference.out);
}
END_TEST

START_TEST(a_closed_loop_agrees_with_an_open_one_at_the_pilots_pace)
{
    const char *study = copy_folder(first, "closed");
    struct test_outcome closed =
        test_qflex("reference", recipe, "-o", study, "--json", "--closed-loop", PILOTED);
    assert_status(closed, 0);
    ck_assert_double_eq_tol(number_at(test_json(closed.out), "uipc") /
                                number_at(test_json(first_reference.out), "uipc"),
                            1, 0.05);
    ck_assert_str_eq(first_reference.out, text_of(in(study, "reference/results.json")));
}
END_TEST

START_TEST(a_closed_loop_leaves_a_checkpoint_without_room_alone)
{
    const char *study = test_path("no-room");
    assert_status(test_qflex("run", recipe, "-o", study), 0);
    struct test_outcome closed = test_qflex("reference", recipe, "-o", study, "--closed-loop");
    assert_status(closed, 0);
    assert_contains(closed.err, "run both with --set sampling.ipc_room=4");
    ck_assert(exists(study, "reference-closed-loop/ready.checkpoint"));
    assert_contains(test_qflex("prepare", recipe, "-o", study).err, "prepare: keeping");
}
END_TEST

START_TEST(bad_options_are_refused_before_the_folder_is_made)
{
    const char *out = test_path("refused");
    struct test_outcome outcomes[] = {
        test_qflex("reference", recipe, "-o", out, "--skew", "5"),
        test_qflex("reference", recipe, "-o", out, "--skew", "far"),
        test_qflex("reference", recipe, "-o", out, "--skew", "1M", "--closed-loop")};
    for (size_t i = 0; i < G_N_ELEMENTS(outcomes); i++) {
        assert_status(outcomes[i], 2);
        assert_contains(outcomes[i].err, "--skew");
    }
    struct test_outcome cramped =
        test_qflex("run", recipe, "-o", out, PILOTED, "--set", "sampling.ipc_room=0");
    assert_status(cramped, 2);
    assert_contains(cramped.err, "sampling.ipc_room");
    ck_assert(!exists(out, "."));
}
END_TEST

/* The curve's second unit is what that point measures after one unit of detailed warming. */
START_TEST(calibration_times_the_units_after_a_point_of_the_library)
{
    const char *study = copy_folder(first, "calibrated");
    struct test_outcome calibrated = test_qflex("calibrate", in(study, "library"), "--json");
    assert_status(calibrated, 0);
    ck_assert_str_eq(calibrated.out, text_of(in(study, "calibration.json")));
    json_t *calibration = test_json(calibrated.out);
    g_auto(GStrv) curve = g_strsplit(text_of(in(study, "calibration.csv")), "\n", -1);
    ck_assert_uint_eq(g_strv_length(curve), 1 + 200 + 1);
    g_auto(GStrv) rows = g_strsplit(text_of(in(study, "samples.csv")), "\n", -1);
    g_auto(GStrv) cells = g_strsplit(rows[1 + (int)number_at(calibration, "point")], ",", -1);
    ck_assert_double_eq_tol(number_at(calibration, "curve.1"), g_ascii_strtod(cells[2], NULL),
                            0.01);

    double chosen = number_at(calibration, "detailed_warming_cycles");
    struct test_outcome users[] = {
        test_qflex("run", recipe, "-o", study, "--json", PILOTED, CALIBRATED, "--set",
                   "sampling.window=auto"),
        test_qflex("time", study, "-o", test_path("timed"), "--json", CALIBRATED)};
    for (size_t i = 0; i < G_N_ELEMENTS(users); i++) {
        assert_status(users[i], 0);
        ck_assert_double_eq(number_at(test_json(users[i].out), "detailed_warming_cycles"), chosen);
        ck_assert_ptr_null(strstr(users[i].err, "instructions timed"));
    }
}
END_TEST

START_TEST(a_library_away_from_its_study_is_calibrated_only_with_it)
{
    const char *study = copy_folder(first, "home");
    const char *library = copy_folder(in(first, "library"), "moved");
    struct test_outcome lost = test_qflex("calibrate", library);
    assert_status(lost, 2);
    assert_contains(lost.err, "--study DIR");
    assert_status(test_qflex("calibrate", study, "--set", "sampling.unit=2M"), 2);
    struct test_outcome found = test_qflex("calibrate", library, "--study", study, "--set",
                                           "sampling.unit=5k", "--set", "target.frequency=5GHz");
    assert_status(found, 0);
    assert_contains(found.out, "by 200 units after point");
    ck_assert(!exists(study, "calibration.json"));
}
END_TEST

/* The most that any process of this test has had so far. */
static double peak_kib_after_reference(const char *name, const char *population)
{
    assert_status(test_qflex("reference", recipe, "-o", copy_checkpoint(name), "--set",
                             "sampling.ipc=0.6", "--set", "sampling.ipc_room=4", "--set",
                             population),
                  0);
    struct rusage usage;
    ck_assert_int_eq(getrusage(RUSAGE_CHILDREN, &usage), 0);
    return (double)usage.ru_maxrss;
}

START_TEST(four_times_the_population_takes_no_more_memory)
{
    double before = peak_kib_after_reference("short", "sampling.population=25ms");
    ck_assert_double_lt(peak_kib_after_reference("long", "sampling.population=100ms"),
                        1.2 * before);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_first_study, NULL);
    tcase_add_test(tests, each_core_is_warmed_at_the_pilots_pace);
    tcase_add_test(tests, another_pace_keeps_the_checkpoint_and_the_same_one_keeps_all);
    tcase_add_test(tests, the_reference_covers_the_samples_population_and_judges_it);
    tcase_add_test(tests, a_reference_alone_is_the_folders_result_and_repeats);
    tcase_add_test(tests, a_reference_is_kept_unless_its_timeline_is_damaged);
    tcase_add_test(tests, a_sample_that_this_build_did_not_time_is_warned_of);
    tcase_add_test(tests, a_reference_of_another_recipe_leaves_the_study_alone);
    tcase_add_test(tests, a_closed_loop_agrees_with_an_open_one_at_the_pilots_pace);
    tcase_add_test(tests, a_closed_loop_leaves_a_checkpoint_without_room_alone);
    tcase_add_test(tests, bad_options_are_refused_before_the_folder_is_made);
    tcase_add_test(tests, calibration_times_the_units_after_a_point_of_the_library);
    tcase_add_test(tests, a_library_away_from_its_study_is_calibrated_only_with_it);
    if (test_is_long()) {
        tcase_add_test(tests, four_times_the_population_takes_no_more_memory);
    }
}
