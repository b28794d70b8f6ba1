/* Studies of several epochs: on the local executor, and by hand. */
#include <fcntl.h>
#include <math.h>
#include <sys/file.h>
#include <unistd.h>

#include "flexpoint/checkpoint.h"
#include "qflex/study/recipe-private.h"
#include "tests/qflex/fault-tools.h"
#include "tests/support/browser.h"

/* 7 points, so the epochs have 2, 2 and 3. 2 ms at 2.5 GHz are 5000 rounds: 714 for each. */
#define THREE \
    "--set", "sampling.epochs=3", "--set", "sampling.initial_size=7", "--set", "sampling.max_size=7"
enum { INTERVAL_CYCLES = 714000 };

static struct qf_error error;
static const char *recipe, *first;
static struct test_outcome first_run;

static void run_three_epochs(void)
{
    recipe = write_small_recipe(slowly_filling_workload);
    first = test_path("a,b=c 'd' $(e)");
    first_run = test_qflex("run", recipe, "-o", first, "-j", "2", THREE);
    assert_status(first_run, 0);
}

/* The study when its epochs' checkpoints were made. */
static const char *copy_forwarded(const char *name)
{
    const char *study = copy_folder(first, name);
    remove_path(in(study, "library"));
    remove_path(in(study, "units"));
    return study;
}

/* The assignment for the threshold that a study's rollbacks, if it had any, ended at. */
static const char *threshold_of(const char *study)
{
    g_autofree char *text = g_strdup_printf("sampling.threshold=%.1fus",
                                            (double)library_in(study)->threshold_cycles / 2500);
    return g_intern_string(text);
}

static void assert_first_library(const char *library)
{
    assert_same_files(library, in(first, "library"));
}

START_TEST(the_epochs_points_are_one_systematic_sample)
{
    static const uint64_t epochs[] = {0, 0, 1, 1, 2, 2, 2};
    const struct qf_library *library = library_in(first);
    ck_assert(library->count == 7 && library->epochs == 3);
    for (size_t i = 0; i < 7; i++) {
        struct qf_origin origin = origin_of(library, i);
        ck_assert(origin.epoch == epochs[i] && library->places[i].epoch == epochs[i]);
        ck_assert_uint_eq(origin.start_cycle, 2 * epochs[i] * INTERVAL_CYCLES);
        ck_assert_uint_eq(origin.start_cycle + origin.cycle,
                          origin_of(library, 0).cycle + i * INTERVAL_CYCLES);
        ck_assert_int_eq(library->warmth[epochs[i]], QF_WARMTH_FULL);
    }
    assert_contains(text_of(in(first, "recipe.yaml")), "sampling.threshold: auto");
    ck_assert_ptr_null(strstr(library->recipe, "sampling.threshold: auto"));
    assert_contains(test_qflex("verify", first).out, "ok, 7 points");
}
END_TEST

START_TEST(the_report_shows_each_epoch_and_its_l2_filling)
{
    const struct qf_library *library = library_in(first);
    json_t *page = test_page_check(first);
    ck_assert_uint_eq(json_array_size(json_object_get(page, "missing")), 0);
    assert_contains(first_run.err, in(first, "report.html"));
    assert_contains(test_page_text(page), "in full-system QEMU 10.");
    assert_contains(test_page_text(page), "in 3 separate epochs");
    assert_contains(test_page_text(page), "Guest kernel\tlinux-image-");
    /* An interval is 0.2856 ms. */
    assert_drawn(page, "uipc", "zone", NULL, 0, NAN, 0.5712, NAN, 0.5712, NAN, 1.1424, NAN, 1.1424,
                 NAN, 1.9992, NAN);
    const json_t *fills = test_page_values(page, "llc-fill", "points", NULL);
    for (size_t i = 0; i < 7; i++) {
        ck_assert_double_eq_tol(test_page_value(fills, i, 0),
                                (double)library->places[i].cycle / 2.5e6, 0.001);
        ck_assert_double_eq_tol(test_page_value(fills, i, 1), 100 * origin_of(library, i).l2_fill,
                                0.01);
    }
    /* It starts empty, never falls, and is full at the threshold. */
    const json_t *rise = test_page_values(page, "llc-rise", "points", "Epoch 2");
    size_t last = json_array_size(rise) - 1;
    ck_assert(last > 1 && test_page_value(rise, 0, 1) < 0.01 &&
              test_page_value(rise, last, 1) > 98.99);
    ck_assert_double_eq_tol(test_page_value(rise, last, 0), (double)library->threshold_cycles / 1e6,
                            0.01);
    for (size_t i = 1; i <= last; i++) {
        ck_assert(test_page_value(rise, i, 1) > 0.1 &&
                  test_page_value(rise, i, 1) >= test_page_value(rise, i - 1, 1));
    }
}
END_TEST

