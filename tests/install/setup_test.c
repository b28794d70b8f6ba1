/* Fetching QEMU, by `qflex setup` and by a study, from an archive in the scratch folder. */

#include "tests/install/tools.h"
#include "tests/qflex/qemu-stand-in.h"

#define FETCHING "fetching QEMU 10 from Debian's "

/* A machine with no QEMU, a user with no cache, and a mirror whose QEMU prints that banner. */
static const char *start_afresh(const char *name, const char *banner)
{
    const char *folder = test_path(name);
    bash("tests/qflex/make-mirror \"$1\" \"$2\"", in(folder, "mirror"),
         make_qemu("offered", banner, PLUGIN_API INTERNALS));
    g_setenv("APT_CONFIG", in(folder, "mirror/apt.conf"), true);
    g_setenv("HOME", in(folder, "a home"), true);
    g_setenv("PATH", make_path_of_tools(), true);
    g_unsetenv("XDG_CACHE_HOME");
    g_unsetenv("QFLEX_CACHE");
    g_unsetenv("QFLEX_QEMU");
    return in(folder, "a home/.cache/qflex");
}

static bool exists(const char *path)
{
    return g_file_test(path, G_FILE_TEST_EXISTS);
}

START_TEST(doctor_only_looks_and_setup_fetches_once)
{
    const char *cache = start_afresh("once", BANNER("10.0.7"));
    assert_contains(test_qflex("doctor", "qemu").out, "to mend: run 'qflex setup'");
    ck_assert(!exists(cache));

    const char *found = format("QEMU 10.0.7, %s/qemu/usr/bin/qemu-system-aarch64\n", cache);
    struct test_outcome first = test_qflex("setup"), second = test_qflex("setup");
    assert_status(first, 0);
    assert_contains(first.err, FETCHING);
    ck_assert_str_eq(first.out, found);
    ck_assert_str_eq(second.err, "");
    ck_assert_str_eq(second.out, found);
}
END_TEST

START_TEST(a_cache_whose_path_the_tools_cannot_take_is_refused)
{
    start_afresh("odd", BANNER("10.0.7"));
    g_setenv("QFLEX_CACHE", test_path("a:b"), true);
    assert_contains(test_qflex("setup").err, "has a colon or a semicolon");
    g_setenv("QFLEX_CACHE", test_path("a\nb"), true);
    assert_contains(test_qflex("setup").err, "has a line end");
}
END_TEST

START_TEST(of_many_processes_one_fetches)
{
    start_afresh("many", BANNER("10.0.7"));
    const char *said = bash("for i in 1 2 3 4; do \"$1\" setup 2>&1 & ids+=($!); done; "
                            "for id in \"${ids[@]}\"; do wait \"$id\"; done",
                            test_built("bin/qflex"));
    g_auto(GStrv) fetches = g_strsplit(said, FETCHING, -1);
    g_auto(GStrv) successes = g_strsplit(said, "QEMU 10.0.7, ", -1);
    ck_assert_uint_eq(g_strv_length(fetches), 1 + 1);
    ck_assert_uint_eq(g_strv_length(successes), 4 + 1);
}
END_TEST

START_TEST(a_study_fetches_it_unless_its_recipe_is_wrong_or_one_is_chosen)
{
    const char *cache = start_afresh("study", BANNER("10.0.7"));
    const char *recipe = write_small_recipe("run: 'true'\n"), *out = test_path("out");
    assert_status(test_qflex("run", recipe, "-o", out, "--set", "bogus=1"), 2);
    g_setenv("QFLEX_QEMU", test_path("absent"), true);
    assert_contains(test_qflex("run", recipe, "-o", out).err,
                    "QFLEX_QEMU names a QEMU that is not");
    assert_status(test_qflex("setup"), 1);
    ck_assert(!exists(cache));

    g_unsetenv("QFLEX_QEMU");
    assert_contains(test_qflex("run", recipe, "-o", out).err, FETCHING); /* it boots no guest */
    assert_status(test_qflex("doctor", "qemu"), 0);
}
END_TEST

START_TEST(only_a_fit_qemu_replaces_what_the_cache_holds)
{
    const char *kept = test_write("old/a home/.cache/qflex/qemu/kept", "");
    test_write("old/a home/.cache/qflex/qemu.new/left-by-a-kill", "");
    g_autofree char *path = g_strdup(g_getenv("PATH"));
    const char *cache = start_afresh("old", BANNER("11.0.0"));
    struct test_outcome refused = test_qflex("setup");
    assert_status(refused, 1);
    assert_contains(refused.err, "PATH has no qemu-system-aarch64");
    assert_contains(refused.err, "it is version 11.0.0, not 10");
    assert_contains(refused.err, "set QFLEX_QEMU to");
    ck_assert(exists(kept) && !exists(in(cache, "qemu.new")));

    g_setenv("PATH", path, true);
    start_afresh("new", BANNER("10.0.7"));
    g_setenv("QFLEX_CACHE", cache, true);
    assert_status(test_qflex("setup"), 0);
    ck_assert(!exists(kept));
}
END_TEST

START_TEST(a_fetch_that_fails_says_why)
{
    start_afresh("failing", BANNER("10.0.7"));
    bash("rm -r \"$1\"", test_path("failing/mirror/archive/pool"));
    struct test_outcome outcome = test_qflex("setup");
    assert_status(outcome, 1);
    assert_contains(outcome.err, "E: Failed to fetch");

    g_setenv("QFLEX_CACHE", in(test_write("a-file", ""), "cache"), true);
    assert_contains(test_qflex("setup").err, "hint: set QFLEX_CACHE to a folder");
    assert_status(test_qflex("setup", "--set", "workload=redis"), 2);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, doctor_only_looks_and_setup_fetches_once);
    tcase_add_test(tests, a_cache_whose_path_the_tools_cannot_take_is_refused);
    tcase_add_test(tests, of_many_processes_one_fetches);
    tcase_add_test(tests, a_study_fetches_it_unless_its_recipe_is_wrong_or_one_is_chosen);
    tcase_add_test(tests, only_a_fit_qemu_replaces_what_the_cache_holds);
    tcase_add_test(tests, a_fetch_that_fails_says_why);
}
