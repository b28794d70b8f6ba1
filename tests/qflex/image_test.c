/* Images, built through the real apt from the tiny archive that tests/qflex/make-mirror makes. */
#include <archive.h>
#include <archive_entry.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/guest/image.h"
#include "qflex/progress.h"
#include "tests/qflex/workload-text.h"
#include "tests/support/command.h"

#define SERVER "packages: [server]\nrun: server\n"

static struct qf_error error;

static void use_cache(const char *name)
{
    g_setenv("QFLEX_CACHE", test_path(name), true);
}

/* The tests share the mirror, and a cache unless they choose another. */
static void set_up(void)
{
    if (access(test_path("mirror"), F_OK) != 0) {
        struct test_outcome made =
            test_run((const char *[]){"tests/qflex/make-mirror", test_path("mirror"), NULL});
        ck_assert_msg(made.status == 0, "%s", made.err);
    }
    assert_ok(qf_path_remove(test_path("workload"), &error), &error);
    g_setenv("APT_CONFIG", test_path("mirror/apt.conf"), true);
    g_setenv("QFLEX_PREFIX", test_built(""), true);
    use_cache("cache");
    qf_progress_set_quiet(true);
}

static void cut_off_the_mirror(void)
{
    const char *configuration = "Dir::Etc::sourcelist \"/dev/null\"; Dir::Etc::sourceparts \"-\";";
    g_setenv("APT_CONFIG", test_write("no-sources.conf", configuration), true);
}

static bool try_to_get(struct qf_image *image, const char *yaml)
{
    struct qf_workload workload;
    assert_ok(test_read_workload(&workload, yaml, &error), &error);
    bool got = qf_image_get(image, &workload, &error);
    qf_workload_release(&workload);
    return got;
}

static struct qf_image get(const char *yaml)
{
    struct qf_image image;
    assert_ok(try_to_get(&image, yaml), &error);
    return image;
}

static void assert_refused(const char *yaml, enum qf_status status, const char *message)
{
    struct qf_image image;
    ck_assert(!try_to_get(&image, yaml));
    qf_image_release(&image);
    assert_contains(error.message, message);
    ck_assert_int_eq(error.status, status);
}

/* A line "PATH MODE TEXT" for each member, as libarchive reads them; TEXT is cut short. */
static const char *list(struct qf_image image)
{
    g_autoptr(GString) listing = g_string_new("\n");
    struct archive *archive = archive_read_new();
    archive_read_support_format_cpio(archive);
    ck_assert_int_eq(archive_read_open_filename(archive, image.initramfs, 4096), ARCHIVE_OK);
    struct archive_entry *member;
    int status;
    while ((status = archive_read_next_header(archive, &member)) == ARCHIVE_OK) {
        char text[17] = "";
        ck_assert_int_ge(archive_read_data(archive, text, sizeof text - 1), 0);
        const char *target = archive_entry_symlink(member);
        g_string_append_printf(listing, "%s %o %s\n", archive_entry_pathname(member),
                               archive_entry_mode(member), target ? target : text);
        ck_assert(archive_entry_uid(member) == 0 && archive_entry_gid(member) == 0);
        ck_assert_int_eq(archive_entry_mtime(member), 10957 * 86400); /* 30 years, 7 of them leap */
    }
    ck_assert_int_eq(status, ARCHIVE_EOF);
    archive_read_free(archive);
    return g_intern_string(listing->str);
}

static bool same_bytes(const char *a, const char *b)
{
    g_autoptr(GBytes) first = qf_file_read(a, 1 << 30, &error);
    g_autoptr(GBytes) second = qf_file_read(b, 1 << 30, &error);
    return first && second && g_bytes_equal(first, second);
}

START_TEST(an_image_holds_packages_with_their_dependencies)
{
    struct qf_image image = get(SERVER);
    ck_assert_str_eq(image.packages, "linux-image-6.1-cloud-arm64 6.1\n"
                                     "linux-image-cloud-arm64 6.1\n"
                                     "busybox 1:1.35\nlibserver 2.0\nserver 2.0\n");
    ck_assert(same_bytes(image.kernel, test_write("expected", "the kernel")));
    const char *listing = list(image);
    assert_contains(listing, "\nbin 120777 usr/bin\n");
    assert_contains(listing, "\nusr/bin/busybox 100755 a shell\n");
    assert_contains(listing, "\nusr/bin/server 100750 a server\n"
                             "usr/bin/server-link 120777 server\n"
                             "usr/bin/server-too 100750 a server\n");
    assert_contains(listing, "\nusr/lib/libserver.so 100644 a library\n");
    assert_contains(listing, "\ninit 100755 #!/bin/busybox");
    assert_contains(listing, "\nqflex/run 100644 server\n");
    ck_assert(!strstr(listing, "a document") && !strstr(listing, "a translation"));

    struct stat status;
    ck_assert_int_eq(stat(image.initramfs, &status), 0);
    ck_assert_uint_eq(image.initramfs_bytes, (uint64_t)status.st_size);
}
END_TEST

