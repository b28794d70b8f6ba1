/* Whole studies on a real Slurm, against the same studies run locally. */
#include "qflex/host/child.h"
#include "tests/qflex/slurm-rig.h"
#include "tests/qflex/stage-tools.h"

#define TWO_EPOCHS "--set", "sampling.epochs=2"
#define ON_SLURM "--executor", "slurm", "--set", "slurm.points_per_job=2"

static const char *recipe, *prepared, *local;

static void run_locally(void)
{
    recipe = write_small_recipe("run: while :; do i=$((i + 1)); done\n");
    prepared = test_path("prepared");
    struct test_outcome outcome = test_qflex("prepare", recipe, "-o", prepared, TWO_EPOCHS);
    assert_status(outcome, 0);
    local = copy_folder(prepared, "local");
    outcome = test_qflex("run", recipe, "-o", local, TWO_EPOCHS);
    assert_status(outcome, 0);
}

START_TEST(a_run_on_slurm_gives_the_points_and_samples_of_a_local_one)
{
    slurm_start("", "");
    const char *study = copy_folder(prepared, "a,b %j 'c' $(d)\\");
    struct test_outcome outcome = test_qflex("run", recipe, "-o", study, TWO_EPOCHS, ON_SLURM);
    assert_status(outcome, 0);
    assert_contains(outcome.err, "has 2 of 2 warm tasks");
    assert_contains(outcome.err, "has 3 of 3 time tasks"); /* 6 points, 2 for each */
    assert_same_files(in(study, "samples.csv"), in(local, "samples.csv"));
    assert_same_files(in(study, "library"), in(local, "library"));
    ck_assert_uint_ge(slurm_count("COMPLETED"), 2 + 3);
}
END_TEST

START_TEST(timing_on_slurm_gives_the_samples_of_a_local_run)
{
    slurm_start("MaxArraySize=2", "");
    const char *qflex = test_built("bin/qflex");
    const char *relative[] = {"env",   "-C", test_scratch(), qflex,    "time",
                              "local", "-o", "timed",        ON_SLURM, NULL};
    struct test_outcome outcome = test_run(relative);
    assert_status(outcome, 0);
    assert_same_files(test_path("timed/samples.csv"), in(local, "samples.csv"));
    ck_assert_uint_eq(slurm_count("COMPLETED"), 3);
    ck_assert(!exists(test_path("timed/jobs")));

    const char *mix[] = {"env",
                         "-C",
                         test_scratch(),
                         qflex,
                         "consolidate",
                         "local",
                         "local",
                         "-o",
                         "mix",
                         "--executor",
                         "slurm",
                         "--set",
                         "slurm.points_per_job=3",
                         NULL};
    outcome = test_run(mix);
    assert_status(outcome, 0);
    ck_assert_uint_eq(slurm_count("COMPLETED"), 3 + 2);
    assert_status(test_qflex("consolidate", local, local, "-o", test_path("local-mix")), 0);
    assert_same_files(test_path("mix/samples.csv"), test_path("local-mix/samples.csv"));
}
END_TEST

START_TEST(a_local_run_ends_the_jobs_of_a_killed_one_and_goes_on)
{
    slurm_start("", "");
    struct qf_error error;
    struct qf_child qflex;
    const char *study = copy_folder(prepared, "killed");
    const char *argv[] = {
        test_built("bin/qflex"),  "run", recipe, "-o", study, TWO_EPOCHS, ON_SLURM, "--set",
        "slurm.partition=closed", NULL};
    assert_ok(qf_child_start(&qflex, (char **)argv, NULL, NULL, 0, &error), &error);
    for (int status; slurm_count("PENDING") == 0; g_usleep(100 * 1000)) {
        ck_assert_msg(!qf_child_poll(&qflex, &status), "it ended: %s", qf_log_tail(qflex.log, 4));
    }
    qf_child_stop(&qflex);

    struct test_outcome outcome = test_qflex("run", recipe, "-o", study, TWO_EPOCHS);
    assert_status(outcome, 0);
    assert_contains(outcome.err, "slurm: cancelling ");
    ck_assert_uint_eq(slurm_count(SLURM_LIVE), 0);
    assert_same_files(in(study, "samples.csv"), in(local, "samples.csv"));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, run_locally, NULL);
    tcase_add_test(tests, a_run_on_slurm_gives_the_points_and_samples_of_a_local_one);
    tcase_add_test(tests, timing_on_slurm_gives_the_samples_of_a_local_run);
    tcase_add_test(tests, a_local_run_ends_the_jobs_of_a_killed_one_and_goes_on);
}
