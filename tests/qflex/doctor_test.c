/* qflex doctor and scripts/setup, on this machine and with stand-ins for unfit QEMUs. */
#include <glib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/qflex/qemu-stand-in.h"
#include "tests/support/command.h"

static void assert_unfit(const char *check, const char *reason)
{
    struct test_outcome outcome = test_qflex("doctor", check);
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.out, "UNFIT");
    assert_contains(outcome.out, reason);
    assert_contains(outcome.out, "to mend: ");
}

static void look_only_in(const char *path, const char *cache)
{
    g_unsetenv("QFLEX_QEMU");
    g_setenv("PATH", path, true);
    g_setenv("QFLEX_CACHE", test_path(cache), true);
}

START_TEST(a_machine_that_is_set_up_is_fit)
{
    struct test_outcome outcome = test_qflex("doctor", "--json");
    ck_assert_msg(outcome.status == 0, "%s", outcome.out);
    json_t *report = test_json(outcome.out), *checks = json_object_get(report, "checks");
    ck_assert(json_is_true(json_object_get(report, "fit")));
    ck_assert_uint_eq(json_object_size(checks), 6);
    json_t *detail = json_object_get(json_object_get(checks, "qemu"), "detail");
    assert_contains(json_string_value(detail), "version 10.");
}
END_TEST

static const struct {
    const char *banner, *symbols, *reason;
} unfit_qemus[] = {
    {BANNER("7.2.19"), PLUGIN_API INTERNALS, "version 7.2.19, not 10"},
    {BANNER("100.1"), PLUGIN_API INTERNALS, "version 100.1, not 10"},
    {BANNER("10.0.2"), INTERNALS, "without plugin support"},
    {BANNER("10.0.2"), PLUGIN_API "#define cpu_exit other\n" INTERNALS, "not export cpu_exit, as"},
    {"QEMU emulator version 10.0.2\\n x86 qemu64", PLUGIN_API INTERNALS, "cannot emulate"},
    {"qemu-aarch64 version 10.0.2", PLUGIN_API INTERNALS, "not QEMU's system emulator"},
};

START_TEST(an_unfit_qemu_is_explained)
{
    g_setenv("QFLEX_QEMU", make_qemu("unfit", unfit_qemus[_i].banner, unfit_qemus[_i].symbols),
             true);
    assert_unfit("qemu", unfit_qemus[_i].reason);
}
END_TEST

START_TEST(a_file_that_is_no_program_is_explained)
{
    g_setenv("QFLEX_QEMU", test_path("absent"), true);
    assert_unfit("qemu", "no such file");
    g_setenv("QFLEX_QEMU", test_write("wrapper", "#!/bin/sh\n"), true);
    assert_unfit("qemu", "wrapper script");

    const char *cut = make_qemu("cut", BANNER("10.0.2"), PLUGIN_API INTERNALS);
    ck_assert_int_eq(truncate(cut, 100), 0);
    g_setenv("QFLEX_QEMU", cut, true);
    assert_unfit("qemu", "cut short");
}
END_TEST

START_TEST(the_first_fit_qemu_is_taken)
{
    make_qemu("old", BANNER("7.2.19"), PLUGIN_API);
    const char *in_path = make_qemu("new", BANNER("10.1.0"), PLUGIN_API INTERNALS);
    const char *in_cache = make_qemu("full/qemu/usr/bin", BANNER("10.0.2"), PLUGIN_API INTERNALS);
    g_autofree char *both = g_strjoin(":", test_path("old"), test_path("new"), NULL);

    look_only_in(both, "full");
    assert_contains(test_qflex("doctor", "qemu").out, in_path);
    look_only_in(test_path("old"), "full");
    assert_contains(test_qflex("doctor", "qemu").out, in_cache);
    look_only_in(test_path("old"), "empty");
    assert_unfit("qemu", "old/qemu-system-aarch64: it is version 7.2.19");
    assert_unfit("qemu", "empty/qemu/usr/bin/qemu-system-aarch64: there is no such file");
}
END_TEST

START_TEST(missing_parts_of_qflex_are_named)
{
    g_setenv("QFLEX_PREFIX", test_path("prefix"), true);
    test_write("prefix/lib/qflex/guest/init", "");
    assert_unfit("plugin", "prefix/lib/qflex/warm.so");
    assert_unfit("guest", "prefix/lib/qflex/guest/qflex-signal");
}
END_TEST

START_TEST(missing_tools_are_named)
{
    g_setenv("PATH", test_path("nowhere"), true);
    assert_unfit("apt", "no apt-get");
}
END_TEST

static void use_apt_sources(const char *sources)
{
    g_autofree char *configuration = g_strdup_printf(
        "Dir::Etc::sourcelist \"%s\"; Dir::Etc::sourceparts \"-\"; Dir::Cache \"%s\";",
        test_write("sources.list", sources), test_scratch());
    g_setenv("APT_CONFIG", test_write("apt.conf", configuration), true);
}

START_TEST(the_mirror_comes_from_apts_sources)
{
    use_apt_sources("deb file:/srv/security bookworm-security main\n");
    assert_unfit("mirror", "no Debian archive");
    use_apt_sources("deb file:/srv/vendor stable main\n"
                    "deb file:/srv/security bookworm-security main\n"
                    "deb file:/srv/debian bookworm main\n");
    assert_contains(test_qflex("doctor", "mirror").out, "file:/srv/debian");
}
END_TEST