START_TEST(only_a_guest_with_a_shell_holds_its_programs)
{
    struct qf_image with = get(SERVER), without = get(SERVER "shell: none\n");
    ck_assert(with.has_shell && !without.has_shell);
    assert_contains(list(with), "\nqflex/relay 100755 ");
    assert_contains(list(with), "\nqflex/shell 100755 ");
    ck_assert(!strstr(list(without), "qflex/relay") && !strstr(list(without), "qflex/shell"));
}
END_TEST

START_TEST(fetching_runs_none_of_the_machines_apt_hooks)
{
    get(SERVER);
    ck_assert_int_ne(access(test_path("mirror/hook-ran"), F_OK), 0);
}
END_TEST

START_TEST(an_installer_is_there_when_asked_for)
{
    assert_contains(list(get("packages: [adduser]\nrun: x\n")), "\nusr/sbin/adduser 100755");
}
END_TEST

START_TEST(files_and_folders_are_copied)
{
    ck_assert_int_eq(chmod(test_write("workload/tool", "a tool"), 0700), 0);
    ck_assert_int_eq(chmod(test_write("workload/site/deep/page", "a page"), 0600), 0);
    const char *listing = list(get(SERVER "files: {tool: /bin/server, site: /srv/www}\n"));
    assert_contains(listing, "\nusr/bin/server 100755 a tool\n");
    assert_contains(listing, "\nsrv 40755 \nsrv/www 40755 \nsrv/www/deep 40755 \n"
                             "srv/www/deep/page 100644 a page\n");
}
END_TEST

START_TEST(separate_caches_give_the_same_bytes)
{
    test_write("workload/site/a", "1");
    test_write("workload/site/b", "2");
    struct qf_image first = get("packages: [server, busybox]\nfiles: {site: /srv}\nrun: x\n");

    assert_ok(qf_path_remove(test_path("workload"), &error), &error);
    use_cache("second cache");
    umask(077);
    test_write("workload/site/b", "2");
    test_write("workload/site/a", "1");
    struct qf_image second = get("packages: [server]\nfiles: {site: /srv}\nrun: x\n");

    ck_assert_str_ne(first.initramfs, second.initramfs);
    ck_assert(same_bytes(first.initramfs, second.initramfs));
    ck_assert(same_bytes(first.kernel, second.kernel));
    ck_assert_str_eq(first.digest, second.digest);
}
END_TEST

static ino_t inode_of(const char *path)
{
    struct stat status;
    ck_assert_int_eq(stat(path, &status), 0);
    return status.st_ino;
}

START_TEST(a_second_use_neither_fetches_nor_builds)
{
    ino_t first = inode_of(get(SERVER).initramfs);
    cut_off_the_mirror();
    ck_assert_uint_eq(inode_of(get(SERVER "memory: 1GiB\n").initramfs), first);
}
END_TEST

START_TEST(each_change_rebuilds_without_fetching)
{
    const char *yaml = SERVER "files: {data: /data}\n";
    const char *data = test_write("workload/data", "one");
    g_autoptr(GHashTable) digests = g_hash_table_new(g_str_hash, g_str_equal);
    g_hash_table_add(digests, get(yaml).digest);
    cut_off_the_mirror();

    ck_assert(g_hash_table_add(digests, get(SERVER "files: {data: /data}\nsetup: x\n").digest));
    ck_assert(g_hash_table_add(digests, get(SERVER "files: {data: /other}\n").digest));
    test_write("workload/data", "two");
    ck_assert(g_hash_table_add(digests, get(yaml).digest));
    ck_assert_int_eq(chmod(data, 0755), 0);
    ck_assert(g_hash_table_add(digests, get(yaml).digest));

    g_setenv("QFLEX_PREFIX", test_path("prefix"), true);
    test_write("prefix/" QF_GUEST_PROGRAMS "/init", "an init");
    test_write("prefix/" QF_GUEST_PROGRAMS "/qflex-shell", "a shell");
    test_write("prefix/" QF_GUEST_PROGRAMS "/qflex-relay", "a relay");
    test_write("prefix/" QF_GUEST_PROGRAMS "/qflex-signal", "old");
    ck_assert(g_hash_table_add(digests, get(yaml).digest));
    test_write("prefix/" QF_GUEST_PROGRAMS "/qflex-signal", "new");
    assert_contains(list(get(yaml)), "\nusr/bin/qflex-signal 100755 new\n");
}
END_TEST

START_TEST(a_damaged_image_is_built_again)
{
    struct qf_image first = get(SERVER);
    ck_assert_int_eq(truncate(first.initramfs, 1000), 0);
    ck_assert_int_eq(truncate(first.kernel, 0), 0);
    ck_assert_str_eq(get(SERVER).digest, first.digest);
    assert_contains(list(first), "a library");
}
END_TEST

