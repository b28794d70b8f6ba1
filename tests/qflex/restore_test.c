/* `qflex restore` on one small Linux guest, warmed in two epochs, and on a released study. */
#include <fcntl.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "flexpoint/checkpoint.h"
#include "flexpoint/point.h"
#include "tests/qflex/study-tools.h"
#include "tests/qflex/terminal-tools.h"

#define FIRST "library/000000.flex"
#define RELEASED "tests/formats/v1/study/library/000001.flex"

/*
 * A session takes a time that depends on the host. So this counts only until the serial port has
 * its first byte, which is at the point, and notes the time. It and its client keep two cores busy.
 */
static const char workload[] =
    "run: |\n"
    "  n=0\n"
    "  until { read -r _; read -r port; } </proc/tty/driver/ttyAMA\n"
    "    [ \"${port#* rx:[1-9]}\" != \"$port\" ]; do n=$((n + 1)); done\n"
    "  { read -r _; read -r _; read -r _ _ now _; } </proc/timer_list\n"
    "  read -r uptime _ </proc/uptime\n"
    "  echo \"[$n, $now, $uptime]\" >/tmp/seen\n"
    "  until [ -e /tmp/stop ]; do :; done\n"
    "  exit 7\n"
    "client: 'while :; do :; done'\n"
    "client_cores: 1\n"
    "client_share: 0.5\n";

static const char show_seen[] = "until [ -s /tmp/seen ]; do :; done; cat /tmp/seen\n";

static struct qf_error error;

/* Six points, 5 ms apart. The last three are of the second epoch. */
static const char *study(void)
{
    if (access(test_path("study/library/library.list"), F_OK) != 0) {
        struct test_outcome warmed =
            test_qflex("warm", write_small_recipe(workload), "-o", test_path("study"), "--set",
                       "sampling.population=30ms", "--set", "sampling.threshold=1ms", "--set",
                       "sampling.epochs=2");
        assert_status(warmed, 0);
    }
    return test_path("study");
}

static struct test_outcome run_commands(const char *point, const char *commands)
{
    return test_run_with_input((const char *[]){test_built("bin/qflex"), "restore", point, NULL},
                               test_write("commands", commands));
}

static json_t *seen_at(const char *point)
{
    struct test_outcome outcome = run_commands(point, show_seen);
    assert_status(outcome, 0);
    return test_json(outcome.out);
}

/* Rewrites a point as if `change` had been so. */
static void edit_origin(const char *path, void (*change)(struct qf_origin *origin))
{
    struct qf_point point;
    assert_ok(qf_point_read(&point, path, &error), &error);
    change(&point.origin);
    assert_ok(qf_point_write(&point, path, &error), &error);
    qf_point_release(&point);
}

static void add_an_instruction(struct qf_origin *origin)
{
    origin->instructions[1]++;
}

static void move_to_the_checkpoint(struct qf_origin *origin)
{
    *origin = (struct qf_origin){.library = origin->library, .checkpoint = origin->checkpoint};
}

START_TEST(a_guest_comes_back_as_it_was_at_each_point)
{
    json_t *first = seen_at(in(study(), FIRST)), *again = seen_at(in(study(), FIRST));
    json_t *second = seen_at(in(study(), "library/000001.flex"));
    json_t *of_next_epoch = seen_at(in(study(), "library/000004.flex"));
    ck_assert_double_gt(number_at(first, "0"), 0);
    ck_assert_double_eq(number_at(again, "0"), number_at(first, "0"));
    ck_assert_double_gt(number_at(second, "0"), number_at(first, "0"));
    ck_assert_double_gt(number_at(of_next_epoch, "0"), number_at(second, "0"));

    /* 30 ms / 6 points = 5 ms, and 4 * 5 = 20. /proc/uptime goes in steps of 10 ms. */
    ck_assert_double_eq_tol(number_at(second, "1") - number_at(first, "1"), 5e6, 2e6);
    ck_assert_double_eq_tol(number_at(of_next_epoch, "1") - number_at(first, "1"), 20e6, 2e6);
    ck_assert_double_eq_tol(number_at(of_next_epoch, "2") - number_at(first, "2"), 0.02, 0.011);
}
END_TEST

START_TEST(a_script_gets_its_own_streams_and_the_workloads_variables)
{
    struct test_outcome outcome =
        run_commands(in(study(), FIRST), "cat\n" /* which must not eat what follows */
                                         "echo $QFLEX_CORES $QFLEX_CLIENT_CORES $PATH\n"
                                         "grep Cpus_allowed_list /proc/self/status\n"
                                         "ls /sys/class/net\n"
                                         "echo complaint >&2; echo chatter >/dev/console\n"
                                         "sleep 1000 &\n"
                                         "printf 'no end'; exit 10");
    ck_assert_str_eq(outcome.out, "2 1 /usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin\n"
                                  "Cpus_allowed_list:\t2\nlo\nno end");
    assert_contains(outcome.err, "complaint\n");
    assert_contains(outcome.err, "chatter\n");
    assert_contains(outcome.err, "the commands ended with status 10");
    ck_assert(!strstr(outcome.err, "qflex-signal")); /* the echo of the opening line */
    assert_status(outcome, 1);
}
END_TEST

