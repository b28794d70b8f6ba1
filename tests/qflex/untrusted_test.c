/* The commands, on libraries and studies as a stranger might have made them. */
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "flexpoint/checkpoint.h"
#include "flexpoint/library.h"
#include "tests/qflex/study-tools.h"

#define STUDY "tests/formats/v1/study"
#define WITH_REQUESTS "tests/formats/v4/library"
#define ESCAPES       \
    "\x1b[2J\xc2\x9b" \
    "2J"

static struct qf_error error;

static struct qf_library copy_library(const char *from)
{
    struct qf_library library;
    assert_ok(qf_path_remove(test_path("given"), &error) &&
                  qf_folder_make(test_path("given"), &error) &&
                  qf_library_read(&library, copy_folder(from, "given/library"), &error),
              &error);
    return library;
}

/* Replaces the key's line, if the recipe has one, and writes the list. */
static void set_key(struct qf_library *library, const char *key, const char *value)
{
    g_autofree char *pattern = g_strdup_printf("^%s: .*\n", key);
    g_autoptr(GRegex) line = g_regex_new(pattern, G_REGEX_MULTILINE, 0, NULL);
    g_autofree char *rest = g_regex_replace_literal(line, library->recipe, -1, 0, "", 0, NULL);
    g_free(library->recipe);
    library->recipe = g_strdup_printf("%s%s: %s\n", rest, key, value);
    assert_ok(qf_library_write(library, &error), &error);
}

static struct test_outcome time_given(void)
{
    return test_qflex("time", test_path("given/library"), "-o", test_path("timed"));
}

static void assert_printable(struct test_outcome outcome, int status)
{
    assert_status(outcome, status);
    g_autofree char *all = g_strconcat(outcome.out, outcome.err, NULL);
    assert_contains(all, "[2J");
    ck_assert(!strchr(all, '\x1b') && !strstr(all, "\xc2\x9b"));
}

START_TEST(no_text_of_a_list_steers_the_terminal)
{
    struct qf_library library = copy_library(WITH_REQUESTS);
    library.workload = g_strdup(ESCAPES);
    library.console = g_strdup(ESCAPES);
    library.requests =
        g_strdup("{\"figures\": {\"count\": 500, \"objective\": {\"limit\": 1, \"met\": "
                 "false, \"statistic\": \"\\u001b[2J\\u009b2J\"}}}");
    set_key(&library, "workload.programs", "[qflex-load]");
    assert_printable(test_qflex("inspect", library.folder), 0);
    assert_printable(test_qflex("inspect", library.folder, "--json"), 0);
    struct test_outcome timed = time_given();
    assert_printable(timed, 0);
    assert_contains(timed.out, "objective    ?[2J??2J");
    set_key(&library, "target.core.model", "\"\\e[2J\\u009b2J\"");
    assert_printable(test_qflex("verify", library.folder), 1);
}
END_TEST

static const char *const bad_components[][2] = {{"{a: 1000, b: 1}", "gets none of the target's"},
                                                {"{a: x}", "not a whole number"},
                                                {"{\"=1+1,\\n\": 1}", "cannot be the name"}};

START_TEST(components_that_no_recipe_could_have_are_refused)
{
    struct qf_library library = copy_library(WITH_REQUESTS);
    set_key(&library, "workload.components", bad_components[_i][0]);
    struct test_outcome timed = time_given();
    assert_status(timed, 1);
    assert_contains(timed.err, bad_components[_i][1]);
}
END_TEST

/* To open the pipe would hang, and Slurm's option would be refused. */
START_TEST(paths_scripts_and_slurm_keys_in_a_list_have_no_effect)
{
    struct qf_library library = copy_library(WITH_REQUESTS);
    assert_status(time_given(), 0);
    const char *samples = text_of(test_path("timed/samples.csv")), *pipe = test_path("pipe");
    ck_assert_int_eq(mkfifo(pipe, 0666), 0);
    static const char *const paths[] = {"workload", "target", "workload.kernel", "workload.disk"};
    for (size_t i = 0; i < G_N_ELEMENTS(paths); i++) {
        set_key(&library, paths[i], pipe);
    }
    g_autofree char *script = g_strdup_printf("touch %s", test_path("ran"));
    set_key(&library, "workload.setup", script);
    set_key(&library, "slurm.options", "[--wrap=true]");
    assert_status(test_qflex("verify", library.folder), 0);
    assert_status(time_given(), 0);
    ck_assert_str_eq(text_of(test_path("timed/samples.csv")), samples);
    ck_assert_ptr_null(strstr(text_of(test_path("timed/recipe.yaml")), "slurm"));
    ck_assert(!g_file_test(test_path("ran"), G_FILE_TEST_EXISTS));
}
END_TEST

