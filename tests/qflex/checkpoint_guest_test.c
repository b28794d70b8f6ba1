/* A real guest, saved in a checkpoint that shares pages. */
#include <unistd.h>

#include "qflex/qemu/guest.h"
#include "qflex/study/warm.h"
#include "tests/qflex/study-tools.h"

static struct qf_error error;

/* Boots at the first call. */
static const char *prepared_study(void)
{
    const char *folder = test_path("study");
    if (!g_file_test(in(folder, "ready.checkpoint"), G_FILE_TEST_EXISTS)) {
        const char *recipe =
            write_small_recipe("run: while :; do seq 2000 | sort -r | md5sum; done >/dev/null\n");
        struct test_outcome prepared = test_qflex("prepare", recipe, "-o", folder);
        assert_status(prepared, 0);
    }
    return folder;
}

/*
 * Runs on from the checkpoint at `from`, and saves the guest whole and, given a `parent`, shared.
 * Returns the last report.
 */
static struct qf_report run_on(const char *from, const char *whole, const char *parent,
                               const char *shared)
{
    struct qf_recipe recipe;
    struct qf_qemu qemu;
    struct qf_checkpoint checkpoint;
    struct qf_launch launch = {.qemu = &qemu, .console = test_path("console.log")};
    g_setenv("QFLEX_PREFIX", test_built("."), true);
    assert_ok(qf_recipe_read_resolved(&recipe, in(prepared_study(), "recipe.yaml"), &error) &&
                  qf_qemu_find(&qemu, &error) &&
                  qf_checkpoint_read(&checkpoint, &launch.state, from, &error),
              &error);
    launch.job = (struct qf_job){.mode = QF_JOB_RUN,
                                 .schedule = qf_recipe_schedule(&recipe),
                                 .target = recipe.target,
                                 .stop_round = 10000};
    struct qf_guest guest;
    struct qf_report report = {0};
    assert_ok(qf_guest_start(&guest, &launch, &error), &error);
    while (report.kind != QF_REPORT_READY) {
        assert_ok(qf_guest_next_report(&guest, &report, &error), &error);
    }
    assert_ok(!parent ||
                  (qf_guest_save(&guest, &error) &&
                   qf_checkpoint_write(&checkpoint, guest.state, whole, &error) &&
                   qf_checkpoint_write_shared(&checkpoint, guest.state, parent, shared, &error)),
              &error);
    qf_guest_stop(&guest);
    close(launch.state);
    qf_checkpoint_release(&checkpoint);
    qf_qemu_release(&qemu);
    qf_recipe_release(&recipe);
    return report;
}

static GBytes *state_of(const char *path, struct qf_checkpoint *checkpoint)
{
    int state;
    assert_ok(qf_checkpoint_read(checkpoint, &state, path, &error), &error);
    return g_mapped_file_get_bytes(g_mapped_file_new_from_fd(state, false, NULL));
}

START_TEST(a_shared_checkpoint_is_small_and_runs_as_a_whole_one)
{
    const char *parent = in(prepared_study(), "ready.checkpoint");
    const char *whole = test_path("whole.checkpoint"), *shared = test_path("shared.checkpoint");
    run_on(parent, whole, parent, shared);

    struct qf_checkpoint of_whole, of_shared;
    ck_assert(g_bytes_equal(state_of(whole, &of_whole), state_of(shared, &of_shared)));
    ck_assert_uint_lt(of_shared.file_bytes, of_whole.file_bytes / 10);

    struct qf_report expected = run_on(whole, NULL, NULL, NULL);
    struct qf_report found = run_on(shared, NULL, NULL, NULL);
    ck_assert_uint_gt(expected.instructions, 1000000);
    ck_assert_uint_eq(found.instructions, expected.instructions);
    ck_assert_uint_eq(found.client_instructions, expected.client_instructions);
}

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_shared_checkpoint_is_small_and_runs_as_a_whole_one);
}
