/* Whole studies of a small Linux guest, through the command line. Most start from a copy of one. */
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/qflex/study-tools.h"

/* One core computes. The other starts processes, and so faults, switches and invalidates. */
static const char workload[] = "run: |\n"
                               "  taskset 1 sh -c 'while :; do i=$((i + 1)); done' &\n"
                               "  taskset 2 sh -c 'while :; do ls /proc | wc >/dev/null; done'\n"
                               "ready: sleep 0.01\n";

static const char *recipe, *first;
static struct test_outcome first_run;

static void run_first_study(void)
{
    recipe = write_small_recipe(workload);
    first = test_path("first");
    first_run = test_qflex("run", recipe, "-o", first, "--json", "-j", "2");
    assert_status(first_run, 0);
}

static void assert_first_samples(const char *study)
{
    ck_assert_str_eq(text_of(in(study, "samples.csv")), text_of(in(first, "samples.csv")));
}

START_TEST(results_follow_from_the_samples)
{
    ck_assert_str_eq(first_run.out, text_of(in(first, "results.json")));
    json_t *results = test_json(first_run.out);
    g_auto(GStrv) rows = g_strsplit(text_of(in(first, "samples.csv")), "\n", -1);
    ck_assert(g_str_has_prefix(rows[0], "point,cycles,uipc,instructions,user_instructions,"));
    ck_assert_uint_eq(g_strv_length(rows), 1 + 6 + 1);
    double sum = 0, squares = 0;
    for (unsigned point = 0; point < 6; point++) {
        g_auto(GStrv) cells = g_strsplit(rows[1 + point], ",", -1);
        double uipc = g_ascii_strtod(cells[2], NULL), user = g_ascii_strtod(cells[4], NULL);
        ck_assert_double_eq(g_ascii_strtod(cells[0], NULL), point);
        ck_assert_str_eq(cells[1], "20000");
        ck_assert_double_eq(uipc, user / 20000);
        ck_assert(user > 0 && user <= g_ascii_strtod(cells[3], NULL) && uipc < 2 * 4);
        sum += uipc;
        squares += uipc * uipc;
    }
    double mean = sum / 6, deviation = sqrt((squares - 6 * mean * mean) / 5);
    ck_assert_double_eq_tol(number_at(results, "uipc.mean"), mean, 1e-12);
    /* Student's t for 5 degrees of freedom, at 97.5%, is 2.570582. */
    ck_assert_double_eq_tol(number_at(results, "uipc.ci_high"),
                            mean + 2.570582 * deviation / sqrt(6), 1e-6);
    ck_assert_double_eq_tol(number_at(results, "cores.0.uipc") + number_at(results, "cores.1.uipc"),
                            mean, 1e-12);
    ck_assert_double_gt(number_at(results, "cores.0.user_share"), 0.9);
    ck_assert_double_lt(number_at(results, "cores.1.user_share"), 0.5);

    struct test_outcome stats =
        test_qflex("stats", in(first, "samples.csv"), "--error", "99%", "--json");
    json_t *estimate = json_deep_copy(json_object_get(results, "uipc"));
    json_t *of_stats = test_json(stats.out); /* it has those fields, and more */
    json_object_update_missing(estimate, of_stats);
    ck_assert(json_equal(of_stats, estimate));
    json_decref(estimate);
}
END_TEST

/* A slice of the curve is what a study would measure if that slice were its unit. */
START_TEST(the_warming_curve_is_that_of_shorter_timings)
{
    static const size_t slices[] = {0, 2, 9, 21};
    const json_t *curve = json_object_get(test_json(first_run.out), "warming_curve");
    ck_assert_uint_eq(json_array_size(curve), 22);
    for (size_t i = 0; i < G_N_ELEMENTS(slices); i++) {
        const json_t *slice = json_array_get(curve, slices[i]);
        g_autofree char *warming =
            g_strdup_printf("sampling.detailed_warming=%.0f", number_at(slice, "start_cycle"));
        g_autofree char *unit = g_strdup_printf("sampling.unit=%.0f", number_at(slice, "cycles"));
        struct test_outcome timed = test_qflex("time", first, "-o", test_path("slice"), "--json",
                                               "--set", warming, "--set", unit);
        assert_status(timed, 0);
        ck_assert_double_eq_tol(number_at(slice, "uipc.mean"),
                                number_at(test_json(timed.out), "uipc.mean"), 1e-12);
        ck_assert_double_eq_tol(number_at(slice, "uipc.ci_high"),
                                number_at(test_json(timed.out), "uipc.ci_high"), 1e-12);
    }
    ck_assert_double_eq(number_at(curve, "21.start_cycle") + number_at(curve, "21.cycles"), 40000);
}
END_TEST