START_TEST(a_long_line_of_any_bytes_passes_through_unchanged)
{
    /* Far more than a terminal's 4 KiB line, with control codes and the mark of a frame. */
    g_autoptr(GString) line = g_string_new("\xff\xf5\xfe\x01x\x01");
    for (unsigned i = 0; i < (test_is_long() ? 200000U : 20000U); i++) {
        g_string_append_c(line, (char)(i % 255 == '\n' - 1 ? ' ' : 1 + i % 255));
    }
    g_string_append_c(line, '\n');
    g_autofree char *commands = g_strconcat("cat <<'END'\n", line->str, "END\n", NULL);
    struct test_outcome outcome = run_commands(in(study(), FIRST), commands);
    assert_status(outcome, 0);
    ck_assert(strcmp(outcome.out, line->str) == 0);
}
END_TEST

START_TEST(a_session_outlives_the_workload)
{
    struct test_outcome outcome = run_commands(
        in(study(), FIRST), "run=$(grep -l /qflex/ru[n] /proc/[0-9]*/cmdline) || exit\n"
                            "touch /tmp/stop; while [ -e $run ]; do :; done\n"
                            "sleep 0.01; echo still here\n");
    assert_status(outcome, 0);
    assert_contains(outcome.err, "init: run ended with status 7");
    ck_assert_str_eq(outcome.out, "still here\n");
}
END_TEST

START_TEST(a_point_at_its_checkpoint_needs_no_replay_and_no_input)
{
    const char *point = in(copy_folder(study(), "at-checkpoint"), FIRST);
    edit_origin(point, move_to_the_checkpoint);
    struct test_outcome outcome = test_qflex("restore", point);
    assert_status(outcome, 0);
    assert_contains(outcome.err, "standard input holds no commands");
    ck_assert(!strstr(outcome.err, "replay"));
    ck_assert_str_eq(outcome.out, "");
}
END_TEST

START_TEST(a_terminal_has_job_control_until_the_shell_is_left)
{
    struct terminal terminal = open_terminal("restore", in(study(), FIRST));
    type(&terminal, "", "/ # ");
    ck_assert(is_raw(&terminal));
    type(&terminal, "stty size\r", "31 101\r\n/ # ");
    type(&terminal, "sh -c 'echo $((6 * 7)); exec sleep 1000'\r", "42\r\n");
    type(&terminal, "\x1a", "Stopped");
    type(&terminal, "", "/ # ");
    type(&terminal, "kill -9 %1; sh -c 'echo $((7 * 8)); exec sleep 1000'\r", "56\r\n");
    type(&terminal, "\x03", "/ # ");
    type(&terminal, "exit 3\r", "the session is over");
    ck_assert_int_eq(await_end(&terminal), 0);
}
END_TEST

START_TEST(the_escape_ends_a_session_that_does_not_hold_its_study)
{
    struct terminal terminal = open_terminal("restore", in(study(), FIRST));
    type(&terminal, "", "/ # ");
    int lock = open(in(study(), ".lock"), O_RDONLY | O_CLOEXEC);
    ck_assert_int_eq(flock(lock, LOCK_EX | LOCK_NB), 0);
    close(lock);
    type(&terminal, "\x1d", "the session is over");
    ck_assert_int_eq(await_end(&terminal), 0);
}
END_TEST

START_TEST(a_signal_restores_the_terminal_and_ends_qemu)
{
    ck_assert_int_eq(prctl(PR_SET_CHILD_SUBREAPER, 1), 0); /* so QEMU becomes our child */
    struct terminal terminal = open_terminal("restore", in(study(), FIRST));
    type(&terminal, "", "/ # ");
    ck_assert_int_eq(kill(terminal.qflex, SIGTERM), 0);
    int status = await_end(&terminal);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM);
    ck_assert_int_gt(wait(NULL), 0);
}
END_TEST

START_TEST(a_point_is_found_through_a_link_and_its_study_is_left_alone)
{
    const char *before = copy_folder(study(), "before");
    const char *point = in(study(), "library/000003.flex");
    ck_assert_int_eq(symlink(point, test_path("link.flex")), 0);
    struct test_outcome outcome = test_qflex("restore", test_path("link.flex"), "--json");
    assert_status(outcome, 0);
    json_t *restored = test_json(outcome.out);
    json_t *stored = test_json(test_qflex("inspect", point, "--json").out);
    ck_assert_double_eq(number_at(restored, "epoch"), 1);
    ck_assert_double_eq(number_at(restored, "instructions.1"),
                        number_at(stored, "cores.1.instructions_before"));
    assert_contains(outcome.out, "epochs/1/start.checkpoint");
    struct test_outcome compared = test_run((const char *[]){"diff", "-r", before, study(), NULL});
    assert_status(compared, 0);
}
END_TEST

