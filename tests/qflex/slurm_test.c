/* Slurm's executor against a real Slurm, with small scripts for tasks. */
#include <signal.h>
#include <stdio.h>

#include "tests/qflex/slurm-rig.h"
#include "tests/qflex/task-tools.h"

START_TEST(batches_are_arrays_that_are_submitted_at_once_and_depend_on_each_other)
{
    slurm_start("", "");
    struct trial trial = {
        "await go; note $batch; echo 'qflex: warning: cold' >&2",
        {3, 2, 1},
        "slurm",
        .memory_bytes = (200 << 20) + 1,
        .keys = "{partition: brief, account: lab, time: 61s, options: [--comment=hello]}"};
    trial_start(&trial);
    slurm_await("RUNNING", 3);
    slurm_await("PENDING", 3);
    const char *waiting = slurm_says("squeue", "--noheader", "--states=PENDING", "--sort=i",
                                     "--format=%F %K %E %P %a %l %m %k");
    const char *expected = "^(\\d+) 0-1 afterok:1_\\S+ brief lab 2:00 201M hello\n"
                           "\\d+ 0 afterok:\\1_\\S+ brief lab 2:00 201M hello$";
    ck_assert_msg(g_regex_match_simple(expected, waiting, 0, 0), "%s", waiting);
    trial_let_go(&trial);
    struct test_outcome outcome = trial_finish(&trial);
    assert_status(outcome, 0);
    ck_assert_str_eq(trial_notes(&trial), "a a a b b c ");
    ck_assert_uint_eq(occurrences(outcome.err, "qflex: warning: cold\n"), 1);
    assert_contains(outcome.out, "..");
    ck_assert(!g_file_test(in(trial.folder, "jobs"), G_FILE_TEST_EXISTS));
}
END_TEST

static const struct {
    const char *settings, *scheduler;
    unsigned arrays; /* for 9 tasks and then 1 */
} sites[] = {
    {"MaxArraySize=4", "", 3 + 1},
    {"", ",max_array_tasks=2", 5 + 1},
    {"MaxArraySize=0", "", 9 + 1},
};

START_TEST(arrays_keep_to_the_sites_limit_and_together_to_the_throttle)
{
    slurm_start(sites[_i].settings, sites[_i].scheduler);
    struct trial trial = {"note +; note $task; sleep 0.2; note -", {9, 1}, "slurm", .jobs = 3};
    struct test_outcome outcome = trial_run(&trial);
    assert_status(outcome, 0);
    ck_assert_uint_eq(occurrences(outcome.err, "slurm: job "), sites[_i].arrays);
    for (char task[] = "a0"; task[1] < '9'; task[1]++) {
        ck_assert_uint_eq(occurrences(trial_notes(&trial), task), 1);
    }
    ck_assert(g_str_has_suffix(trial_notes(&trial), "- + b0 - "));
    ck_assert_uint_le(trial_most_at_once(&trial), 3);
}
END_TEST

START_TEST(a_full_queue_is_waited_for)
{
    slurm_start("MaxJobCount=6\nMinJobAge=2", "");
    struct trial trial = {"note $batch", {7, 1}, .executor = "slurm"};
    struct test_outcome outcome = trial_run(&trial);
    assert_status(outcome, 0);
    assert_contains(outcome.err, "takes no more jobs for now");
    ck_assert_str_eq(trial_notes(&trial), "a a a a a a a b ");
}
END_TEST

/* Only a database gives a user a limit, so this one is imitated, in the words of Slurm's own. */
START_TEST(a_users_limit_on_submitted_jobs_is_waited_for)
{
    slurm_start("", "");
    slurm_wrap("sbatch", "case \"$*\" in *--array=0-[2-9]*)\n"
                         "echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1; esac\n"
                         "exec $real \"$@\"");
    struct trial trial = {"note $batch", {4, 1}, .executor = "slurm"};
    trial_start(&trial);
    slurm_assert_succeeds(&trial);
    ck_assert_str_eq(trial_notes(&trial), "a a a a b ");
}
END_TEST

/* Starts work of three tasks, and waits until one runs and two wait. */
static void start_endless(struct trial *trial)
{
    *trial = (struct trial){"note $task; await never", {2, 1}, "slurm", .jobs = 1};
    trial_start(trial);
    trial_await_message(trial, "1 b task");
    trial_await_note(trial, "a0");
}

START_TEST(an_interrupt_cancels_the_jobs_and_no_others)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    slurm_start("", "");
    slurm_says("sbatch", "--hold", "--wrap=true");
    for (size_t i = 0; i < G_N_ELEMENTS(signals); i++) {
        struct trial trial;
        start_endless(&trial);
        ck_assert_int_eq(kill(trial.pid, signals[i]), 0);
        ck_assert_int_eq(trial_finish(&trial).status, 128 + signals[i]);
        ck_assert_uint_eq(slurm_count(SLURM_LIVE), 1);
        trial_assert_logs(&trial, "");
    }
}
END_TEST

