/* A sample that grows and keeps its work, what a crash leaves of it, and earlier releases' folders.
 */
#include <math.h>
#include <sys/stat.h>

#include "tests/qflex/fault-tools.h"

/* The cores sleep and wake each other, which windows that overlap must each record for itself. */
static const char workload[] = "run: |\n"
                               "  while :; do ls /proc | cat | wc >/dev/null; usleep 100; done\n"
                               "ready: sleep 0.01\n"
                               "shell: none\n";

/* No sample reaches this error. Windows of 500k cycles overlap once points are 416k apart. */
#define ENDLESS "--set", "sampling.error=0.001%", "--set", "sampling.max_size=17"

static const char *recipe, *small, *grown;
static struct test_outcome growth;

/* The recipe has the values that earlier releases had by default. */
static void grow_a_study(void)
{
    g_autoptr(GString) text = g_string_new(text_of(write_small_recipe(workload)));
    g_string_replace(text, "  ipc: 0.6\n", "  window: 500k\n  ipc: 1\n", 1);
    recipe = test_write("recipe.yaml", text->str);
    small = test_path("small");
    struct test_outcome first = test_qflex("run", recipe, "-o", small);
    ck_assert_msg(first.status == 0 || first.status == 3, "%s", first.err);
    grown = copy_folder(small, "grown");
    growth = test_qflex("run", recipe, "-o", grown, "-j", "2", ENDLESS);
    assert_status(growth, 3);
}

START_TEST(growth_keeps_the_points_and_units_that_there_are)
{
    assert_contains(growth.err, "warm: 11 points,");
    assert_contains(growth.err, "11 points timed, 6 kept");
    const struct qf_library *before = library_in(small), *after = library_in(grown);
    ck_assert_str_eq(after->id.text, before->id.text);
    ck_assert(after->count == 17 && after->planned == 17 && after->base_count == 6);
    g_auto(GStrv) old_rows = g_strsplit(text_of(in(small, "samples.csv")), "\n", -1);
    g_auto(GStrv) rows = g_strsplit(text_of(in(grown, "samples.csv")), "\n", -1);
    unsigned old_points = 0;
    for (size_t i = 0; i < 17; i++) {
        struct qf_origin origin = origin_of(after, i);
        ck_assert_uint_eq(origin.cycle, after->threshold_cycles + after->places[i].cycle);
        ck_assert(i == 0 || origin.cycle > origin_of(after, i - 1).cycle);
        ck_assert_uint_eq(g_ascii_strtoull(rows[1 + i], NULL, 10), i);
        if (origin.index < 6) {
            ck_assert_uint_eq(origin.index, old_points++);
            ck_assert_uint_eq(after->checksums[i], before->checksums[origin.index]);
            ck_assert_str_eq(strchr(rows[1 + i], ','), strchr(old_rows[1 + origin.index], ','));
        }
    }
    ck_assert_uint_eq(old_points, 6);
    assert_contains(test_qflex("verify", grown).out, "ok, 17 points");
}
END_TEST

/* At 50%, n = (0.67449 CV / e)^2, so this error asks for 7.5, that is 8; 8 (1 + sqrt(2/6)) = 12.6.
 */
START_TEST(growth_allows_for_the_error_of_the_cv)
{
    double cv = number_at(test_json(text_of(in(small, "results.json"))), "uipc.cv");
    g_autofree char *error = g_strdup_printf("sampling.error=%.6f", 0.67449 * cv / sqrt(7.5));
    struct test_outcome run =
        test_qflex("run", recipe, "-o", copy_folder(small, "margin"), "--set", error, "--set",
                   "sampling.max_size=14", "--set", "sampling.confidence=50%");
    assert_contains(run.err, "needs 8 points, not 6; warming again for 13,");
}
END_TEST

/* The 17 were taken as 6 and then 11. Here they are taken all at once, and then one alone. */
START_TEST(a_point_does_not_depend_on_which_others_are_taken)
{
    const char *study = copy_folder(grown, "retaken");
    remove_path(in(study, _i == 0 ? "library" : "library/000011.flex"));
    struct test_outcome again = test_qflex("run", recipe, "-o", study, ENDLESS);
    assert_contains(again.err, _i == 0 ? "warm: 17 points," : "warm: 1 points,");
    assert_contains(again.err, "0 points timed, 17 kept");
    assert_same_study(study, grown);
}
END_TEST

