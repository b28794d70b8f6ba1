/* `make install`, `make uninstall` and `make deb`, and a study by a user who has no checkout. */
#include <sys/stat.h>
#include <unistd.h>

#include "qflex/host/paths.h"
#include "qflex/version.h"
#include "tests/install/tools.h"

#define NOBODY "65534"

static const char *listing_of(const char *folder)
{
    return bash("cd \"$1\"; find . -printf '%M %p %l\\n' | LC_ALL=C sort", folder);
}

static void assert_free_of(const char *tree, const char *path)
{
    ck_assert_str_eq(bash("grep -rlF -- \"$2\" \"$1\" || [ $? = 1 ]", tree, path), "");
}

/* Runs a script in a home of its own, with nothing of our environment, and never as root. */
static const char *as_user(const char *home, const char *prefix, const char *script)
{
    ck_assert(chmod(test_scratch(), 0755) == 0 && g_mkdir_with_parents(home, 0755) == 0);
    return bash("cd \"$1\"; drop=(); if [ \"$(id -u)\" = 0 ]; then chown -R " NOBODY ":" NOBODY
                " .; "
                "drop=(setpriv --reuid=" NOBODY " --regid=" NOBODY " --clear-groups); fi; "
                "\"${drop[@]}\" env -i HOME=\"$1\" PATH=\"$2/bin:/usr/bin:/bin\" "
                "${QFLEX_QEMU:+\"QFLEX_QEMU=$QFLEX_QEMU\"} bash -euo pipefail -c \"$3\"",
                home, prefix, script);
}

/* Gives the user copies of QEMU and of Redis's packages, and returns the checkout's guest. */
static const char *lend_cache(const char *home)
{
    struct test_outcome outcome = test_qflex("setup", "quickstart");
    assert_status(outcome, 0);
    g_autofree char *cache = qf_path_in_cache("");
    bash("mkdir -p \"$2\"; cd \"$1\"; [ ! -e qemu ] || cp -rH qemu \"$2\"; "
         "for file in packages/*/{linux-image-cloud,redis-server}*; do "
         "cp -r --parents \"${file%/*}\" \"$2\"; done",
         cache, in(home, ".cache/qflex"));
    return strstr(outcome.out, "guest ");
}

START_TEST(an_install_has_its_own_files_and_modes)
{
    const char *stage = test_path("a stage"), *prefix = "/opt/it's \"q\" #1";
    const char *top = in(stage, prefix), *stamp = test_write("stamp", "");
    umask(077);
    make("install", format("DESTDIR=%s", stage), format("PREFIX=%s", prefix));
    ck_assert_str_eq(bash("cd \"$1\"; find bin lib share gen -newer \"$2\"", test_built(""), stamp),
                     "");

    g_autofree char *checkout = g_get_current_dir();
    if (strchr(checkout + 1,
               '/')) { /* a name as short as /src or /qflex occurs for other reasons */
        assert_free_of(stage, checkout);
    }
    assert_free_of(stage, stage);
    ck_assert_str_eq(bash("find \"$1\" -lname '*/*' -o -xtype l -o ! -type l ! -perm 755 "
                          "! \\( -type f -perm 644 \\)",
                          stage),
                     "");
    ck_assert_str_eq(bash("eval \"printf %s $(PKG_CONFIG_PATH=$1/lib/pkgconfig "
                          "pkg-config --cflags qflex-sampler)\"",
                          top),
                     format("-I%s/include", prefix));

    /* A guest's image depends on its files' bytes, and on whether they may be executed. */
    static const char digests[] =
        "cd \"$1\"; find -L lib/qflex/guest share/qflex/{recipes,workloads/*/} -type f "
        "! -path '*/workloads/programs/*' -exec md5sum {} + -path '*/workloads/*' -perm -u+x "
        "-print "
        "| LC_ALL=C sort";
    ck_assert(strcmp(bash(digests, top), bash(digests, test_built(""))) == 0);
    bash("diff -r docs \"$1/share/doc/qflex/docs\"; cd flexpoint; for schema in *.proto; do "
         "cmp \"$schema\" \"$1/share/qflex/proto/flexpoint/$schema\"; done",
         top);
    assert_contains(bash("MANPATH=$1/share/man man qflex | cat", top), "sampled simulation");
    assert_contains(
        bash(". \"$1/share/bash-completion/completions/qflex\"; complete -p qflex", top), "_qflex");
    bash(
        "\"$1/bin/qflex\" doctor plugin guest mirror; test -x \"$1/share/qflex/scripts/slurm-job\"",
        top);
}
END_TEST

START_TEST(uninstalling_removes_what_was_installed_and_no_more)
{
    const char *prefix = test_path("shared prefix"), *assignment = format("PREFIX=%s", prefix);
    test_write("shared prefix/bin/another", "");
    bash("mkdir -m 750 \"$1/include\"", prefix);
    const char *before = listing_of(prefix);

    /* As if an earlier release had installed one more file. */
    make("install", assignment, "LIBDIR=lib64");
    bash("cd \"$1\"; test -e lib64/libqflex-sampler.so; cd share/qflex; touch recipes/old.yaml; "
         "echo share/qflex/recipes/old.yaml >>manifest",
         prefix);
    make("install", assignment);
    bash("cd \"$1\"; test ! -e lib64 -a ! -e share/qflex/recipes/old.yaml", prefix);

    test_write("shared prefix/share/qflex/recipes/mine.yaml", "");
    make("uninstall", assignment);
    bash("cd \"$1\"; rm share/qflex/recipes/mine.yaml; rmdir -p share/qflex/recipes", prefix);
    ck_assert_str_eq(listing_of(prefix), before);
}
END_TEST