START_TEST(the_librarys_recipe_is_the_studys_once_settled)
{
    struct qf_recipe settled;
    g_autoptr(GString) asked = g_string_new(text_of(in(first, "recipe.yaml")));
    assert_ok(qf_recipe_parse_resolved(&settled, library_in(first)->recipe, "", &error), &error);
    ck_assert(!qf_recipe_is_stored_as(&settled, asked->str));
    ck_assert(qf_recipe_is_settled_from(&settled, asked->str));
    ck_assert_uint_eq(g_string_replace(asked, "sampling.seed: 1", "sampling.seed: 2", 0), 1);
    ck_assert(!qf_recipe_is_settled_from(&settled, asked->str));
    qf_recipe_release(&settled);
}
END_TEST

START_TEST(an_epochs_checkpoint_shares_the_ready_ones_pages)
{
    struct qf_checkpoint ready, last;
    assert_ok(qf_checkpoint_read(&ready, NULL, in(first, "ready.checkpoint"), &error) &&
                  qf_checkpoint_read(&last, NULL, in(first, "epochs/2/start.checkpoint"), &error),
              &error);
    ck_assert_uint_eq(last.boot_cycles - ready.boot_cycles, 4 * (uint64_t)INTERVAL_CYCLES);
    ck_assert_uint_lt(last.file_bytes, ready.file_bytes / 10);
    ck_assert_str_eq(origin_of(library_in(first), 6).checkpoint.text, last.id.text);
    qf_checkpoint_release(&ready);
    qf_checkpoint_release(&last);
}
END_TEST

START_TEST(only_the_epoch_that_lacks_a_point_is_warmed_again)
{
    const char *study = copy_folder(first, "resumed");
    const char *lost[] = {"epochs/2/start.checkpoint", "library/000005.flex", "warm.log",
                          "epochs/1/warm.log", "epochs/2/warm.log"};
    for (size_t i = 0; i < G_N_ELEMENTS(lost); i++) {
        remove_path(in(study, lost[i]));
    }
    struct test_outcome again = test_qflex("run", recipe, "-o", study, "-j", "1", THREE);
    assert_status(again, 0);
    assert_first_library(in(study, "library"));
    assert_same_files(in(study, "samples.csv"), in(first, "samples.csv"));
    ck_assert(!exists(in(study, "warm.log")) && !exists(in(study, "epochs/1/warm.log")));
    ck_assert(exists(in(study, "epochs/2/warm.log")));
}
END_TEST

START_TEST(added_points_go_to_the_epoch_of_their_interval)
{
    const char *study = copy_folder(first, "grown");
    struct test_outcome grown =
        test_qflex("run", recipe, "-o", study, THREE, "--set", "sampling.max_size=14", "--set",
                   "sampling.error=0.001%");
    assert_status(grown, 3);
    assert_contains(grown.err, "7 points timed, 7 kept");
    const struct qf_library *library = library_in(study);
    for (size_t i = 0; i < 14; i++) {
        struct qf_origin origin = origin_of(library, i);
        ck_assert_uint_eq(origin.epoch, MIN(i / 4, 2));
        ck_assert_uint_eq(origin.start_cycle + origin.cycle,
                          origin_of(library, 0).cycle + i * INTERVAL_CYCLES / 2);
    }
}
END_TEST