/* 2 ms at 2.5 GHz are 5,000 rounds, so each of the 6 intervals has 833. */
START_TEST(random_places_lie_one_in_each_interval_and_stay_as_the_sample_grows)
{
    const char *study = copy_folder(small, "random");
    test_qflex("run", recipe, "-o", study, "--set", "sampling.placement=random");
    const struct qf_library *before = library_in(study);
    ck_assert_str_ne(before->id.text, library_in(small)->id.text);
    unsigned alike = 0;
    for (size_t i = 0; i < 6; i++) {
        uint64_t cycle = origin_of(before, i).cycle - before->threshold_cycles;
        ck_assert_uint_eq(cycle / 833000, i);
        alike += cycle % 833000 == before->places[0].cycle;
    }
    ck_assert_uint_eq(alike, 1);
    struct test_outcome more =
        test_qflex("run", recipe, "-o", study, "--set", "sampling.placement=random", ENDLESS);
    assert_contains(more.err, "11 points timed, 6 kept");
    struct test_outcome spans =
        test_qflex("run", recipe, "-o", study, "--set", "sampling.placement=random", "--set",
                   "sampling.warming_span=auto");
    assert_status(spans, 2);
    assert_contains(spans.err, "need evenly spaced points");
}
END_TEST

START_TEST(a_changed_recipe_ends_as_in_a_fresh_folder_and_reuses_the_work)
{
    const char *study = copy_folder(grown, "shrunk");
    remove_path(in(study, "warm.log"));
    struct test_outcome shrunk = test_qflex("run", recipe, "-o", study);
    assert_contains(shrunk.err, "0 points timed, 6 kept");
    assert_same_study(study, small);
    struct test_outcome regrown = test_qflex("run", recipe, "-o", study, ENDLESS);
    assert_contains(regrown.err, "0 points timed, 17 kept");
    assert_same_study(study, grown);
    ck_assert(!exists(in(study, "warm.log"))); /* so no QEMU was started */
    ck_assert(!exists(in(study, "spare")));
}
END_TEST

START_TEST(warm_keeps_a_grown_library_even_with_no_decisions)
{
    const char *study = copy_folder(grown, "undecided");
    remove_path(in(study, "decisions"));
    struct test_outcome warmed = test_qflex("warm", recipe, "-o", study, ENDLESS);
    assert_contains(warmed.err, "warm: keeping the 17 points");
    assert_same_study(study, grown);
}
END_TEST

static void move(const char *study, const char *from, const char *to)
{
    ck_assert_int_eq(rename(in(study, from), in(study, to)), 0);
}

/* No list; points under others' names, in spare/ and half written; and one of another library. */
START_TEST(points_are_found_wherever_a_crash_left_them)
{
    const char *study = copy_folder(grown, "crashed");
    const char *identities[17];
    for (size_t i = 0; i < 17; i++) {
        g_autofree char *path = qf_library_point_path(in(study, "library"), i);
        identities[i] = identity_of(path);
    }
    remove_path(in(study, "library/library.list"));
    ck_assert_int_eq(mkdir(in(study, "spare"), 0777), 0);
    move(study, "library/000002.flex", "spare/000040.flex");
    move(study, "library/000005.flex", "library/000002.flex");
    move(study, "library/000016.flex", "library/000005.flex");
    move(study, "library/000009.flex", "library/000009.flex.partial-AbCdEf");
    test_write("crashed/units/000003.unit.partial-AbCdEf", "");
    test_write("crashed/decisions/size.json.partial-AbCdEf", "");
    copy_folder("tests/formats/v2/library/000000.flex", "crashed/library/000016.flex");

    struct test_outcome again = test_qflex("run", recipe, "-o", study, ENDLESS);
    assert_contains(again.err, "16 of the 17 points are in");
    assert_same_study(study, grown);
    for (size_t i = 0; i < 17; i++) {
        g_autofree char *path = qf_library_point_path(in(study, "library"), i);
        ck_assert_int_eq(identity_of(path) == identities[i], i != 9);
    }
    ck_assert_str_eq(test_run((const char *[]){"find", study, "-name", "*partial*", NULL}).out, "");
}
END_TEST