/* The folder's name would end a QEMU option, or run a command, if it were not kept as text. */
START_TEST(a_second_study_in_stages_is_the_same_bit_for_bit)
{
    const char *second = test_path("a,b=c 'd' $(e)\"");
    struct test_outcome prepared = test_qflex("prepare", recipe, "-o", second, "--json", "--quiet");
    assert_status(prepared, 0);
    ck_assert_str_eq(prepared.err, "");
    ck_assert_double_eq(number_at(test_json(prepared.out), "cores"), 2);
    struct test_outcome warmed = test_qflex("warm", recipe, "-o", second);
    assert_status(warmed, 0);
    assert_contains(warmed.err, "prepare: keeping");
    struct test_outcome timed = test_qflex("time", in(second, "library"), "-o", second, "-j1");
    assert_status(timed, 0);
    assert_contains(timed.out, "UIPC");
    assert_first_samples(second);
    struct test_outcome same =
        test_run((const char *[]){"diff", "-r", in(first, "library"), in(second, "library"), NULL});
    assert_status(same, 0);
}
END_TEST

START_TEST(addresses_agree_with_qemus_under_linux)
{
    ck_assert_uint_gt(audit_study(first, 25000), 25000 * 600); /* core 0 alone has that many */
}
END_TEST

/* The workload ends on purpose: the message gives the time by the plugin's clock. */
START_TEST(linux_sees_the_targets_cores_and_time)
{
    const char *run = "workload.run=head -c 64 /dev/random >/dev/null; sleep 0.5; exit $(grep -c "
                      "^processor /proc/cpuinfo)";
    struct test_outcome ended =
        test_qflex("warm", recipe, "-o", test_path("clock"), "--set", "workload.ready=true",
                   "--set", "sampling.threshold=10s", "--set", run);
    assert_status(ended, 1);
    assert_contains(ended.err, "ended with status 2, "); /* the ballast is not among them */
    /* Starting four programs takes a few ms. A wait for entropy would take seconds. */
    double milliseconds =
        g_ascii_strtod(strstr(ended.err, "status 2, ") + strlen("status 2, "), NULL);
    ck_assert_double_eq_tol(milliseconds, 510, 10);
}
END_TEST

START_TEST(a_study_goes_on_from_what_it_holds)
{
    const char *study = copy_folder(first, "again");
    ck_assert_int_eq(unlink(in(study, "units/000002.unit")), 0);
    ck_assert_int_eq(truncate(in(study, "units/000004.unit"), 50), 0);
    struct test_outcome again = test_qflex("run", in(study, "recipe.yaml"), "-o", study);
    assert_status(again, 0);
    assert_contains(again.err, "warm: keeping");
    assert_contains(again.err, "2 points timed, 4 kept");
    assert_first_samples(study);

    ck_assert_int_eq(unlink(in(study, "library/000003.flex")), 0);
    again = test_qflex("run", recipe, "-o", study);
    assert_status(again, 0);
    assert_contains(again.err, "000003.flex is missing");
    assert_first_samples(study);
}
END_TEST

