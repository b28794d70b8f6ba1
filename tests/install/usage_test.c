/* Help, the man page, suggestions, and recipes by their bundled names. */
#include <unistd.h>

#include "qflex/command.h"
#include "tests/install/tools.h"

START_TEST(the_summaries_in_help_start_in_one_column)
{
    const char *help = test_qflex("--help").out;
    ptrdiff_t column = 0;
    for (const struct qf_command *const *command = qf_commands; *command; command++) {
        const char *line = strstr(help, format("\n  %s ", (*command)->name));
        ck_assert(!line == !(*command)->summary);
        if (line) {
            ptrdiff_t here = strstr(line, (*command)->summary) - line;
            column = column ? column : here;
            ck_assert_int_eq(here, column);
        }
    }
    assert_contains(test_qflex("help", "time").out, "  qflex time [OPTION...] LIBRARY\n");
}
END_TEST

START_TEST(a_slip_gets_a_suggestion)
{
    static const char *const slips[][2] = {{"rnu", "run"},
                                           {"stat", "stats"},
                                           {"Inspect", "inspect"},
                                           {"refrense", "reference"},
                                           {"calibrat", "calibrate"},
                                           {"doctors", "doctor"}};
    for (size_t i = 0; i < G_N_ELEMENTS(slips); i++) {
        struct test_outcome outcome = test_qflex(slips[i][0]);
        assert_status(outcome, 2);
        assert_contains(outcome.err, format("hint: did you mean '%s'?", slips[i][1]));
    }
    assert_contains(test_qflex("simulate").err, "hint: see 'qflex --help'");
    assert_contains(test_qflex("wrk").err, "hint: see 'qflex --help'"); /* `work` is hidden */
    assert_contains(test_qflex("time", "x", "--json", "--taget=a").err, "did you mean '--target'?");
    assert_contains(test_qflex("time", "x", "--bogus").err, "hint: see 'qflex time --help'");
}
END_TEST

/* The options come from GLib's --help, and the page as a reader sees it. */
START_TEST(the_man_page_has_every_command_and_option)
{
    g_setenv("MANWIDTH", "200", true);
    g_setenv("LC_ALL", "C.UTF-8", true);
    struct test_outcome shown = test_run((const char *[]){
        "man", "--warnings=w", "-l", test_write("qflex.1", test_qflex("man").out), NULL});
    assert_status(shown, 0);
    ck_assert_str_eq(shown.err, "");
    for (const struct qf_command *const *command = qf_commands; *command; command++) {
        const char *start = strstr(shown.out, format("\n   qflex %s", (*command)->name));
        ck_assert_msg(!start == !(*command)->summary, "%s", (*command)->name);
        if (!start) {
            continue;
        }
        const char *end = strstr(start + 1, "\n   qflex ");
        const char *section = format("%.*s", end ? (int)(end - start) : INT_MAX, start);
        assert_contains(section, (*command)->summary);
        g_auto(GStrv) options =
            g_strsplit(bash("\"$1\" \"$2\" --help | grep -oP '^  (-\\w, )?\\K--(?!help)[\\w-]+'",
                            test_built("bin/qflex"), (*command)->name),
                       "\n", -1);
        for (char **option = options; *option; option++) {
            assert_contains(section, *option);
        }
    }
    assert_contains(shown.out, "quickstart, redis-load");
}
END_TEST

START_TEST(the_man_page_has_every_variable_of_ours)
{
    const char *page = test_qflex("man").out;
    g_auto(GStrv) names =
        g_strsplit(bash("grep -ohP '\"\\KQFLEX_\\w+(?=\")' \"$1\"/*.c", "qflex/host"), "\n", -1);
    for (char **name = names; **name; name++) {
        assert_contains(page, format(".B %s\n", *name));
    }
}
END_TEST

/* The recipe is read, and then refused for a key, so that nothing boots. */
static const char *complaint_of(const char *command, const char *recipe)
{
    struct test_outcome outcome = test_qflex(command, recipe, "-o", "out", "--set", "bogus=1");
    assert_status(outcome, 2);
    return outcome.err;
}

START_TEST(a_recipe_that_is_no_file_may_be_bundled)
{
    test_write("here/web/a-study-of-that-name", "");
    test_write("here/postgres", "workload: mine\n");
    ck_assert_int_eq(chdir(test_path("here")), 0);
    assert_contains(complaint_of("run", "quickstart"),
                    "recipes/quickstart.yaml\nqflex: error: --set");
    assert_contains(complaint_of("tune", "Redis-Tuned"), "recipes/redis-tuned.yaml\n");
    assert_contains(complaint_of("reference", "web"), "recipes/web.yaml\n");
    assert_contains(complaint_of("warm", "recipes/java.yaml"), "share/qflex/recipes/java.yaml\n");
    assert_contains(complaint_of("run", "postgres"), "'mine' is not a bundled workload");

    test_write("here/recipes/mine.yaml", "");
    static const char *const absent[] = {"quickstrat", "web.yaml", "./java", "recipes/java.yaml"};
    for (size_t i = 0; i < G_N_ELEMENTS(absent); i++) {
        const char *complaint = complaint_of("run", absent[i]);
        assert_contains(complaint, format("cannot read %s: No such file", absent[i]));
        assert_contains(complaint, "a bundled one: barnes-hut, java, ");
    }
    assert_contains(complaint_of("run", "recipes"), "recipes: Is a directory");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, the_summaries_in_help_start_in_one_column);
    tcase_add_test(tests, a_slip_gets_a_suggestion);
    tcase_add_test(tests, the_man_page_has_every_command_and_option);
    tcase_add_test(tests, the_man_page_has_every_variable_of_ours);
    tcase_add_test(tests, a_recipe_that_is_no_file_may_be_bundled);
}