START_TEST(a_damaged_point_of_an_unfinished_library_is_an_error)
{
    const char *study = copy_folder(small, "damaged");
    remove_path(in(study, "library/library.list"));
    test_write("damaged/library/000004.flex", "");
    struct test_outcome outcome = test_qflex("warm", recipe, "-o", study);
    assert_status(outcome, 1);
    assert_contains(outcome.err, "000004.flex");
    ck_assert(exists(in(study, "library/000005.flex")));
}
END_TEST

START_TEST(a_folder_whose_files_a_study_would_replace_is_refused)
{
    static const char *const files[] = {"mine/epochs/7/notes", "mine/spare/000000.flex",
                                        "mine/decisions/size.json", "mine/jobs/list"};
    test_write(files[_i], "precious");
    struct test_outcome outcome = test_qflex("run", recipe, "-o", test_path("mine"));
    assert_status(outcome, 2);
    assert_contains(outcome.err, "would be overwritten");
    ck_assert_str_eq(text_of(test_path(files[_i])), "precious");
    remove_path(test_path("mine"));
}
END_TEST

static const char *without_lines(const char *text, const char *pattern)
{
    g_autoptr(GRegex) lines = g_regex_new(pattern, G_REGEX_MULTILINE, 0, NULL);
    g_autofree char *rest = g_regex_replace_literal(lines, text, -1, 0, "", 0, NULL);
    ck_assert_str_ne(rest, text);
    return g_intern_string(rest);
}

/* As that release left a study that it had enlarged from 4 points to 6: evenly spaced anew. */
static const char *make_older_folder(void)
{
    const char *study = copy_folder(small, "older");
    g_autoptr(GString) text = g_string_new(without_lines(
        text_of(in(study, "recipe.yaml")),
        "^(sampling.ipc_room|sampling.periods|workload.shell|target.core.engine):.*\n"));
    ck_assert_uint_eq(g_string_replace(text, "initial_size: 6", "initial_size: 4", 0), 1);
    test_write("older/recipe.yaml", text->str);
    struct qf_error error;
    struct qf_library library = *library_in(study);
    library.recipe = text->str;
    assert_ok(qf_library_write(&library, &error), &error);
    remove_path(in(study, "decisions"));
    return study;
}

START_TEST(an_earlier_releases_folder_keeps_its_defaults_for_good)
{
    const char *study = make_older_folder();
    const char *plain = test_write("plain.yaml", without_lines(text_of(recipe), "^  ipc: 1\n"));
    test_write("workload/workload.yaml", without_lines(workload, "^shell: none\n"));
    struct test_outcome runs[2];
    for (size_t i = 0; i < G_N_ELEMENTS(runs); i++) {
        runs[i] = test_qflex("run", plain, "-o", study, "--set", "sampling.initial_size=4");
    }
    test_write("workload/workload.yaml", workload);
    for (size_t i = 0; i < G_N_ELEMENTS(runs); i++) {
        assert_contains(runs[i].err, "begun by an earlier release");
        assert_contains(runs[i].err, "prepare: keeping");
        assert_contains(runs[i].err, "warm: keeping the 6 points");
    }
    assert_same_files(in(study, "samples.csv"), in(small, "samples.csv"));
    ck_assert_ptr_null(strstr(growth.err, "earlier release"));
}
END_TEST

static void assert_timed_by(const char *engine, struct test_outcome outcome)
{
    ck_assert_msg(outcome.status == 0 || outcome.status == 3, "%s", outcome.err);
    ck_assert_str_eq(json_string_value(json_object_get(test_json(outcome.out), "engine")), engine);
}