START_TEST(a_changed_key_redoes_only_what_it_affects)
{
    const char *study = copy_folder(first, "changed");
    struct test_outcome slower =
        test_qflex("run", recipe, "-o", study, "--json", "--set", "target.l1d.latency=12");
    assert_status(slower, 0);
    assert_contains(slower.err, "warm: keeping");
    assert_contains(slower.err, "6 points timed (");
    ck_assert_double_lt(number_at(test_json(slower.out), "cores.0.ipc"),
                        number_at(test_json(first_run.out), "cores.0.ipc"));

    struct test_outcome shifted =
        test_qflex("warm", recipe, "-o", study, "--set", "sampling.seed=2");
    assert_status(shifted, 0);
    assert_contains(shifted.err, "prepare: keeping");
    assert_contains(shifted.err, "replacing it");
    ck_assert(!g_file_test(in(study, "results.json"), G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(a_mistake_loses_and_mixes_nothing)
{
    const char *study = copy_folder(first, "kept");
    struct test_outcome missing_file =
        test_qflex("run", recipe, "-o", study, "--set", "workload.files={absent: /absent}");
    struct test_outcome other_library =
        test_qflex("time", first, "-o", study, "--set", "sampling.unit=1k");
    assert_status(missing_file, 2);
    assert_status(other_library, 2);
    assert_first_samples(study);

    ck_assert_int_eq(mkdir(test_path("copied"), 0777), 0);
    copy_folder(in(first, "library"), "copied/library");
    struct test_outcome over_a_copy = test_qflex("warm", recipe, "-o", test_path("copied"));
    assert_status(over_a_copy, 2);
    assert_contains(over_a_copy.err, "library would be overwritten");
}
END_TEST

START_TEST(a_workload_that_complains_is_warned_of)
{
    struct test_outcome broken = test_qflex("run", recipe, "-o", test_path("broken"), "--quiet",
                                            "--set", "workload.run=while :; do sqlite4; done");
    assert_contains(broken.err, "wrote to its console");
    assert_contains(broken.err, "sqlite4: not found");
}
END_TEST

START_TEST(a_library_times_smaller_caches_and_refuses_the_rest)
{
    const char *library = in(first, "library"), *out = test_path("timed");
    struct test_outcome small =
        test_qflex("time", library, "-o", out, "--json", "--set", "target.l1d.size=1KiB");
    assert_status(small, 0);
    ck_assert_double_gt(number_at(test_json(small.out), "metrics.l1d_mpki.mean"),
                        number_at(test_json(first_run.out), "metrics.l1d_mpki.mean"));
    static const char *const refused[] = {
        "target.l1d.size=128KiB", "target.l2.ways=16",   "target.l2.ways=4",
        "target.dtlb.entries=49", "target.mesh=2x2",     "target.branch.table_entries=512",
        "sampling.population=1s", "workload.memory=1GiB"};
    for (size_t i = 0; i < G_N_ELEMENTS(refused); i++) {
        struct test_outcome outcome = test_qflex("time", library, "-o", out, "--set", refused[i]);
        g_autofree char *key = g_strndup(refused[i], strcspn(refused[i], "="));
        assert_status(outcome, 2);
        assert_contains(outcome.err, key);
        assert_contains(outcome.err, "hint: warm");
    }
}
END_TEST

START_TEST(a_window_that_runs_out_is_reported_or_lengthened)
{
    const char *study = copy_folder(first, "short");
    /* Far more than twice as fast as warming assumed. */
    const char *fast = "{mesh: 2x1, core: {width: 16, integer_ports: 16, memory_ports: 16, "
                       "mispredict_penalty: 1}, l1d.latency: 1,"
                       " l2: {slice_size: 128KiB, latency: 1}, memory.latency: 1}";
    g_autofree char *target = g_strconcat("target=", test_write("fast.yaml", fast), NULL);
    struct test_outcome cut =
        test_qflex("run", recipe, "-o", study, "--set", "sampling.window=40k", "--set", target);
    assert_status(cut, 1);
    assert_contains(cut.err, "ran out on core");
    assert_contains(cut.err, "sampling.window=");
    ck_assert(!g_file_test(in(study, "samples.csv"), G_FILE_TEST_EXISTS));

    struct test_outcome lengthened =
        test_qflex("run", recipe, "-o", study, "--json", "--set", target);
    assert_status(lengthened, 0);
    assert_contains(lengthened.err, "times as fast as warming assumed");
    assert_contains(lengthened.err, "warming again with windows of ");
    assert_contains(lengthened.err, "warning: warming paced guest time for an IPC of 0.60");
    ck_assert_double_ge(number_at(test_json(lengthened.out), "library.window_cycles"), 160000);
}
END_TEST

START_TEST(a_small_sample_grows_up_to_its_limit)
{
    const char *study = copy_folder(first, "grown");
    struct test_outcome grown = test_qflex("run", recipe, "-o", study, "--json", "--set",
                                           "sampling.error=0.01%", "--set", "sampling.max_size=9");
    assert_status(grown, 3);
    ck_assert_double_eq(number_at(test_json(grown.out), "uipc.n"), 9);
    ck_assert_str_eq(grown.out, text_of(in(study, "results.json")));

    struct test_outcome timed = test_qflex("time", study, "-o", test_path("grown-timed"));
    assert_status(timed, 0);
    timed = test_qflex("time", study, "-o", test_path("grown-timed"), "--require");
    assert_status(timed, 3);
}
END_TEST

START_TEST(a_cold_l2_is_warned_of)
{
    struct test_outcome cold =
        test_qflex("run", recipe, "-o", copy_folder(first, "cold"), "--quiet", "--set",
                   "sampling.threshold=0", "--set", "target.l2.slice_size=4MiB");
    assert_status(cold, 0);
    assert_contains(cold.err, "raise sampling.threshold");
}
END_TEST

static void flip_byte(const char *path, long offset)
{
    FILE *file = fopen(path, "r+b");
    ck_assert(file && fseek(file, offset, SEEK_SET) == 0);
    int byte = fgetc(file);
    ck_assert(fseek(file, offset, SEEK_SET) == 0 && fputc(byte ^ 1, file) != EOF &&
              fclose(file) == 0);
}

START_TEST(damage_is_named_by_every_command)
{
    const char *study = copy_folder(first, "damaged"), *point = in(study, "library/000004.flex");
    const char *reasons[] = {"checksum does not match", "cut short",
                             "not the point that its list names"};
    if (_i == 0) {
        flip_byte(point, 5000);
    } else if (_i == 1) {
        ck_assert_int_eq(truncate(point, 5000), 0);
    } else {
        ck_assert_int_eq(
            test_run((const char *[]){"cp", in(study, "library/000003.flex"), point, NULL}).status,
            0);
    }
    struct test_outcome outcomes[] = {test_qflex("verify", study),
                                      test_qflex("time", study, "-o", test_path("unused")),
                                      test_qflex("run", recipe, "-o", study),
                                      test_qflex("inspect", point), test_qflex("verify", point)};
    for (size_t i = 0; i < (_i == 2 ? 3 : G_N_ELEMENTS(outcomes)); i++) {
        assert_status(outcomes[i], 1);
        assert_contains(outcomes[i].err, "000004.flex");
        assert_contains(outcomes[i].err, reasons[_i]);
        ck_assert_str_eq(outcomes[i].out, "");
    }
}
END_TEST

START_TEST(a_damaged_checkpoint_is_named)
{
    const char *study = copy_folder(first, "damaged-checkpoint");
    flip_byte(in(study, "ready.checkpoint"), 1000000);
    struct test_outcome outcomes[] = {test_qflex("verify", study),
                                      test_qflex("warm", recipe, "-o", study)};
    for (size_t i = 0; i < G_N_ELEMENTS(outcomes); i++) {
        assert_status(outcomes[i], 1);
        assert_contains(outcomes[i].err, "ready.checkpoint is damaged");
    }
}
END_TEST

START_TEST(inspect_places_points_at_equal_intervals)
{
    json_t *library = test_json(test_qflex("inspect", in(first, "library"), "--json").out);
    json_t *early =
        test_json(test_qflex("inspect", in(first, "library/000001.flex"), "--json").out);
    json_t *late = test_json(test_qflex("inspect", in(first, "library/000005.flex"), "--json").out);
    /* 2 ms at 2.5 GHz are 5000 rounds: 833 for each of 6 points. */
    ck_assert_double_eq(number_at(library, "interval_cycles"), 833000);
    ck_assert_double_eq(number_at(late, "cycle") - number_at(early, "cycle"), 4 * 833000);
    /* Core 0 never sleeps, so it retires its share of 0.6 instructions a cycle. */
    ck_assert_double_eq_tol(number_at(late, "cores.0.instructions_before") -
                                number_at(early, "cores.0.instructions_before"),
                            0.6 * 4 * 833000, 0.01 * 4 * 833000);
    assert_contains(test_qflex("inspect", in(first, "ready.checkpoint")).out, "busybox");
    assert_contains(test_qflex("verify", first).out, "ok, 6 points");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_first_study, NULL);
    tcase_add_test(tests, results_follow_from_the_samples);
    tcase_add_test(tests, the_warming_curve_is_that_of_shorter_timings);
    tcase_add_test(tests, a_second_study_in_stages_is_the_same_bit_for_bit);
    tcase_add_test(tests, addresses_agree_with_qemus_under_linux);
    tcase_add_test(tests, linux_sees_the_targets_cores_and_time);
    tcase_add_test(tests, a_study_goes_on_from_what_it_holds);
    tcase_add_test(tests, a_changed_key_redoes_only_what_it_affects);
    tcase_add_test(tests, a_mistake_loses_and_mixes_nothing);
    tcase_add_test(tests, a_workload_that_complains_is_warned_of);
    tcase_add_test(tests, a_library_times_smaller_caches_and_refuses_the_rest);
    tcase_add_test(tests, a_window_that_runs_out_is_reported_or_lengthened);
    tcase_add_test(tests, a_small_sample_grows_up_to_its_limit);
    tcase_add_test(tests, a_cold_l2_is_warned_of);
    tcase_add_loop_test(tests, damage_is_named_by_every_command, 0, 3);
    tcase_add_test(tests, a_damaged_checkpoint_is_named);
    tcase_add_test(tests, inspect_places_points_at_equal_intervals);
}
