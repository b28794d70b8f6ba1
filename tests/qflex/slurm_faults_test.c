/* Slurm's executor when jobs are lost or refused, files are late, or the controller is silent. */
#include <signal.h>

#include "tests/qflex/slurm-rig.h"
#include "tests/qflex/task-tools.h"

static const struct {
    const char *mishap, *said;
} losses[] = {
    {"kill -9 $$", "died of signal 9 (Killed); retry 1 of 3"},
    {"kill -9 $PPID; exit", "died of signal 9 (Killed); retry 1 of 3"},
    {"scancel ${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID; await never",
     "was cancelled; retry 1 of 3"},
};

START_TEST(a_lost_task_runs_again_before_its_dependants)
{
    slurm_start("", "");
    g_autofree char *script = g_strdup_printf(
        "case $task in a[13]) if first; then %s; fi; esac; note $batch; mkdir $task",
        losses[_i].mishap);
    struct trial trial = {script, {4, 2, 1}, .executor = "slurm"};
    trial_start(&trial);
    slurm_assert_succeeds(&trial);
    ck_assert_uint_eq(occurrences(text_of(trial.messages), losses[_i].said), 2);
    ck_assert_str_eq(trial_notes(&trial), "a a a a b b c ");
    trial_assert_logs(&trial, "a-1 a-3");
}
END_TEST

START_TEST(a_task_on_a_node_that_fails_runs_again)
{
    slurm_start("", "");
    struct trial trial = {
        "if first; then note up; await never; fi; note again", {1}, .executor = "slurm"};
    trial_start(&trial);
    trial_await_note(&trial, "up");
    slurm_says("scontrol", "update", "NodeName=node", "State=DOWN", "Reason=test");
    trial_await_message(&trial, "was on a node that failed; retry 1");
    trial_await_message(&trial, "jobs wait in the queue (Nodes required");
    slurm_says("scontrol", "update", "NodeName=node", "State=RESUME");
    slurm_assert_succeeds(&trial);
    ck_assert_str_eq(trial_notes(&trial), "up again ");
}
END_TEST

/* Slurm keeps no record of a waiting task that is taken out of an array. */
START_TEST(a_task_that_vanishes_runs_again_before_its_dependants)
{
    slurm_start("", "");
    struct trial trial = {
        "await go; note $task", {3, 1}, "slurm", .jobs = 1, .keys = "file_wait: 3s"};
    trial_start(&trial);
    slurm_await("RUNNING", 1);
    slurm_await("PENDING", 3);
    slurm_says("scancel", "1_1");
    trial_let_go(&trial);
    slurm_assert_succeeds(&trial);
    assert_contains(text_of(trial.messages), "a task 1/3 (job 1_1) ");
    ck_assert_str_eq(trial_notes(&trial), "a0 a2 a1 b0 ");
}
END_TEST

START_TEST(a_dependant_that_someone_cancels_runs_again)
{
    slurm_start("", "");
    struct trial trial = {"await go; note $batch", {1, 2, 1}, .executor = "slurm"};
    trial_start(&trial);
    trial_await_message(&trial, "1 c task");
    slurm_says("scancel", "2");
    trial_let_go(&trial);
    slurm_assert_succeeds(&trial);
    ck_assert_str_eq(trial_notes(&trial), "a b b c ");
}
END_TEST

START_TEST(retries_are_bounded)
{
    slurm_start("", "");
    struct trial trial = {"note $task; kill -9 $$", {1, 1}, "slurm", .keys = "retries: 1"};
    struct test_outcome outcome = trial_run(&trial);
    assert_status(outcome, 1);
    assert_contains(outcome.err, "error: giving up after 2 tries: a task 0/1 (job ");
    ck_assert_str_eq(trial_notes(&trial), "a0 a0 ");
    ck_assert_uint_eq(slurm_count(SLURM_LIVE), 0);
    trial_assert_logs(&trial, "a-0 a-0");
}
END_TEST