START_TEST(a_wrong_place_is_refused_with_nothing_written)
{
    const char *absent = format("PREFIX=%s", test_path("absent"));
    const char *const cases[][4] = {
        {"scripts/uninstall", absent, "DESTDIR=", "has put no qflex in"},
        {"scripts/install", "PREFIX=", "DESTDIR=", "PREFIX is empty"},
        {"scripts/install", "PREFIX=usr", format("DESTDIR=%s", test_path("absent")), "absolute"},
        {"scripts/install", absent, format("LIBDIR=%s", test_path("lib")), "must lie in PREFIX"},
        {"scripts/install", format("PREFIX=%s/x", test_write("file", "")),
         "DESTDIR=", "cannot write in"},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        struct test_outcome outcome = test_run(
            (const char *[]){"env", cases[i][1], cases[i][2], cases[i][0], test_built(""), NULL});
        assert_status(outcome, 1);
        assert_contains(outcome.err, cases[i][3]);
    }
    ck_assert(!g_file_test(test_path("absent"), G_FILE_TEST_EXISTS));
}
END_TEST

/* setup_test.c fetches with no other tools in PATH, which keeps their list whole. */
static void assert_tools_are_there_with(const char *depends)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(
        builder, "bash", "-euo", "pipefail", "-c",
        "{ dpkg-query -S \"${@/#/*bin/}\" | grep -E ': (/usr)?/bin/' | cut -d: -f1 | "
        "sort -u | xargs dpkg-query -W -f '${Essential} ${Package}\\n'; } | "
        "sed -n 's/^no //p'",
        "bash", NULL);
    g_strv_builder_addv(builder, (const char **)run_time_tools);
    g_auto(GStrv) argv = g_strv_builder_end(builder);
    ck_assert_str_eq(output_of((const char *const *)argv), "apt\n"); /* the rest are essential */
    assert_contains(depends, ", apt ");
    assert_contains(depends, ", debian-archive-keyring");
}

START_TEST(the_package_samples_redis_for_a_plain_user)
{
    g_unsetenv("DEBFULLNAME");
    g_unsetenv("DEBEMAIL");
    umask(077);
    g_autofree char *package = g_strchomp(g_strdup(make("deb")));
    umask(022);
    assert_contains(package, "/qflex_" QF_VERSION "_");
    const char *fields = bash("dpkg-deb --field \"$1\"", package);
    assert_contains(fields, "Maintainer: Local build <nobody@qflex.invalid>\n");
    assert_contains(fields, "libgsl");
    assert_tools_are_there_with(fields);
    ck_assert_str_eq(bash("dpkg-deb --contents \"$1\" | awk '!/^(drwxr-xr-x|-rwxr-xr-x|-rw-r--r--|"
                          "lrwxrwxrwx) root.root / || /manifest/'",
                          package),
                     "");
    const char *root = test_path("root"), *home = test_path("home");
    bash("dpkg-deb --raw-extract \"$1\" \"$2\"; cd \"$2\"; md5sum --quiet -c DEBIAN/md5sums",
         package, root);

    const char *guest = lend_cache(home);
    ck_assert_str_eq(as_user(home, in(root, "usr"), "qflex setup quickstart | tail -n 1"), guest);
    test_write("home/work/mine.yaml", "workload: redis\ntarget.mesh: 1x1\n");
    json_t *results = test_json(as_user(
        home, in(root, "usr"),
        "cd work; qflex run mine.yaml -o study --json --set=sampling.{population=1ms,error=99%,"
        "initial_size=4,max_size=4,unit=10k,detailed_warming=10k,threshold=0.1ms,ipc=1} "
        "--set=workload.{memory=192MiB,client_cores=1}"));
    ck_assert_double_eq(number_at(results, "uipc.n"), 4);
    ck_assert_double_gt(number_at(results, "uipc.mean"), 0);
}
END_TEST

/* It builds all of qflex again, and fetches QEMU and the guest into an empty home. */
START_TEST(an_install_from_a_deleted_clone_gives_the_checkouts_samples)
{
    const char *builder = test_path("builder"), *prefix = test_path("a prefix");
    bash("git clone --quiet \"file://$PWD\" \"$1/clone\"", builder);
    as_user(builder, "/usr", "cd clone; make deb; touch qflex/main.c");
    bash("cd \"$1/clone\"; env -u MAKEFLAGS -u BUILD SUDO_UID=$(stat -c %u .) SUDO_GID=$(stat -c "
         "%g .) "
         "make install PREFIX=\"$2\"; test -z \"$(find . ! -uid \"$(stat -c %u .)\")\"; "
         "cd /; rm -rf \"$1\"",
         builder, prefix);
    assert_free_of(prefix, builder);

    const char *home = test_path("empty home");
    const char *samples =
        as_user(home, prefix, "qflex run quickstart -o study >&2; cat study/samples.csv");
    g_setenv("QFLEX_CACHE", copy_folder(in(home, ".cache/qflex"), "same packages"), true);
    bash("rm -r \"$1\"", test_path("same packages/images"));
    struct test_outcome ours =
        test_qflex("run", "recipes/quickstart.yaml", "-o", test_path("study"));
    assert_status(ours, 0);
    ck_assert(strcmp(samples, text_of(test_path("study/samples.csv"))) == 0);

    make("uninstall", format("PREFIX=%s", prefix));
    ck_assert(!g_file_test(prefix, G_FILE_TEST_EXISTS));
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, an_install_has_its_own_files_and_modes);
    tcase_add_test(tests, uninstalling_removes_what_was_installed_and_no_more);
    tcase_add_test(tests, a_wrong_place_is_refused_with_nothing_written);
    tcase_add_test(tests, the_package_samples_redis_for_a_plain_user);
    if (test_is_long()) {
        tcase_add_test(tests, an_install_from_a_deleted_clone_gives_the_checkouts_samples);
    }
}