START_TEST(epochs_from_separate_folders_merge_into_the_same_library)
{
    const char *a = copy_checkpoint(first, "a"), *b = copy_forwarded("b");
    struct test_outcome one =
        test_qflex("warm", recipe, "-o", a, "--epoch", "1", THREE, "--set", threshold_of(first));
    assert_status(one, 0);
    ck_assert_str_eq(g_strchomp(one.out), in(a, "epochs/1/library"));
    ck_assert(!exists(in(a, "epochs/2")));
    ck_assert(library_in(a)->count == 2 && library_in(a)->places[0].number == 2);
    ck_assert_int_eq(test_qflex("warm", recipe, "-o", b, "--epoch", "2", THREE).status, 0);
    ck_assert_int_eq(test_qflex("warm", recipe, "-o", b, "--epoch", "0", THREE).status, 0);
    ck_assert(library_in(b)->count == 5 && library_in(in(b, "epochs/2"))->count == 3);
    struct test_outcome merged =
        test_qflex("merge", in(a, "library"), in(b, "library"), "-o", test_path("merged"));
    assert_status(merged, 0);
    assert_same_files(in(test_path("merged"), "library.list"), in(first, "library/library.list"));

    struct test_outcome timed = test_qflex("time", b, "-o", b);
    assert_status(timed, 0);
    struct test_outcome completed = test_qflex("run", recipe, "-o", b, THREE);
    assert_contains(completed.err, "2 points timed, 5 kept");
    assert_same_files(in(b, "samples.csv"), in(first, "samples.csv"));
}
END_TEST

static void assert_succeeds(struct qf_child *child)
{
    g_autofree char *failure = qf_child_wait(child);
    ck_assert_msg(!failure, "%s", failure);
    qf_child_stop(child);
}