/* Slurm's shortest limit is a minute. */
START_TEST(a_task_that_runs_out_of_time_names_the_key)
{
    slurm_start("", "");
    struct test_outcome outcome =
        trial_run(&(struct trial){"await never", {1}, "slurm", .keys = "{time: 1s, retries: 0}"});
    assert_status(outcome, 1);
    assert_contains(outcome.err, "ran out of time\nhint: raise slurm.time");
}
END_TEST

START_TEST(a_tasks_own_error_ends_the_work_and_is_not_retried)
{
    slurm_start("", "");
    struct trial trial = {"[ $task = a1 ] || await never; note $task\n"
                          "printf 'qflex: error: no\\n    good\\nhint: mend it\\n' >&2; exit 2",
                          {2, 1},
                          .executor = "slurm"};
    struct test_outcome outcome = trial_run(&trial);
    assert_status(outcome, 2);
    ck_assert_msg(g_str_has_suffix(outcome.err, "\nerror: no\n    good\nhint: mend it\n"), "%s",
                  outcome.err);
    ck_assert_str_eq(trial_notes(&trial), "a1 ");
    ck_assert_uint_eq(slurm_count(SLURM_LIVE), 0);
    trial_assert_logs(&trial, "a-1");
}
END_TEST

START_TEST(a_job_that_can_never_start_gives_slurms_reason_and_the_key)
{
    static const struct {
        const char *keys, *reason, *hint;
    } cases[] = {
        {"partition: absent", "Invalid partition name", "hint: set slurm.partition"},
        {"memory: 1TiB", "Memory specification can not be satisfied", "hint: set slurm.memory"},
        {"{partition: brief, time: 6min}", "can never start: Slurm's reason is Partition",
         "slurm.time"},
        {"options: [--bogus]", "unrecognized option", "hint: check slurm.options"},
        {"options: [--cpus-per-task=5]", "", "slurm.options"},
    };
    slurm_start("", "");
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        struct trial trial = {"", {2, 1}, "slurm", .keys = cases[i].keys};
        struct test_outcome outcome = trial_run(&trial);
        assert_status(outcome, 2);
        assert_contains(outcome.err, cases[i].reason);
        assert_contains(outcome.err, cases[i].hint);
        ck_assert_uint_eq(slurm_count(SLURM_LIVE), 0);
        trial_assert_logs(&trial, "");
    }
}
END_TEST

static void start_in_closed_partition(struct trial *trial, const char *file_wait)
{
    g_autofree char *keys = g_strconcat("partition: closed\nfile_wait: ", file_wait, NULL);
    *trial = (struct trial){"note $task", {1}, "slurm", .keys = keys};
    trial_start(trial);
    trial_await_message(trial, "jobs wait in the queue (PartitionDown)");
}

static void open_partition(void)
{
    slurm_says("scontrol", "update", "PartitionName=closed", "State=UP");
}

static const struct {
    const char *change, *said;
} faulty_nodes[] = {
    {"mv jobs hidden", "cannot see the study's folder from its node"},
    {"mkdir \"$(echo jobs/*)/a-0.1.log\"", "cannot write to the study's folder from its node"},
    {"rm program", "cannot see the program from its node"},
    {"echo >>program", "found another build of the program on its node"},
};

static void change_folder(const struct trial *trial, const char *commands)
{
    slurm_says("env", "-C", trial->folder, "sh", "-c", commands);
}

START_TEST(a_node_that_lacks_the_folder_or_the_program_is_named)
{
    slurm_start("", "");
    struct trial trial;
    start_in_closed_partition(&trial, "0s");
    change_folder(&trial, faulty_nodes[_i].change);
    open_partition();
    struct test_outcome outcome = trial_finish(&trial);
    assert_status(outcome, 1);
    assert_contains(outcome.err, "error: a task 0/1 (job 1_0 on node");
    assert_contains(outcome.err, faulty_nodes[_i].said);
}
END_TEST

