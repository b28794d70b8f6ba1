/* Kills and a full disk, in a study that has every stage. */
#include <errno.h>
#include <glob.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "tests/qflex/fault-tools.h"

/* No sample reaches this error, so the 6 points grow to 10, and `run` ends with status 3. */
#define STUDY_WITH_JOBS(command, folder, jobs)                                              \
    QFLEX(command, recipe, "-o", folder, "-j", jobs, "--set", "sampling.ipc=auto", "--set", \
          "sampling.epochs=2", "--set", "sampling.unit=2k", "--set",                        \
          "sampling.detailed_warming=auto", "--set", "sampling.error=0.001%", "--set",      \
          "sampling.max_size=10")
#define STUDY(command, folder) STUDY_WITH_JOBS(command, folder, "2")

static const char *recipe, *undisturbed;
static unsigned undisturbed_events;

static const char *any_event_in(const char *folder)
{
    g_autofree char *pattern = g_strconcat("* ", folder, "/*", NULL);
    return g_intern_string(pattern);
}

static void run_undisturbed(void)
{
    recipe = write_small_recipe(slowly_filling_workload);
    undisturbed = test_path("undisturbed");
    struct test_outcome run =
        run_counting(STUDY("run", undisturbed), any_event_in(undisturbed), &undisturbed_events);
    assert_status(run, 3);
    assert_contains(run.err, "rolling back");
}

/* A study, and the identities of the finished files that it was seen to have. */
struct watched {
    const char *folder;
    GPtrArray *finished;
};