START_TEST(orphans_are_ended_by_their_own_folder_and_not_by_a_copy)
{
    slurm_start("", "");
    struct qf_error error;
    struct trial trials[2];
    for (size_t i = 0; i < 2; i++) {
        start_endless(&trials[i]);
        ck_assert_int_eq(kill(trials[i].pid, SIGKILL), 0);
        trial_finish(&trials[i]);
    }
    assert_ok(qf_executor_end_orphans(copy_folder(trials[0].folder, "copy"), &error), &error);
    ck_assert_uint_eq(slurm_count(SLURM_LIVE), 3 + 3);

    g_autofree char *path = g_strdup(g_getenv("PATH"));
    g_setenv("PATH", test_scratch(), true);
    ck_assert(!qf_executor_end_orphans(trials[0].folder, &error));
    assert_contains(error.hint, "squeue --name=qflex-");
    g_setenv("PATH", path, true);

    assert_ok(qf_executor_end_orphans(trials[0].folder, &error), &error);
    ck_assert_uint_eq(slurm_count(SLURM_LIVE), 3);
    trial_assert_logs(&trials[0], "");

    ck_assert_int_eq(rename(trials[1].folder, test_path("renamed")), 0);
    assert_ok(qf_executor_end_orphans(test_path("renamed"), &error), &error);
    ck_assert_uint_eq(slurm_count(SLURM_LIVE), 0);
}
END_TEST

START_TEST(a_users_text_stays_text)
{
    static const char odd[] = "a b'c\"d%j\\%a$(touch ran)`touch ran`,;|*\r\n#SBATCH --hold\n:é";
    slurm_start("", "");
    struct trial trial = {"printf %s \"$2\" >given; squeue -h -j $SLURM_JOB_ID -o %k >comment",
                          {1, 1},
                          "slurm",
                          .argument = odd,
                          .name = odd,
                          .keys = "options: ['--comment=a b,$(c) %j \"d\"']"};
    trial_start(&trial);
    slurm_assert_succeeds(&trial);
    ck_assert_str_eq(text_of(in(trial.folder, "given")), odd);
    ck_assert_str_eq(text_of(in(trial.folder, "comment")), "a b,$(c) %j \"d\"\n");
    ck_assert(!g_file_test(in(trial.folder, "ran"), G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(slurms_variables_give_defaults_and_break_nothing)
{
    static const char *const variables[][2] = {
        {"SBATCH_PARTITION", "brief"}, {"SBATCH_WAIT", "1"},         {"SBATCH_ARRAY_INX", "5-9"},
        {"SBATCH_EXPORT", "NONE"},     {"SBATCH_MEM_PER_CPU", "1T"}, {"SQUEUE_PARTITION", "closed"},
        {"SLURM_JOB_ID", "77"},        {"SLURM_ARRAY_JOB_ID", "76"}, {"SLURM_ARRAY_TASK_ID", "9"},
        {"OF_THE_USER", "kept"}};
    slurm_start("MaxArraySize=0", "");
    for (size_t i = 0; i < G_N_ELEMENTS(variables); i++) {
        g_setenv(variables[i][0], variables[i][1], true);
    }
    struct trial trial = {
        "note \"$task $SLURM_JOB_PARTITION $OF_THE_USER\"", {1}, .executor = "slurm"};
    struct test_outcome outcome = trial_run(&trial);
    assert_status(outcome, 0);
    ck_assert_str_eq(trial_notes(&trial), "a0 brief kept ");
}
END_TEST

START_TEST(the_doctor_asks_slurm_when_told_to)
{
    slurm_start("MaxArraySize=7", "");
    struct test_outcome outcome = test_qflex("doctor", "slurm");
    assert_status(outcome, 0);
    assert_contains(outcome.out, "arrays of up to 7 tasks");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_doctor_asks_slurm_when_told_to);
    tcase_add_test(tests, batches_are_arrays_that_are_submitted_at_once_and_depend_on_each_other);
    tcase_add_loop_test(tests, arrays_keep_to_the_sites_limit_and_together_to_the_throttle, 0,
                        G_N_ELEMENTS(sites));
    tcase_add_test(tests, a_full_queue_is_waited_for);
    tcase_add_test(tests, a_users_limit_on_submitted_jobs_is_waited_for);
    tcase_add_test(tests, an_interrupt_cancels_the_jobs_and_no_others);
    tcase_add_test(tests, orphans_are_ended_by_their_own_folder_and_not_by_a_copy);
    tcase_add_test(tests, a_users_text_stays_text);
    tcase_add_test(tests, slurms_variables_give_defaults_and_break_nothing);
}
