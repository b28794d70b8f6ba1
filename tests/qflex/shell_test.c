/* `qflex shell`, in real guests. */
#include "tests/qflex/study-tools.h"
#include "tests/qflex/terminal-tools.h"

#define shell(input, ...)                                                                      \
    test_run_with_input((const char *[]){test_built("bin/qflex"), "shell", __VA_ARGS__, NULL}, \
                        test_write("input", input))

START_TEST(a_command_gets_the_input_and_gives_its_status_though_setup_fails_and_run_is_missing)
{
    test_write("workload/note", "a note\n");
    test_write("workload/workload.yaml", "files: {note: /srv/note}\n"
                                         "parameters: {keys: 16k}\n"
                                         "shell: none\n"
                                         "setup: echo $KEYS >/tmp/made; echo trouble; exit 9\n");
    /* It is longer than a frame and than a terminal's line, and has quotes and a line end. */
    g_autofree char *command = g_strdup_printf(
        "cat /srv/note /tmp/made -; echo \"$KEYS\" '$x' # %05000d\necho oh >&2; exit 42", 0);
    struct test_outcome outcome =
        shell("the input\n", test_path("workload"), "--set", "target.mesh=1x1", "--set",
              "workload.parameters.keys=2k", "-c", command);
    assert_status(outcome, 42);
    ck_assert_str_eq(outcome.out, "a note\n2000\nthe input\n2000 $x\n");
    assert_contains(outcome.err, "no usable `run` yet");
    assert_contains(outcome.err, "trouble\nshell: setup failed with status 9");
    assert_contains(outcome.err, "oh\n");
}
END_TEST

START_TEST(piped_commands_may_run_the_scripts_of_a_recipes_guest_themselves)
{
    const char *recipe = write_small_recipe("setup: echo set up\n"
                                            "run: echo running\n"
                                            "client: echo loading\n"
                                            "client_cores: 1\n");
    struct test_outcome outcome =
        shell("echo $QFLEX_CORES $QFLEX_CLIENT_CORES $(nproc) $(nproc --all)\n"
              "for script in setup run; do\n"
              "  sh /qflex/workload/$script; done\n",
              recipe, "--no-setup", "--quiet");
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.out, "2 1 2 3\nset up\nrunning\n");
    ck_assert_str_eq(outcome.err, "");
}
END_TEST

START_TEST(on_a_terminal_a_setup_that_hangs_can_be_interrupted)
{
    struct terminal terminal = open_terminal(
        "shell", write_small_recipe("setup: echo waiting; exec sleep 100000\nrun: x\n"));
    type(&terminal, "", "waiting\r\n");
    ck_assert(is_raw(&terminal));
    type(&terminal, "\x03", "setup failed with status 130");
    type(&terminal, "", "/ # ");
    type(&terminal, "stty size\r", "31 101\r\n/ # ");
    type(&terminal, "exit\r", "the session is over");
    ck_assert_int_eq(await_end(&terminal), 0);
}
END_TEST

START_TEST(bad_input_is_refused_before_any_boot)
{
    struct test_outcome absent = test_qflex("shell", "reddis");
    assert_status(absent, 2);
    assert_contains(absent.err, "error: 'reddis' is not a bundled workload");
    assert_contains(test_qflex("shell", "absent.yaml").err, "absent.yaml");
    struct test_outcome mistyped =
        test_qflex("shell", test_write("workload/workload.yaml", "pakages: [sqlite3]\n"));
    assert_status(mistyped, 2);
    assert_contains(mistyped.err, "workload.yaml:1");
    assert_contains(mistyped.err, "packages");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(
        tests, a_command_gets_the_input_and_gives_its_status_though_setup_fails_and_run_is_missing);
    tcase_add_test(tests, piped_commands_may_run_the_scripts_of_a_recipes_guest_themselves);
    tcase_add_test(tests, on_a_terminal_a_setup_that_hangs_can_be_interrupted);
    tcase_add_test(tests, bad_input_is_refused_before_any_boot);
}