static struct watched watch(const char *folder)
{
    static GPtrArray *finished;
    finished = g_ptr_array_new();
    ck_assert_int_eq(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    return (struct watched){folder, finished};
}

/* A rollback is right to discard the points of a shorter threshold. */
static bool is_of_final_library(const char *path)
{
    struct qf_error error;
    struct qf_origin origin;
    uint64_t checksum;
    assert_ok(qf_point_read_origin(&origin, &checksum, path, &error), &error);
    return qf_id_equal(origin.library, library_in(undisturbed)->id);
}

static void list_finished(GPtrArray *identities, const char *folder)
{
    glob_t found;
    glob(in(folder, "{*.checkpoint,epochs/*/*.checkpoint,*/*.flex,units/*.unit}"), GLOB_BRACE, NULL,
         &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *path = found.gl_pathv[i];
        if (!g_str_has_suffix(path, ".flex") || is_of_final_library(path)) {
            g_ptr_array_add(identities, (char *)identity_of(path));
        }
    }
    globfree(&found);
}

/*
 * As their reaper, this process inherits whatever a command left behind. A held process never ends
 * by itself, so if one survived, this would wait until the test's time is out.
 */
static void await_orphans(void)
{
    while (wait(NULL) > 0) {
    }
    ck_assert_int_eq(errno, ECHILD);
}

static void assert_nothing_is_lost(struct watched *study, const char *after)
{
    g_autoptr(GPtrArray) now = g_ptr_array_new();
    await_orphans();
    list_finished(now, study->folder);
    for (unsigned i = 0; i < study->finished->len; i++) {
        ck_assert_msg(g_ptr_array_find(now, study->finished->pdata[i], NULL),
                      "a finished file is gone or rewritten after '%s'", after);
    }
    g_ptr_array_set_size(study->finished, 0);
    g_ptr_array_extend(study->finished, now, NULL, NULL);
}

static void assert_no_partial_file(const char *folder)
{
    ck_assert_str_eq(test_run((const char *[]){"find", folder, "-name", "*partial*", NULL}).out,
                     "");
}

static void assert_goes_on_as_undisturbed(struct watched *study)
{
    struct test_outcome last = test_run(STUDY("run", study->folder));
    assert_status(last, 3);
    assert_nothing_is_lost(study, "the last run");
    assert_same_study(study->folder, undisturbed);
    assert_same_files(in(study->folder, "results.json"), in(undisturbed, "results.json"));
    assert_same_files(in(study->folder, "report.html"), in(undisturbed, "report.html"));
    assert_same_files(in(study->folder, "plots"), in(undisturbed, "plots"));
    assert_no_partial_file(study->folder);
}

static void kill_at(const char *const *argv, const char *event, unsigned nth)
{
    pid_t held;
    struct qf_child qflex = start_until_event(argv, event, nth, &held);
    ck_assert_int_eq(kill(qflex.pid, SIGKILL), 0);
    ck_assert_int_eq(await_outcome(&qflex).status, 128 + SIGKILL);
    await_orphans();
    ck_assert(kill(held, 0) != 0 && errno == ESRCH);
}

/* In the order of the stages. Each run goes on from the last, and counts its own events. */
static const struct {
    const char *event;
    unsigned nth;
    const char *jobs; /* "1" where points that are timed beside warming would upset the count */
} kills[] = {
    {"create */boot.log", 2, "2"},
    {"create */pilot.log", 2, "2"},
    {"rename */decisions/threshold.json", 1, "2"},
    {"create */calibrate.log", 2, "2"},
    {"create */epochs/1/forward.log", 2, "2"},
    {"rename */epochs/1/start.checkpoint", 1, "2"},
    {"rename */decisions/rollbacks.json", 1, "1"},
    {"create */calibrate.log", 1, "1"}, /* for the longer threshold */
    {"rename */library/000004.flex", 1, "1"},
    {"rename */library/library.list", 1, "1"},
    {"rename */units/*.unit", 3, "1"},
    {"rename */spare/*.flex", 3, "2"},   /* growth renumbers the points: out of the library, */
    {"rename */library/*.flex", 2, "2"}, /* and back */
    {"create */library/*.flex.partial-*", 3, "2"},
    {"rename */units/*.unit", 2, "2"},
    {"rename */results.json", 1, "2"},
    {"rename */plots/*.svg", 3, "2"},
    {"rename */report.html", 1, "2"},
};

START_TEST(a_kill_at_each_stage_loses_nothing)
{
    struct watched study = watch(test_path("killed"));
    for (size_t i = 0; i < G_N_ELEMENTS(kills); i++) {
        kill_at(STUDY_WITH_JOBS("run", study.folder, kills[i].jobs), kills[i].event, kills[i].nth);
        assert_nothing_is_lost(&study, kills[i].event);
    }
    ck_assert_uint_eq(study.finished->len, 2 + 10 + 10); /* checkpoints, points and units */
    assert_goes_on_as_undisturbed(&study);
}
END_TEST

/* A run that goes on has fewer events, so the second kill comes among the first few. */
START_TEST(kills_at_random_places_lose_nothing)
{
    enum { LEAST_EVENTS = 15 };
    enum { UNSURE_EVENTS = 40 }; /* of the boot, and of points that a rollback may forestall */
    g_autoptr(GRand) random = g_rand_new_with_seed((guint32)_i);
    g_autofree char *name = g_strdup_printf("random-%d", _i);
    struct watched study = watch(copy_checkpoint(undisturbed, name));
    const int most[] = {(int)undisturbed_events - UNSURE_EVENTS, LEAST_EVENTS};
    for (size_t i = 0; i < G_N_ELEMENTS(most); i++) {
        kill_at(STUDY("run", study.folder), any_event_in(study.folder),
                (unsigned)g_rand_int_range(random, 1, most[i]));
        assert_nothing_is_lost(&study, name);
    }
    assert_goes_on_as_undisturbed(&study);
    remove_path(study.folder);
}
END_TEST

/* QEMU writes the points, and a worker the units. With one job, no helper times any. */
START_TEST(a_killed_worker_or_qemu_is_named_and_loses_nothing)
{
    static const struct {
        const char *event;
        bool kills_parent;
        const char *said;
    } victims[] = {{"rename */library/*.flex", true, "the worker for warm task"},
                   {"rename */library/*.flex", false, "QEMU died"},
                   {"rename */units/*.unit", false, "the worker for time task"}};
    struct watched study = watch(copy_folder(undisturbed, "bereft"));
    remove_path(in(study.folder, "library"));
    remove_path(in(study.folder, "units"));
    for (size_t i = 0; i < G_N_ELEMENTS(victims); i++) {
        pid_t held;
        struct qf_child qflex = start_until_event(STUDY_WITH_JOBS("run", study.folder, "1"),
                                                  victims[i].event, 3, &held);
        pid_t victim = victims[i].kills_parent ? (pid_t)status_field(held, "PPid") : held;
        ck_assert_int_ne(victim, qflex.pid);
        ck_assert_int_eq(kill(victim, SIGKILL), 0);
        struct test_outcome run = await_outcome(&qflex);
        assert_status(run, 1);
        assert_contains(run.err, victims[i].said);
        assert_contains(run.err, "died of signal 9");
        ck_assert(!exists(in(study.folder, "results.json")));
        assert_nothing_is_lost(&study, victims[i].said);
    }
    assert_goes_on_as_undisturbed(&study);
}
END_TEST

/* With one job, no other process can be the first to find the disk full. */
static void fill_disk_at(struct watched *study, const char *command, const char *file)
{
    g_autofree char *event = g_strconcat("create ", in(study->folder, file), "*", NULL);
    struct test_outcome run =
        run_until_full(STUDY_WITH_JOBS(command, study->folder, "1"), event, study->folder);
    assert_status(run, 1);
    g_autofree char *said = g_strconcat("*qflex: error: *", in(study->folder, file),
                                        ": No space left on device\nhint: *free space*", NULL);
    ck_assert_msg(g_pattern_match_simple(said, run.err), "at %s: %.3000s", file, run.err);
    assert_nothing_is_lost(study, file);
}

/* The short form spares two boots, the pilot and the calibrations. */
static const char *begin_study_to_fill(void)
{
    if (test_is_long()) {
        return test_path("full");
    }
    const char *study = copy_checkpoint(undisturbed, "full");
    copy_folder(in(undisturbed, "decisions"), "full/decisions");
    remove_path(in(study, "decisions/size.json"));
    return study;
}

/* The points that are hit are those of the growth. */
START_TEST(a_full_disk_at_each_stage_is_named_and_loses_nothing)
{
    enum { BOOT_FILES = 2 };
    static const char *const files[] = {
        "recipe.yaml",          "ready.checkpoint", "calibration.json", "epochs/1/start.checkpoint",
        "library/library.list", "units/*.unit",     "library/*.flex",   "samples.csv",
        "results.json"};
    struct watched study = watch(begin_study_to_fill());
    for (size_t i = test_is_long() ? 0 : BOOT_FILES; i < G_N_ELEMENTS(files); i++) {
        fill_disk_at(&study, "run", files[i]);
        ck_assert(!exists(in(study.folder, "results.json")));
    }
    fill_disk_at(&study, "run", "plots/mesh.svg");
    ck_assert(exists(in(study.folder, "results.json")) && !exists(in(study.folder, "report.html")));
    assert_goes_on_as_undisturbed(&study);
}
END_TEST

START_TEST(a_reference_goes_on_after_a_kill_and_a_full_disk)
{
    const char *calm = copy_folder(undisturbed, "calm");
    struct test_outcome run = test_run(STUDY("reference", calm));
    assert_status(run, 0);
    struct watched study = watch(copy_folder(undisturbed, "reference"));
    assert_nothing_is_lost(&study, "the copy");
    kill_at(STUDY("reference", study.folder), "create */reference/warm.log", 2);
    fill_disk_at(&study, "reference", "reference/timeline");
    kill_at(STUDY("reference", study.folder), "rename */reference/decisions/run.json", 1);
    kill_at(STUDY("reference", study.folder), "rename */reference/results.json", 1);
    run = test_run(STUDY("reference", study.folder));
    assert_status(run, 0);
    assert_contains(run.err, "reference: keeping");
    assert_nothing_is_lost(&study, "the reference");
    assert_same_files(study.folder, calm);
}
END_TEST

START_TEST(a_merge_goes_on_after_a_kill_and_a_full_disk)
{
    const char *merged = test_path("merged");
    const char *const *merge = QFLEX("merge", undisturbed, "-o", merged);
    struct watched source = watch(undisturbed);
    assert_nothing_is_lost(&source, "nothing");
    kill_at(merge, "rename *.flex", 4);
    kill_at(merge, "rename */library.list", 1);
    struct test_outcome run = run_until_full(merge, "create *", merged);
    assert_status(run, 1);
    assert_contains(run.err, "library.list: No space left on device");
    run = test_run(merge);
    assert_status(run, 0);
    assert_same_files(merged, in(undisturbed, "library"));
    assert_nothing_is_lost(&source, "the merges");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_undisturbed, NULL);
    tcase_add_test(tests, a_kill_at_each_stage_loses_nothing);
    tcase_add_test(tests, a_killed_worker_or_qemu_is_named_and_loses_nothing);
    tcase_add_test(tests, a_full_disk_at_each_stage_is_named_and_loses_nothing);
    tcase_add_test(tests, a_reference_goes_on_after_a_kill_and_a_full_disk);
    tcase_add_test(tests, a_merge_goes_on_after_a_kill_and_a_full_disk);
    if (test_is_long()) {
        tcase_add_loop_test(tests, kills_at_random_places_lose_nothing, 0, 20);
    }
}