START_TEST(a_cache_that_cannot_be_made_is_unfit)
{
    test_write("file", "");
    g_setenv("QFLEX_CACHE", test_path("file/cache"), true);
    assert_unfit("cache", "Not a directory");

    struct test_outcome outcome = test_qflex("doctor", "--json", "cache");
    ck_assert_int_eq(outcome.status, 1);
    ck_assert(json_is_false(json_object_get(test_json(outcome.out), "fit")));
}
END_TEST

START_TEST(an_unknown_check_is_wrong_usage)
{
    ck_assert_int_eq(test_qflex("doctor", "quemu").status, 2);
}
END_TEST

START_TEST(setup_is_silent_when_all_is_there)
{
    g_setenv("BUILD", test_built(""), true);
    struct test_outcome outcome =
        test_run((const char *[]){"scripts/setup", "build", "qemu", "test", NULL});
    ck_assert_str_eq(outcome.err, "");
    ck_assert_str_eq(outcome.out, "");
    ck_assert_int_eq(outcome.status, 0);
}
END_TEST

static void make_tool(const char *name, const char *commands)
{
    g_autofree char *path = g_strconcat("tools/", name, NULL);
    g_autofree char *script = g_strconcat("#!/bin/sh\n", commands, "\n", NULL);
    ck_assert_int_eq(chmod(test_write(path, script), 0755), 0);
}

/* Sets up a group as an ordinary user who has only clang-format, with a stand-in for sudo. */
static struct test_outcome set_up(const char *group, const char *sudo)
{
    make_tool("id", "echo 1000");
    make_tool("dpkg-query", "echo installed clang-format; echo config-files shellcheck; exit 1");
    make_tool("sudo", sudo);
    g_autofree char *path = g_strjoin(":", test_path("tools"), g_getenv("PATH"), NULL);
    look_only_in(path, "setup cache");
    return test_run((const char *[]){"scripts/setup", group, NULL});
}

START_TEST(setup_installs_what_is_missing_through_sudo)
{
    struct test_outcome outcome = set_up("lint", "echo \"$@\" >>\"$QFLEX_CACHE/asked\"");
    ck_assert_int_eq(outcome.status, 0);
    ck_assert_str_eq(outcome.err, "setup: installing Debian packages: clang-tidy shellcheck\n");
    g_autofree char *asked = NULL;
    ck_assert(g_file_get_contents(test_path("setup cache/asked"), &asked, NULL, NULL));
    assert_contains(asked, " install --no-install-recommends --no-remove clang-tidy shellcheck\n");
}
END_TEST

START_TEST(setup_keeps_slurms_services_from_starting)
{
    struct test_outcome outcome = set_up("test", "echo \"$@\" >>\"$QFLEX_CACHE/told\"");
    ck_assert_msg(outcome.status == 0, "%s", outcome.err);
    g_autofree char *told = NULL;
    ck_assert(g_file_get_contents(test_path("setup cache/told"), &told, NULL, NULL));
    static const char *const services[] = {"munge", "postgresql", "slurmctld", "slurmd"};
    for (size_t i = 0; i < G_N_ELEMENTS(services); i++) {
        g_autofree char *disabling = g_strdup_printf("update-rc.d %s disable\n", services[i]);
        assert_contains(told, disabling);
        const char *ask[] = {"scripts/service-policy", "--quiet", services[i], "start", NULL};
        ck_assert_int_eq(test_run(ask).status, 101);
    }
    ck_assert_int_eq(
        test_run((const char *[]){"scripts/service-policy", "ssh", "start", NULL}).status, 104);
}
END_TEST

START_TEST(setup_without_root_gives_the_command_to_run)
{
    struct test_outcome outcome = set_up("lint", "exit 1");
    ck_assert_int_eq(outcome.status, 1);
    assert_contains(outcome.err, "apt-get install --no-install-recommends clang-tidy shellcheck");
}
END_TEST

START_TEST(the_test_runner_counts_failures_of_every_kind)
{
    make_tool("good", "echo '100%: Checks: 3, Failures: 0, Errors: 0'");
    make_tool("bad", "echo '57%: Checks: 7, Failures: 1, Errors: 2'; exit 1");
    make_tool("crashed", "exit 134");
    make_tool("silent", "exit 0");
    struct test_outcome outcome = test_run(
        (const char *[]){"scripts/run-tests", "2", test_path("tools/good"), test_path("tools/bad"),
                         test_path("tools/crashed"), test_path("tools/silent"), NULL});
    ck_assert_int_eq(outcome.status, 1);
    ck_assert(g_str_has_suffix(outcome.out, "\n7 passed, 5 failed\n")); /* 3 + 4, 3 + 1 + 1 */
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, a_machine_that_is_set_up_is_fit);
    tcase_add_loop_test(tests, an_unfit_qemu_is_explained, 0, G_N_ELEMENTS(unfit_qemus));
    tcase_add_test(tests, a_file_that_is_no_program_is_explained);
    tcase_add_test(tests, the_first_fit_qemu_is_taken);
    tcase_add_test(tests, missing_parts_of_qflex_are_named);
    tcase_add_test(tests, missing_tools_are_named);
    tcase_add_test(tests, the_mirror_comes_from_apts_sources);
    tcase_add_test(tests, a_cache_that_cannot_be_made_is_unfit);
    tcase_add_test(tests, an_unknown_check_is_wrong_usage);
    tcase_add_test(tests, setup_is_silent_when_all_is_there);
    tcase_add_test(tests, setup_installs_what_is_missing_through_sudo);
    tcase_add_test(tests, setup_keeps_slurms_services_from_starting);
    tcase_add_test(tests, setup_without_root_gives_the_command_to_run);
    tcase_add_test(tests, the_test_runner_counts_failures_of_every_kind);
}