START_TEST(a_damaged_package_is_named)
{
    use_cache("damaged cache");
    get(SERVER);
    const char *cut[] = {"find",       test_path("damaged cache/packages"),
                         "-name",      "libserver_*",
                         "-exec",      "truncate",
                         "--size=-40", "{}",
                         ";",          NULL};
    ck_assert_int_eq(test_run(cut).status, 0);
    assert_refused(SERVER "setup: x\n", QF_FAILED, "libserver_2.0_arm64.deb is damaged");
}
END_TEST

START_TEST(processes_may_fill_one_cache_at_once)
{
    const char *expected = get(SERVER).digest;
    struct qf_workload workload;
    assert_ok(test_read_workload(&workload, SERVER, &error), &error);
    use_cache("contended cache");
    enum { PROCESSES = 3 };
    for (int i = 0; i < PROCESSES; i++) {
        if (fork() == 0) {
            struct qf_image image;
            _exit(!qf_image_get(&image, &workload, &error) || strcmp(image.digest, expected) != 0);
        }
    }
    for (int i = 0; i < PROCESSES; i++) {
        int status;
        ck_assert_int_gt(wait(&status), 0);
        ck_assert_int_eq(status, 0);
    }
}
END_TEST

START_TEST(what_a_killed_fetch_left_is_not_used)
{
    test_write("fetched.partial/result/stale_1_arm64.deb", "half");
    const char *fetch[] = {
        "scripts/fetch-packages", "--arch",  "arm64", "--unpack", test_path("state"), "bookworm",
        test_path("fetched"),     "busybox", NULL};
    ck_assert_int_eq(test_run(fetch).status, 0);
    ck_assert_str_eq(test_run((const char *[]){"ls", test_path("fetched"), NULL}).out, "bin\n");
}
END_TEST

START_TEST(a_package_that_cannot_be_had_is_bad_input)
{
    assert_refused("packages: [ser.er]\nrun: x\n", QF_BAD_INPUT, "locate package ser.er");
    assert_refused("packages: [broken]\nrun: x\n", QF_BAD_INPUT, "absent-library");
}
END_TEST

START_TEST(a_machine_with_no_mirror_is_told_so)
{
    cut_off_the_mirror();
    assert_refused("packages: [libserver]\nrun: x\n", QF_FAILED, "no Debian archive");
}
END_TEST

START_TEST(files_that_cannot_be_copied_are_refused)
{
    test_write("workload/file", "");
    test_write("workload/loop/file", "");
    ck_assert_int_eq(symlink(".", test_path("workload/loop/again")), 0);
    ck_assert_int_eq(mkfifo(test_path("workload/pipe"), 0600), 0);
    ck_assert_int_eq(truncate(test_write("workload/huge", ""), (off_t)3 << 30), 0);
    assert_refused(SERVER "files: {loop: /srv}\n", QF_BAD_INPUT, "32 folders deep");
    assert_refused(SERVER "files: {huge: /srv}\n", QF_BAD_INPUT, "limit of 2GiB");
    assert_refused(SERVER "files: {pipe: /srv}\n", QF_BAD_INPUT, "neither a file nor a folder");
    assert_refused(SERVER "files: {file: /bin}\n", QF_BAD_INPUT, "is a folder in the guest");
    assert_refused(SERVER "files: {file: /bin/server/x}\n", QF_BAD_INPUT, "is not a folder");
}
END_TEST

START_TEST(too_little_memory_is_refused)
{
    /* 80 MiB for Linux and three times 20 MiB make 140 MiB, before our programs and overheads. */
    ck_assert_int_eq(truncate(test_write("workload/data", ""), 20 << 20), 0);
    assert_refused(SERVER "files: {data: /data}\nmemory: 140MiB\n", QF_BAD_INPUT,
                   "workload.memory is 140MiB");
    get(SERVER "files: {data: /data}\nmemory: 150MiB\n");
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, NULL);
    tcase_add_test(tests, an_image_holds_packages_with_their_dependencies);
    tcase_add_test(tests, only_a_guest_with_a_shell_holds_its_programs);
    tcase_add_test(tests, fetching_runs_none_of_the_machines_apt_hooks);
    tcase_add_test(tests, an_installer_is_there_when_asked_for);
    tcase_add_test(tests, files_and_folders_are_copied);
    tcase_add_test(tests, separate_caches_give_the_same_bytes);
    tcase_add_test(tests, a_second_use_neither_fetches_nor_builds);
    tcase_add_test(tests, each_change_rebuilds_without_fetching);
    tcase_add_test(tests, a_damaged_image_is_built_again);
    tcase_add_test(tests, a_damaged_package_is_named);
    tcase_add_test(tests, processes_may_fill_one_cache_at_once);
    tcase_add_test(tests, what_a_killed_fetch_left_is_not_used);
    tcase_add_test(tests, a_package_that_cannot_be_had_is_bad_input);
    tcase_add_test(tests, a_machine_with_no_mirror_is_told_so);
    tcase_add_test(tests, files_that_cannot_be_copied_are_refused);
    tcase_add_test(tests, too_little_memory_is_refused);
}