START_TEST(files_that_show_late_are_waited_for)
{
    slurm_start("", "");
    struct trial trial;
    start_in_closed_partition(&trial, "10min");
    change_folder(&trial, "mv jobs hidden; mv program late");
    open_partition();
    slurm_await("RUNNING", 1);
    change_folder(
        &trial, "mv hidden jobs; until mv jobs/*/*.log log; do sleep 0.05; done; mv late program");
    slurm_await("COMPLETED", 1);
    g_usleep(G_USEC_PER_SEC); /* time for an executor that does not wait to go wrong */
    change_folder(&trial, "mv log \"$(echo jobs/*)/a-0.1.log\"");
    slurm_assert_succeeds(&trial);
    ck_assert_str_eq(trial_notes(&trial), "a0 ");
}
END_TEST

START_TEST(a_controller_that_is_out_of_reach_is_waited_for)
{
    struct slurm_rig rig = slurm_start("MessageTimeout=2", "");
    struct trial trial = {"note $task; await go", {1, 1}, .executor = "slurm"};
    trial_start(&trial);
    trial_await_note(&trial, "a0");
    ck_assert_int_eq(kill(rig.controller, SIGSTOP), 0);
    trial_await_message(&trial, "the controller does not answer");
    ck_assert_int_eq(kill(rig.controller, SIGCONT), 0);
    trial_let_go(&trial);
    struct test_outcome outcome = trial_finish(&trial);
    assert_status(outcome, 0);
    ck_assert_str_eq(trial_notes(&trial), "a0 b0 ");
}
END_TEST

START_TEST(a_controller_that_is_gone_is_given_up)
{
    struct slurm_rig rig = slurm_start("MessageTimeout=2", "");
    struct trial trial = {"note $task; await never", {1}, "slurm", .keys = "controller_wait: 1s"};
    trial_start(&trial);
    trial_await_note(&trial, "a0");
    ck_assert_int_eq(kill(rig.controller, SIGKILL), 0);
    struct test_outcome outcome = trial_finish(&trial);
    assert_status(outcome, 1);
    assert_contains(outcome.err, "warning: jobs may be left in Slurm");
    assert_contains(outcome.err, "slurm.controller_wait");
}
END_TEST

START_TEST(a_job_whose_submission_seemed_to_fail_is_cancelled)
{
    slurm_start("", "");
    slurm_wrap("sbatch",
               "mkdir once 2>/dev/null || exec $real \"$@\"\n"
               "$real --hold \"$@\" >/dev/null\n"
               "echo 'sbatch: error: Socket timed out on send/recv operation' >&2; exit 1");
    struct trial trial = {"note $task", {1}, .executor = "slurm"};
    trial_start(&trial);
    slurm_assert_succeeds(&trial);
    ck_assert_uint_eq(slurm_count("CANCELLED"), 1);
    ck_assert_str_eq(trial_notes(&trial), "a0 ");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_loop_test(tests, a_lost_task_runs_again_before_its_dependants, 0,
                        G_N_ELEMENTS(losses));
    tcase_add_test(tests, a_task_on_a_node_that_fails_runs_again);
    tcase_add_test(tests, a_task_that_vanishes_runs_again_before_its_dependants);
    tcase_add_test(tests, a_dependant_that_someone_cancels_runs_again);
    tcase_add_test(tests, retries_are_bounded);
    if (test_is_long()) {
        tcase_add_test(tests, a_task_that_runs_out_of_time_names_the_key);
    }
    tcase_add_test(tests, a_tasks_own_error_ends_the_work_and_is_not_retried);
    tcase_add_test(tests, a_job_that_can_never_start_gives_slurms_reason_and_the_key);
    tcase_add_loop_test(tests, a_node_that_lacks_the_folder_or_the_program_is_named, 0,
                        G_N_ELEMENTS(faulty_nodes));
    tcase_add_test(tests, files_that_show_late_are_waited_for);
    tcase_add_test(tests, a_controller_that_is_out_of_reach_is_waited_for);
    tcase_add_test(tests, a_controller_that_is_gone_is_given_up);
    tcase_add_test(tests, a_job_whose_submission_seemed_to_fail_is_cancelled);
}