START_TEST(a_folder_from_before_the_booked_engine_keeps_its_engine_and_results)
{
    const char *study = copy_folder(small, "one-engine"), *out = test_path("retargeted");
    test_write("one-engine/recipe.yaml",
               without_lines(text_of(in(study, "recipe.yaml")), "^target.core.engine:.*\n"));
    for (unsigned i = 0; i < 2; i++) {
        assert_contains(test_qflex("warm", recipe, "-o", study).err, "begun by an earlier release");
        assert_same_files(in(study, "results.json"), in(small, "results.json"));
    }
    assert_timed_by("stepped", test_qflex("run", recipe, "-o", study, "--json", "--set",
                                          "target.core.model=ooo"));
    const char *target = test_write("target.yaml", "{mesh: 2x1, l2.slice_size: 128KiB}\n");
    assert_timed_by("stepped", test_qflex("time", study, "-o", out, "--json", "--target", target));
    assert_timed_by("booked", test_qflex("time", small, "-o", out, "--json", "--target", target));
    assert_timed_by("booked",
                    test_qflex("run", recipe, "-o", study, "--json", "--set",
                               "target.core.model=ooo", "--set", "target.core.engine=booked"));
}
END_TEST

START_TEST(points_that_do_not_say_how_full_the_l2_was_are_not_taken_for_cold)
{
    const char *study = copy_folder(small, "unsaid"), *path = in(study, "library/000000.flex");
    struct qf_error error;
    struct qf_point point;
    assert_ok(qf_point_read(&point, path, &error), &error);
    double fill = point.origin.l2_fill;
    point.origin.l2_fill = 0;
    assert_ok(qf_point_write(&point, path, &error), &error);
    qf_point_release(&point);
    remove_path(in(study, "library/library.list"));
    remove_path(in(study, "decisions"));
    assert_contains(test_qflex("warm", recipe, "-o", study).err, "warm: keeping the 6 points");
    const struct qf_library *library = library_in(study);
    ck_assert(library->l2_fill[0] > 0.9 * fill && library->l2_fill[0] <= fill);
    ck_assert_uint_eq(library->threshold_cycles, library_in(small)->threshold_cycles);
}
END_TEST

START_TEST(a_stored_recipe_implies_the_defaults_of_its_day)
{
    const char *out = test_path("timed");
    struct test_outcome timed = test_qflex("time", "tests/formats/v1/study", "-o", out);
    assert_status(timed, 0);
    assert_contains(text_of(in(out, "recipe.yaml")), "\nworkload.shell: none\n");
}
END_TEST

START_TEST(time_part_times_its_share)
{
    const char *study = copy_folder(small, "parted");
    remove_path(in(study, "units"));
    ck_assert_int_eq(mkdir(in(study, "units"), 0777), 0);
    struct test_outcome part =
        test_run((const char *[]){"sh", "-c", "exec \"$@\" 3>&1", "sh", test_built("bin/qflex"),
                                  "time", in(study, "library"), "-o", study, "--part=1/4", NULL});
    assert_status(part, 0);
    ck_assert_str_eq(part.out, ".."); /* points 1 and 5 */
    assert_contains(test_qflex("time", study, "-o", study).err, "4 points timed, 2 kept");
    assert_same_study(study, small);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, grow_a_study, NULL);
    tcase_add_test(tests, growth_keeps_the_points_and_units_that_there_are);
    tcase_add_test(tests, growth_allows_for_the_error_of_the_cv);
    tcase_add_loop_test(tests, a_point_does_not_depend_on_which_others_are_taken, 0, 2);
    tcase_add_test(tests, random_places_lie_one_in_each_interval_and_stay_as_the_sample_grows);
    tcase_add_test(tests, a_changed_recipe_ends_as_in_a_fresh_folder_and_reuses_the_work);
    tcase_add_test(tests, warm_keeps_a_grown_library_even_with_no_decisions);
    tcase_add_test(tests, points_are_found_wherever_a_crash_left_them);
    tcase_add_test(tests, a_damaged_point_of_an_unfinished_library_is_an_error);
    tcase_add_loop_test(tests, a_folder_whose_files_a_study_would_replace_is_refused, 0, 4);
    tcase_add_test(tests, an_earlier_releases_folder_keeps_its_defaults_for_good);
    tcase_add_test(tests, a_folder_from_before_the_booked_engine_keeps_its_engine_and_results);
    tcase_add_test(tests, points_that_do_not_say_how_full_the_l2_was_are_not_taken_for_cold);
    tcase_add_test(tests, a_stored_recipe_implies_the_defaults_of_its_day);
    tcase_add_test(tests, time_part_times_its_share);
}
