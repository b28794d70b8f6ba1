#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/file.h"
#include "tests/support/suite.h"

static struct qf_error error;

static void assert_holds(const char *path, const char *expected)
{
    g_autofree char *text = NULL;
    ck_assert(g_file_get_contents(path, &text, NULL, NULL));
    ck_assert_str_eq(text, expected);
}

static unsigned count_entries(const char *name)
{
    g_autoptr(GDir) folder = g_dir_open(test_path(name), 0, NULL);
    unsigned count = 0;
    while (g_dir_read_name(folder)) {
        count++;
    }
    return count;
}

START_TEST(read_gives_every_byte_and_then_a_nul)
{
    g_autoptr(GBytes) bytes = qf_file_read(test_write_bytes("read", "x\0y", 3), 3, &error);
    assert_ok(bytes, &error);
    ck_assert_uint_eq(g_bytes_get_size(bytes), 3);
    ck_assert_mem_eq(g_bytes_get_data(bytes, NULL), "x\0y", 4);
}
END_TEST

START_TEST(read_stops_at_the_limit)
{
    ck_assert_ptr_null(qf_file_read(test_write("long", "1234"), 3, &error));
    assert_contains(error.message, "limit");
    ck_assert_ptr_null(qf_file_read("/dev/zero", 1 << 20, &error));
    assert_contains(error.message, "/dev/zero is larger than the limit");
}
END_TEST

START_TEST(missing_file_or_folder_is_bad_input)
{
    ck_assert_ptr_null(qf_file_read(test_path("absent"), 10, &error));
    ck_assert_int_eq(error.status, QF_BAD_INPUT);
    assert_contains(error.message, "absent: No such file");
    ck_assert_ptr_null(qf_file_read(test_scratch(), 1 << 20, &error));
    assert_contains(error.message, "Is a directory");
}
END_TEST

START_TEST(old_content_stays_until_the_commit)
{
    const char *path = test_write("commit/file", "old");
    struct qf_new_file file;
    assert_ok(qf_new_file_open(&file, path, &error), &error);
    fputs("new", file.stream);
    fflush(file.stream);
    assert_holds(path, "old");
    assert_ok(qf_new_file_commit(&file, &error), &error);
    assert_holds(path, "new");
    ck_assert_uint_eq(count_entries("commit"), 1);
}
END_TEST

START_TEST(abandoned_file_leaves_nothing)
{
    assert_ok(qf_folder_make(test_path("abandon/inner"), &error), &error);
    struct qf_new_file file;
    assert_ok(qf_new_file_open(&file, test_path("abandon/inner/file"), &error), &error);
    qf_new_file_abandon(&file);
    ck_assert_uint_eq(count_entries("abandon/inner"), 0);
}
END_TEST

START_TEST(failed_write_keeps_the_old_file)
{
    static const char data[1 << 16];
    const char *path = test_write("full/file", "old");
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){1000, before.rlim_max});
    bool written = qf_file_write(path, data, sizeof data, &error);
    setrlimit(RLIMIT_FSIZE, &before);
    ck_assert(!written);
    ck_assert_int_eq(error.status, QF_FAILED);
    assert_contains(error.message, "full/file: File too large");
    assert_holds(path, "old");
    ck_assert_uint_eq(count_entries("full"), 1);
}
END_TEST

START_TEST(file_in_the_way_of_a_folder_is_an_error)
{
    test_write("plain", "");
    ck_assert(!qf_folder_make(test_path("plain/folder"), &error));
    assert_contains(error.message, "plain/folder");
    ck_assert(!qf_file_write(test_path("plain/file"), "", 0, &error));
    assert_contains(error.message, "plain/file");
}
END_TEST

START_TEST(remove_follows_no_link)
{
    const char *kept = test_write("kept/file", "kept");
    test_write("doomed/inner/file", "");
    ck_assert_int_eq(symlink(test_path("kept"), test_path("doomed/link")), 0);
    assert_ok(qf_path_remove(test_path("doomed"), &error), &error);
    ck_assert(!g_file_test(test_path("doomed"), G_FILE_TEST_EXISTS));
    assert_holds(kept, "kept");
}
END_TEST

START_TEST(removing_what_is_absent_succeeds)
{
    assert_ok(qf_path_remove(test_path("never"), &error), &error);
}
END_TEST

void test_register(TCase *tests)
{
    tcase_add_test(tests, read_gives_every_byte_and_then_a_nul);
    tcase_add_test(tests, read_stops_at_the_limit);
    tcase_add_test(tests, missing_file_or_folder_is_bad_input);
    tcase_add_test(tests, old_content_stays_until_the_commit);
    tcase_add_test(tests, abandoned_file_leaves_nothing);
    tcase_add_test(tests, failed_write_keeps_the_old_file);
    tcase_add_test(tests, file_in_the_way_of_a_folder_is_an_error);
    tcase_add_test(tests, remove_follows_no_link);
    tcase_add_test(tests, removing_what_is_absent_succeeds);
}