static void replace_with_pipe(const char *name)
{
    unlink(test_path(name));
    ck_assert_int_eq(mkfifo(test_path(name), 0666), 0);
}

START_TEST(a_pipe_or_a_device_for_a_file_of_the_library_is_damage)
{
    const char *name = _i % 2 ? "given/library/000001.flex" : "given/library/library.list";
    const char *folder = copy_library(WITH_REQUESTS).folder;
    replace_with_pipe(name);
    if (_i >= 2) {
        ck_assert(unlink(test_path(name)) == 0 && symlink("/dev/zero", test_path(name)) == 0);
    }
    const struct test_outcome outcomes[] = {time_given(), test_qflex("verify", folder),
                                            test_qflex("merge", folder, "-o", test_path("merged"))};
    for (size_t i = 0; i < G_N_ELEMENTS(outcomes); i++) {
        assert_status(outcomes[i], 1);
        assert_contains(outcomes[i].err, "is not a regular file");
    }
}
END_TEST

START_TEST(a_link_to_another_file_is_not_passed_on_by_a_merge)
{
    const char *folder = copy_library(WITH_REQUESTS).folder, *point = in(folder, "000001.flex");
    ck_assert(unlink(point) == 0 && symlink(test_write("private", "no point at all"), point) == 0);
    assert_status(test_qflex("merge", folder, "-o", test_path("linked")), 1);
    ck_assert(!g_file_test(test_path("linked"), G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(pipes_beside_a_library_hold_nothing_up)
{
    const char *folder = copy_library(WITH_REQUESTS).folder;
    replace_with_pipe("given/.lock");
    replace_with_pipe("given/.crew.lock");
    replace_with_pipe("given/recipe.yaml");
    assert_status(test_qflex("verify", test_path("given")), 0);
    struct test_outcome larger =
        test_qflex("time", folder, "-o", test_path("timed"), "--set", "target.l1d.size=4MiB");
    assert_status(larger, 2);
    assert_contains(larger.err, "qflex warm RECIPE");
}
END_TEST

START_TEST(a_lock_that_is_a_link_makes_no_file_elsewhere)
{
    const char *study = copy_folder(STUDY, "locked");
    ck_assert_int_eq(symlink(test_path("elsewhere"), in(study, ".lock")), 0);
    struct test_outcome outcome = test_qflex("calibrate", study);
    assert_status(outcome, 1);
    assert_contains(outcome.err, "cannot lock");
    ck_assert(!g_file_test(test_path("elsewhere"), G_FILE_TEST_EXISTS));
}
END_TEST

START_TEST(a_checkpoint_of_another_machine_is_not_restored)
{
    const char *study = copy_folder(STUDY, "misfit"), *path = in(study, "ready.checkpoint");
    struct qf_checkpoint checkpoint;
    int state;
    assert_ok(qf_checkpoint_read(&checkpoint, &state, path, &error), &error);
    checkpoint.machine.cores = 64;
    assert_ok(qf_checkpoint_write(&checkpoint, state, path, &error), &error);
    struct test_outcome outcome = test_qflex("restore", in(study, "library/000000.flex"), "--json");
    assert_status(outcome, 1);
    assert_contains(outcome.err, "is damaged: it has 64 cores");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, no_text_of_a_list_steers_the_terminal);
    tcase_add_loop_test(tests, components_that_no_recipe_could_have_are_refused, 0,
                        G_N_ELEMENTS(bad_components));
    tcase_add_test(tests, paths_scripts_and_slurm_keys_in_a_list_have_no_effect);
    tcase_add_loop_test(tests, a_pipe_or_a_device_for_a_file_of_the_library_is_damage, 0, 4);
    tcase_add_test(tests, a_link_to_another_file_is_not_passed_on_by_a_merge);
    tcase_add_test(tests, pipes_beside_a_library_hold_nothing_up);
    tcase_add_test(tests, a_lock_that_is_a_link_makes_no_file_elsewhere);
    tcase_add_test(tests, a_checkpoint_of_another_machine_is_not_restored);
}
