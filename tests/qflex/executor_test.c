/* The local executor, and the parts of Slurm's that need no Slurm. */
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "qflex/executor/slurm-verdict.h"
#include "qflex/host/memory.h"
#include "tests/qflex/task-tools.h"

START_TEST(a_batch_starts_when_the_one_before_is_done)
{
    struct trial trial = {"note \"$batch$3\"", {2, 1, 2}, .jobs = 1};
    struct test_outcome outcome = trial_run(&trial);
    assert_status(outcome, 0);
    ck_assert_str_eq(trial_notes(&trial),
                     "a--part=0/2 a--part=1/2 b--part=0/1 c--part=0/2 c--part=1/2 ");
    assert_contains(outcome.out, ".");
}
END_TEST

START_TEST(as_many_run_at_once_as_there_are_jobs)
{
    struct trial trial = {
        "note +; touch $task; await a0; await a1; await a2; note -", {9}, .jobs = 3};
    ck_assert_int_eq(trial_run(&trial).status, 0);
    ck_assert_uint_eq(trial_most_at_once(&trial), 3);
}
END_TEST

START_TEST(tasks_too_large_for_memory_run_one_at_a_time)
{
    struct trial trial = {"note +; sleep 0.05; note -", {3}, .jobs = 3, .memory_bytes = 1ULL << 60};
    struct test_outcome outcome = trial_run(&trial);
    assert_status(outcome, 0);
    ck_assert_uint_eq(trial_most_at_once(&trial), 1);
    assert_contains(outcome.err, "running 1 at once, not 3, for lack of memory");
}
END_TEST

START_TEST(many_tasks_need_few_descriptors)
{
    ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &(struct rlimit){48, 48}), 0);
    struct trial trial = {"note x", {test_is_long() ? 5000 : 300}, .jobs = 1024};
    struct test_outcome outcome = trial_run(&trial);
    assert_status(outcome, 0);
    ck_assert_uint_eq(occurrences(trial_notes(&trial), "x"), trial.tasks[0]);
}
END_TEST

static const struct {
    const char *end;
    int status;
    const char *said;
} failures[] = {
    {"printf 'noise\\nqflex: error: no\\n    good\\nhint: mend it\\n' >&2; exit 2", 2,
     "error: no\n    good\nhint: mend it\n"},
    {"echo 'qflex: error: bare' >&2; exit 1", 1, "error: bare\nhint: \n"},
    {"kill -9 $$", 1,
     "error: the worker for a task 1/3 died of signal 9 (Killed)\nhint: finished work is kept; run "
     "again to go on\n"},
    {"echo no library; exit 127", 1,
     "error: the worker for a task 1/3 exited with status 127\n    no library\nhint: finished work "
     "is kept; run again to go on\n"},
};

START_TEST(a_failing_task_stops_the_rest_and_gives_the_error)
{
    g_autofree char *script =
        g_strconcat("note $task; [ $task = a1 ] || { touch up; await never; }; await up; ",
                    failures[_i].end, NULL);
    struct trial trial = {script, {3, 1}, .jobs = 2};
    struct test_outcome outcome = trial_run(&trial);
    assert_status(outcome, failures[_i].status);
    ck_assert_str_eq(outcome.err, failures[_i].said);
    ck_assert_uint_eq(strlen(trial_notes(&trial)), strlen("a0 a1 "));
}
END_TEST

START_TEST(a_warning_of_the_tasks_is_repeated_once)
{
    struct trial trial = {"echo progress; echo 'qflex: warning: cold' >&2", .tasks = {3, 1}};
    ck_assert_str_eq(trial_run(&trial).err, "qflex: warning: cold\n");
}
END_TEST