START_TEST(a_point_in_an_epochs_own_folder_finds_its_study)
{
    const char *folder = copy_folder(study(), "unmerged");
    ck_assert_int_eq(g_mkdir_with_parents(in(folder, "epochs/1/library"), 0777), 0);
    const char *point = in(folder, "epochs/1/library/000003.flex");
    ck_assert_int_eq(rename(in(folder, "library/000003.flex"), point), 0);
    struct test_outcome outcome = test_qflex("restore", point, "--json");
    assert_status(outcome, 0);
    assert_contains(outcome.out, "unmerged/epochs/1/start.checkpoint");
}
END_TEST

static void assert_refused(struct test_outcome outcome, int status, const char *message)
{
    assert_status(outcome, status);
    assert_contains(outcome.err, message);
    ck_assert_str_eq(outcome.out, "");
}

START_TEST(a_moved_point_needs_its_study_named)
{
    const char *point = copy_folder(in(study(), FIRST), "moved.flex");
    assert_refused(test_qflex("restore", point), 2, "--study DIR");
    assert_refused(test_qflex("restore", point, "--study", "tests/formats/v1/study"), 2,
                   "ready.checkpoint is another");
    assert_refused(test_qflex("restore", point, "--study", test_path("absent")), 2, "no folder");
    struct test_outcome outcome = test_qflex("restore", point, "--study", study(), "--json");
    assert_status(outcome, 0);
}
END_TEST

START_TEST(what_is_missing_or_damaged_is_named)
{
    const char *folder = copy_folder(study(), "damaged"), *point = in(folder, FIRST);
    assert_refused(test_qflex("restore", folder), 2, "is not a point");
    assert_refused(test_qflex("restore", in(folder, "ready.checkpoint")), 2, "is not a point");
    assert_refused(test_qflex("restore", in(folder, "absent.flex")), 2, "absent.flex");
    ck_assert_int_eq(unlink(in(folder, "epochs/1/start.checkpoint")), 0);
    assert_refused(test_qflex("restore", in(folder, "library/000005.flex")), 2,
                   "epochs/1/start.checkpoint");
    ck_assert_int_eq(unlink(in(folder, "library/library.list")), 0);
    assert_refused(test_qflex("restore", point), 2, "library.list is neither beside it nor in");
    ck_assert_int_eq(truncate(in(folder, "ready.checkpoint"), 100000), 0);
    assert_refused(test_qflex("restore", point), 1, "ready.checkpoint");
}
END_TEST

START_TEST(a_replay_that_differs_by_one_instruction_fails)
{
    const char *folder = copy_folder(study(), "tampered"), *point = in(folder, FIRST);
    edit_origin(point, add_an_instruction);
    struct qf_checkpoint checkpoint;
    int state;
    const char *path = in(folder, "ready.checkpoint");
    assert_ok(qf_checkpoint_read(&checkpoint, &state, path, &error), &error);
    checkpoint.qemu_version[0] = '0';
    assert_ok(qf_checkpoint_write(&checkpoint, state, path, &error), &error);
    qf_checkpoint_release(&checkpoint);

    struct test_outcome outcome = run_commands(point, "echo ran\n");
    assert_refused(outcome, 1, "the replay did not arrive at the point: core 1 ran");
    assert_contains(outcome.err, "the checkpoint is of QEMU 0");
}
END_TEST

START_TEST(a_released_point_is_restored_without_a_shell)
{
    struct test_outcome outcome = test_qflex("restore", RELEASED);
    assert_status(outcome, 0);
    assert_contains(outcome.err, "each core's instructions agree");
    assert_contains(outcome.err, "--set workload.shell=console");
    assert_refused(run_commands(RELEASED, "echo ran\n"), 1, "were not run");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_guest_comes_back_as_it_was_at_each_point);
    tcase_add_test(tests, a_script_gets_its_own_streams_and_the_workloads_variables);
    tcase_add_test(tests, a_long_line_of_any_bytes_passes_through_unchanged);
    tcase_add_test(tests, a_session_outlives_the_workload);
    tcase_add_test(tests, a_point_at_its_checkpoint_needs_no_replay_and_no_input);
    tcase_add_test(tests, a_terminal_has_job_control_until_the_shell_is_left);
    tcase_add_test(tests, the_escape_ends_a_session_that_does_not_hold_its_study);
    tcase_add_test(tests, a_signal_restores_the_terminal_and_ends_qemu);
    tcase_add_test(tests, a_point_is_found_through_a_link_and_its_study_is_left_alone);
    tcase_add_test(tests, a_point_in_an_epochs_own_folder_finds_its_study);
    tcase_add_test(tests, a_moved_point_needs_its_study_named);
    tcase_add_test(tests, what_is_missing_or_damaged_is_named);
    tcase_add_test(tests, a_replay_that_differs_by_one_instruction_fails);
    tcase_add_test(tests, a_released_point_is_restored_without_a_shell);
}