/* The test holds epoch 1's lock, so that the command for it stays at work in the folder. */
START_TEST(epochs_in_one_folder_run_side_by_side_while_other_commands_wait)
{
    const char *study = copy_forwarded("shared"), *timed = test_path("shared-timed");
    int lock = open(in(study, "epochs/1/.lock"), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    ck_assert_int_eq(flock(lock, LOCK_EX), 0);
    struct qf_child held =
        start_waiting(in(study, "epochs/1"), "warm", recipe, "-o", study, "--epoch", "1", THREE);
    ck_assert_int_eq(test_qflex("warm", recipe, "-o", study, "--epoch", "0", THREE).status, 0);
    ck_assert_int_eq(test_qflex("warm", recipe, "-o", study, "--epoch", "2", THREE).status, 0);
    struct qf_child timing = start_waiting(study, "time", study, "-o", timed);
    struct qf_child other = start_waiting(study, "warm", recipe, "-o", study, "--epoch", "0", THREE,
                                          "--set", "sampling.confidence=90%");
    qf_child_stop(&other);
    struct qf_child whole = start_waiting(study, "warm", recipe, "-o", study, THREE);
    close(lock);
    assert_succeeds(&held);
    assert_succeeds(&timing);
    assert_succeeds(&whole);
    assert_same_files(in(timed, "samples.csv"), in(first, "samples.csv"));
    assert_first_library(in(study, "library"));
    struct test_outcome merged = test_qflex("merge", in(study, "epochs/0"), in(study, "epochs/1"),
                                            in(study, "epochs/2"), "-o", test_path("joined"));
    assert_status(merged, 0);
    assert_same_files(in(test_path("joined"), "library.list"), in(first, "library/library.list"));
}
END_TEST

START_TEST(bad_options_are_refused_before_the_folder_is_made)
{
    const char *out = test_path("unmade");
    const struct {
        struct test_outcome outcome;
        const char *said;
    } cases[] = {
        {test_qflex("warm", recipe, "-o", out, "--epoch", "3", THREE), "--epoch takes 0 to 2"},
        {test_qflex("warm", recipe, "-o", out, "--epoch", "-1"), "--epoch"},
        {test_qflex("warm", recipe, "-o", out, "--epoch", "0", "--executor", "slurm"), "--epoch"},
        {test_qflex("run", recipe, "-o", out, "--executor", "pbs"), "pbs"},
        {test_qflex("time", first, "-o", out, "--executor", "pbs"), "pbs"},
        {test_qflex("work", "warm", out), "--plan"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        assert_status(cases[i].outcome, 2);
        assert_contains(cases[i].outcome.err, cases[i].said);
    }
    ck_assert(!exists(out));
}
END_TEST

START_TEST(a_worker_of_another_plan_does_nothing)
{
    const char *study = copy_forwarded("orphaned");
    struct test_outcome stale =
        test_qflex("work", "warm", study, "--plan=0123456789abcdef0123456789abcdef", "--part=0/3");
    assert_status(stale, 1);
    assert_contains(stale.err, "no longer holds the plan");
    ck_assert(!exists(in(study, "library")));
}
END_TEST

START_TEST(a_worker_refuses_a_checkpoint_of_another_qemu)
{
    const char *study = copy_forwarded("other-qemu"),
               *path = in(study, "epochs/1/start.checkpoint");
    struct qf_checkpoint checkpoint;
    int state;
    assert_ok(qf_checkpoint_read(&checkpoint, &state, path, &error), &error);
    g_free(checkpoint.qemu_version);
    checkpoint.qemu_version = g_strdup("9.9.9");
    assert_ok(
        qf_checkpoint_write_shared(&checkpoint, state, in(study, "ready.checkpoint"), path, &error),
        &error);
    qf_checkpoint_release(&checkpoint);
    struct test_outcome refused = test_qflex("warm", recipe, "-o", study, "-j", "3", THREE);
    assert_status(refused, 1);
    assert_contains(refused.err, "was taken with QEMU 9.9.9");
}
END_TEST

START_TEST(automatic_epochs_go_by_the_jobs_and_the_threshold_and_are_kept)
{
    const char *study = copy_checkpoint(first, "automatic");
#define AUTOMATIC(jobs, threshold)                                               \
    test_qflex("warm", recipe, "-o", study, "--epoch", "9", "-j", jobs, "--set", \
               "sampling.epochs=auto", "--set", threshold)
    assert_contains(AUTOMATIC("1", "sampling.threshold=1us").err, "epochs: 1, as many as can run");
    struct test_outcome two = AUTOMATIC("2", "sampling.threshold=2us");
    assert_status(two, 2);
    assert_contains(two.err, "epochs: 2, as many as can run at once");
    assert_contains(two.err, "--set sampling.epochs=2");
    assert_contains(two.err, "--epoch takes 0 to 1");
    assert_contains(AUTOMATIC("1", "sampling.threshold=2us").err, "epochs: 2, as this study chose");
    /* A stretch is to be 3 thresholds long, and 2 ms hold only one of 1.2 ms. */
    assert_contains(AUTOMATIC("2", "sampling.threshold=400us").err, "epochs: 1, since more would");
}
END_TEST

#define TWO_FROM(threshold) "--set", "sampling.epochs=2", "--set", threshold

/* From 0 a rollback goes to a million cycles, which are 400 us, and from there it doubles. */
START_TEST(a_cold_epoch_rolls_all_back_to_a_longer_threshold)
{
    const char *study = copy_checkpoint(first, "rolled");
    struct test_outcome alone =
        test_qflex("warm", recipe, "-o", study, "--epoch", "1", TWO_FROM("sampling.threshold=0"));
    assert_status(alone, 0);
    assert_contains(alone.err, "warning: the L2 of epoch 1 was still filling");
    assert_contains(alone.err, "--set sampling.threshold=400us");
    const char *checkpoint = identity_of(in(study, "epochs/1/start.checkpoint"));

    struct test_outcome rolled =
        test_qflex("warm", recipe, "-o", study, TWO_FROM("sampling.threshold=0"));
    assert_status(rolled, 0);
    assert_contains(rolled.err, "rolling back to warm every epoch for 400us");
    const struct qf_library *library = library_in(study);
    ck_assert(library->warmth[0] == QF_WARMTH_FULL && library->warmth[1] == QF_WARMTH_FULL);
    ck_assert_str_eq(identity_of(in(study, "epochs/1/start.checkpoint")), checkpoint);
    ck_assert(!exists(in(study, "epochs/1/library")));

    struct test_outcome again =
        test_qflex("warm", recipe, "-o", study, TWO_FROM("sampling.threshold=0"));
    assert_contains(again.err, "warm: keeping the 6 points");
    again = test_qflex("warm", recipe, "-o", study, TWO_FROM(threshold_of(study)));
    assert_contains(again.err, "warm: keeping the 6 points");
}
END_TEST

/* The guest sleeps through the first threshold, so its fill seems level; then it fills the L2. */
START_TEST(an_l2_that_fills_among_the_points_rolls_back_too)
{
    const char *study = test_path("late");
    struct test_outcome late = test_qflex(
        "run", recipe, "-o", study, "--set", "sampling.epochs=2", "--set",
        "sampling.population=20ms", "--set", "sampling.initial_size=20", "--set",
        "sampling.max_size=20", "--set", "sampling.threshold=1ms", "--set",
        "workload.ready=sleep 0.1", "--set", "target.l2.slice_size=1MiB", "--set",
        "workload.run=usleep 104000; while :; do dd if=/dev/zero of=/dev/null bs=4M; done");
    assert_contains(late.err, "20 points, in 2 epochs");
    assert_contains(strstr(late.err, "20 points, in 2 epochs"), "rolling back");
    ck_assert_uint_ge(library_in(study)->threshold_cycles, 2 * 2500000);
    ck_assert_ptr_null(strstr(text_of(in(study, "results.json")), "partly cold"));
}
END_TEST

/* Six rollbacks from 0 end at 32 million cycles, in which this guest writes well under 32 MiB. */
START_TEST(an_l2_that_never_gets_warm_ends_in_a_warning)
{
    const char *study = copy_checkpoint(first, "never");
    struct test_outcome cold =
        test_qflex("run", recipe, "-o", study, TWO_FROM("sampling.threshold=0"), "--set",
                   "target.l2.slice_size=16MiB");
    assert_status(cold, 0);
    const struct qf_library *library = library_in(study);
    ck_assert_uint_eq(library->threshold_cycles, 32000000);
    ck_assert_int_eq(library->warmth[1], QF_WARMTH_RISING);
    assert_contains(text_of(in(study, "results.json")), "sampling.threshold");
}
END_TEST

/* The line comes after the first epoch's 20 ms, and before the second's last point. */
START_TEST(a_small_workload_levels_off_and_a_later_epochs_console_is_heard)
{
    const char *study = test_path("level");
    struct test_outcome warmed =
        test_qflex("warm", recipe, "-o", study, "--set", "sampling.epochs=2", "--set",
                   "sampling.population=40ms", "--set", "target.l2.slice_size=4MiB", "--set",
                   "workload.run=(usleep 42000; echo late words) & while :; do :; done");
    assert_status(warmed, 0);
    const struct qf_library *library = library_in(study);
    ck_assert(library->warmth[0] == QF_WARMTH_LEVEL && library->warmth[1] == QF_WARMTH_LEVEL);
    ck_assert_double_lt(library->l2_fill[5], 0.2);
    ck_assert_str_eq(text_of(in(study, "warm.log")), "");
    assert_contains(text_of(in(study, "epochs/1/warm.log")), "late words");
    ck_assert_str_eq(library->console, "late words");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_three_epochs, NULL);
    tcase_add_test(tests, the_epochs_points_are_one_systematic_sample);
    tcase_add_test(tests, the_report_shows_each_epoch_and_its_l2_filling);
    tcase_add_test(tests, the_librarys_recipe_is_the_studys_once_settled);
    tcase_add_test(tests, an_epochs_checkpoint_shares_the_ready_ones_pages);
    tcase_add_test(tests, only_the_epoch_that_lacks_a_point_is_warmed_again);
    tcase_add_test(tests, added_points_go_to_the_epoch_of_their_interval);
    tcase_add_test(tests, epochs_from_separate_folders_merge_into_the_same_library);
    tcase_add_test(tests, epochs_in_one_folder_run_side_by_side_while_other_commands_wait);
    tcase_add_test(tests, bad_options_are_refused_before_the_folder_is_made);
    tcase_add_test(tests, a_worker_of_another_plan_does_nothing);
    tcase_add_test(tests, a_worker_refuses_a_checkpoint_of_another_qemu);
    tcase_add_test(tests, automatic_epochs_go_by_the_jobs_and_the_threshold_and_are_kept);
    tcase_add_test(tests, a_cold_epoch_rolls_all_back_to_a_longer_threshold);
    tcase_add_test(tests, an_l2_that_fills_among_the_points_rolls_back_too);
    tcase_add_test(tests, an_l2_that_never_gets_warm_ends_in_a_warning);
    tcase_add_test(tests, a_small_workload_levels_off_and_a_later_epochs_console_is_heard);
}