START_TEST(tasks_die_with_qflex)
{
    ck_assert_int_eq(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    struct trial trial = {"note $$; exec sleep 1000", .tasks = {1}};
    trial_start(&trial);
    trial_await_note(&trial, "\n");
    ck_assert_int_eq(kill(trial.pid, SIGKILL), 0);
    trial_finish(&trial);
    int status;
    ck_assert_int_gt(waitpid((pid_t)strtol(trial_notes(&trial), NULL, 10), &status, 0), 0);
    ck_assert_int_eq(WTERMSIG(status), SIGKILL);
}
END_TEST

START_TEST(an_unknown_executor_is_refused)
{
    struct test_outcome outcome = trial_run(&(struct trial){"", {1}, .executor = "pbs"});
    assert_status(outcome, 2);
    assert_contains(outcome.err, "one of: local, slurm");
}
END_TEST

START_TEST(available_memory_heeds_the_tightest_cgroup)
{
    test_write("host/proc/meminfo", "MemTotal: 900 kB\nMemAvailable:    100 kB\n");
    ck_assert_uint_eq(qf_memory_available_bytes(test_path("host")), 102400);

    test_write("host/proc/self/cgroup", "0::/outer/inner\n");
    test_write("host/sys/fs/cgroup/outer/inner/memory.max", "max\n");
    test_write("host/sys/fs/cgroup/outer/memory.max", "50000\n");
    test_write("host/sys/fs/cgroup/outer/memory.current", "30000\n");
    test_write("host/sys/fs/cgroup/outer/memory.stat", "inactive_file 4000\nactive_file 1000\n");
    ck_assert_uint_eq(qf_memory_available_bytes(test_path("host")), 50000 - (30000 - 4000 - 1000));

    /* The first version, in a container, where the mount is the group itself. */
    test_write("host/proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/docker/1\n");
    test_write("host/sys/fs/cgroup/memory/memory.limit_in_bytes", "9000\n");
    test_write("host/sys/fs/cgroup/memory/memory.usage_in_bytes", "2000\n");
    ck_assert_uint_eq(qf_memory_available_bytes(test_path("host")), 9000 - 2000);
}
END_TEST

START_TEST(slurm_gets_a_timing_task_for_so_many_points)
{
    struct qf_error error;
    struct qf_executor executor;
    struct qf_slurm_options options = {.options = (char *[]){NULL}, .points_per_job = 25};
    assert_ok(qf_executor_init(&executor, "slurm", 2, &options, &error), &error);
    ck_assert_uint_eq(qf_executor_timing_tasks(&executor, 1), 1);
    ck_assert_uint_eq(qf_executor_timing_tasks(&executor, 100), 4);
    ck_assert_uint_eq(qf_executor_timing_tasks(&executor, 101), 5);
}
END_TEST

static const char *const bad_options[] = {"options: [-p]", "options: [long]", "options: [--]",
                                          "options: [--wait]", "options: [--dep=afterok:1]"};

START_TEST(an_option_that_would_take_the_jobs_from_qflex_is_refused)
{
    g_setenv("PATH", test_scratch(), true);
    struct test_outcome outcome =
        trial_run(&(struct trial){"", {1}, "slurm", .keys = bad_options[_i]});
    assert_status(outcome, 2);
    assert_contains(outcome.err, "error: slurm.options: ");
}
END_TEST

START_TEST(slurm_is_needed_only_by_its_executor)
{
    g_setenv("PATH", test_scratch(), true);
    struct trial trial = {"", {1}, .executor = "slurm"};
    struct test_outcome outcome = trial_run(&trial);
    assert_status(outcome, 1);
    assert_contains(outcome.err, "PATH has no sbatch");

    struct qf_error error;
    const char *mine = test_write(in(trial.folder, "jobs/qflex-notes/owner"), "a user's own");
    assert_ok(qf_executor_end_orphans(trial.folder, &error), &error);
    ck_assert_str_eq(text_of(mine), "a user's own");
}
END_TEST

START_TEST(a_list_of_indices_is_read_as_slurm_writes_it)
{
    struct qf_slurm_queue queue;
    qf_slurm_queue_parse(
        &queue,
        "squeue: a "
        "warning\n7|1-2,4,6-10:2%3|PENDING|0||Resources|\n7|0|FAILED|512|n1|NonZeroExitCode|\n"
        "8|N/A|FAILED|0:9|n1|RaisedSignal|\n");
    ck_assert_uint_eq(queue.live_tasks, 6); /* 1, 2, 4, 6, 8 and 10 */
    ck_assert(qf_slurm_queue_find(&queue, 7, 8) && !qf_slurm_queue_find(&queue, 7, 7) &&
              !qf_slurm_queue_find(&queue, 7, 3));
    ck_assert_int_eq(qf_slurm_queue_find(&queue, 7, 0)->status, 512 / 256);
    ck_assert_int_eq(qf_slurm_queue_find(&queue, 8, 0)->status, 128 + 9);
    qf_slurm_queue_release(&queue);
}
END_TEST

/* Ends that one node with no cgroups cannot bring about, or not soon. The states are squeue(1)'s.
 */
static const struct {
    const char *state, *message, *hint;
} ends[] = {
    {"OUT_OF_MEMORY", "ran out of memory", "raise slurm.memory"},
    {"TIMEOUT", "ran out of time", "raise slurm.time"},
    {"PREEMPTED", "was preempted", "slurm.retries"},
};

START_TEST(a_job_that_slurm_ended_is_lost_whatever_the_task_said)
{
    struct qf_error error;
    struct qf_slurm_row row = {.state = ends[_i].state, .reason = "None", .status = 1};
    int log = open(test_write("log", "qflex: error: QEMU died\n\nqflex-job: status 1\n"), O_RDONLY);
    ck_assert_int_eq(qf_slurm_judge(&row, log, false, &error), QF_VERDICT_LOST);
    ck_assert_str_eq(error.message, ends[_i].message);
    assert_contains(error.hint, ends[_i].hint);
}
END_TEST

START_TEST(a_job_that_slurm_forgot_is_judged_by_its_log)
{
    struct qf_error error;
    int whole = open(test_write("whole", "\nqflex-job: status 0\n"), O_RDONLY);
    int cut = open(test_write("cut", "\nqflex-job: status "), O_RDONLY);
    ck_assert_int_eq(qf_slurm_judge(NULL, whole, false, &error), QF_VERDICT_SUCCEEDED);
    ck_assert_int_eq(qf_slurm_judge(NULL, cut, false, &error), QF_VERDICT_UNSEEN);
    ck_assert_int_eq(qf_slurm_judge(NULL, cut, true, &error), QF_VERDICT_LOST);
}
END_TEST

START_TEST(only_a_limit_on_one_job_is_final)
{
    ck_assert(qf_slurm_reason_is_final("QOSMaxWallDurationPerJobLimit"));
    ck_assert(qf_slurm_reason_is_final("AssocMaxMemPerJob"));
    ck_assert(!qf_slurm_reason_is_final("QOSMaxJobsPerUserLimit"));
    ck_assert(!qf_slurm_reason_is_final("AssocGrpCpuLimit"));
}
END_TEST

START_TEST(memory_without_a_unit_is_not_taken_for_megabytes)
{
    struct qf_error refusal;
    struct qf_slurm_options options = {.options = (char *[]){NULL}, .memory_bytes = 4000};
    ck_assert(!qf_slurm_options_check(&options, &refusal));
    assert_contains(refusal.hint, "4000MiB");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_batch_starts_when_the_one_before_is_done);
    tcase_add_test(tests, as_many_run_at_once_as_there_are_jobs);
    tcase_add_test(tests, tasks_too_large_for_memory_run_one_at_a_time);
    tcase_add_test(tests, many_tasks_need_few_descriptors);
    tcase_add_loop_test(tests, a_failing_task_stops_the_rest_and_gives_the_error, 0,
                        G_N_ELEMENTS(failures));
    tcase_add_test(tests, a_warning_of_the_tasks_is_repeated_once);
    tcase_add_test(tests, tasks_die_with_qflex);
    tcase_add_test(tests, an_unknown_executor_is_refused);
    tcase_add_test(tests, available_memory_heeds_the_tightest_cgroup);
    tcase_add_test(tests, slurm_gets_a_timing_task_for_so_many_points);
    tcase_add_loop_test(tests, an_option_that_would_take_the_jobs_from_qflex_is_refused, 0,
                        G_N_ELEMENTS(bad_options));
    tcase_add_test(tests, slurm_is_needed_only_by_its_executor);
    tcase_add_test(tests, a_list_of_indices_is_read_as_slurm_writes_it);
    tcase_add_loop_test(tests, a_job_that_slurm_ended_is_lost_whatever_the_task_said, 0,
                        G_N_ELEMENTS(ends));
    tcase_add_test(tests, a_job_that_slurm_forgot_is_judged_by_its_log);
    tcase_add_test(tests, only_a_limit_on_one_job_is_final);
    tcase_add_test(tests, memory_without_a_unit_is_not_taken_for_megabytes);
}
