/* A whole study in which every name that a user chooses is as awkward as a name can be. */
#include <sys/stat.h>
#include <unistd.h>

#include "tests/qflex/own-tools.h"
#include "tests/qflex/slurm-rig.h"
#include "tests/qflex/stage-tools.h"

/* Each part means something to a spreadsheet, a page, QEMU, sbatch, printf, YAML or a shell. */
#define ODD_LINE "=a,b=c 'd' \"e\" %j %s \\ <script>$(touch ran)"
#define ODD ODD_LINE "\n#SBATCH --hold\n: #"

static const char *odd_folder(const char *kind)
{
    g_autofree char *name = g_strconcat(ODD, kind, NULL);
    return test_path(name);
}

static void move_to_odd_folder(const char *name)
{
    ck_assert_int_eq(rename(test_path(name), odd_folder(name)), 0);
}

/* QEMU is given files from the installation, the cache and the temporary folder. */
static const char *install_oddly(void)
{
    static const char copy[] = "mkdir prefix tmp; cp -RL \"$0/bin\" \"$0/lib\" \"$0/share\" prefix";
    const char *command[] = {"env", "-C", test_scratch(), "sh", "-ec", copy, test_built("."), NULL};
    struct test_outcome copied = test_run(command);
    assert_status(copied, 0);
    keep_images_in_scratch();
    move_to_odd_folder("prefix");
    /* The cache goes into the loader's path and apt's requests, which have no way to quote a colon
     * or a line end. */
    ck_assert_int_eq(rename(test_path("cache"), test_path(ODD_LINE)), 0);
    move_to_odd_folder("tmp");
    g_unsetenv("QFLEX_PREFIX");
    g_setenv("QFLEX_CACHE", test_path(ODD_LINE), true);
    g_setenv("TMPDIR", odd_folder("tmp"), true);
    return in(odd_folder("prefix"), "bin/qflex");
}

static void assert_is_table_of_numbers(const char *path)
{
    g_auto(GStrv) lines = g_strsplit(text_of(path), "\n", 2);
    ck_assert(g_regex_match_simple("^point(,[a-z0-9_]+)+,uipc_web,uipc_cache\\z", lines[0], 0, 0));
    ck_assert_uint_eq(strspn(lines[1], "0123456789.e+-,\n"), strlen(lines[1]));
}

START_TEST(odd_names_stay_text_in_qemu_slurm_and_the_results)
{
    slurm_start("", "");
    const char *qflex = install_oddly();
    const char *recipe = write_small_recipe("components: {web: 1, cache: 1}\n"
                                            "parameters: {motto: plain}\n"
                                            "setup: printf '[%s]' \"$MOTTO\"; cat /proc/cmdline\n"
                                            "run: while :; do i=$((i + 1)); done\n");
    move_to_odd_folder("workload");
    g_autofree char *workload = g_strconcat("workload=", odd_folder("workload"), NULL);
    const char *study = odd_folder("study");
    /* A link where a log will go must not lead the guest's console out of the study. */
    ck_assert(mkdir(study, 0777) == 0 && symlink(test_path("ran"), in(study, "boot.log")) == 0);
    ck_assert_int_eq(chdir(test_scratch()), 0);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, qflex, "run", recipe, "-o", ODD "study", "--executor", "slurm",
                            "--set", workload, "--set", "workload.kernel_arguments=a=b,c,,%s",
                            "--set", "workload.parameters.motto=a,b %s $(c) <script>", "--set",
                            "sampling.threshold=1ms", NULL);
    g_auto(GStrv) command = g_strv_builder_end(builder);
    struct test_outcome outcome = test_run((const char *const *)command);
    assert_status(outcome, 0);
    assert_contains(outcome.err, "has 1 of 1 time task");
    assert_contains(text_of(in(study, "boot.log")), "[a,b %s $(c) <script>]");
    assert_contains(text_of(in(study, "boot.log")), " a=b,c,,%s");
    assert_is_table_of_numbers(in(study, "samples.csv"));
    ck_assert(!exists(test_path("ran")) && !exists(in(study, "ran")));

    /* The workload's name has been through the recipe and the list. */
    json_t *library = test_json(test_qflex("inspect", study, "--json").out);
    ck_assert_str_eq(json_string_value(json_object_get(library, "workload")),
                     odd_folder("workload"));
    outcome = test_qflex("time", study, "-o", odd_folder("timed"));
    assert_status(outcome, 0);
    assert_same_files(in(study, "samples.csv"), in(odd_folder("timed"), "samples.csv"));
}
END_TEST

/* A name becomes a variable in the guest and a column's title, so it is refused, not quoted. */
START_TEST(an_odd_component_is_refused)
{
    const char *recipe = write_small_recipe("components: {'=a,b': 1}\nrun: x\n");
    struct test_outcome outcome = test_qflex("run", recipe, "-o", test_path("refused"));
    assert_status(outcome, 2);
    assert_contains(outcome.err, "'=a,b' cannot be the name of a variable");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, odd_names_stay_text_in_qemu_slurm_and_the_results);
    tcase_add_test(tests, an_odd_component_is_refused);
}
