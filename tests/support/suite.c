#include "tests/support/suite.h"

#include <ftw.h>
#include <glib.h>
#include <stdio.h>
#include <stdlib.h>

/* Only a hung test reaches this: no test's verdict depends on speed. */
enum { TIMEOUT_SECONDS = 900 };

static char *scratch;

bool test_is_long(void)
{
    return g_strcmp0(g_getenv("QFLEX_LONG_TESTS"), "1") == 0;
}

const char *test_scratch(void)
{
    return scratch;
}

static const char *join(const char *folder, const char *name)
{
    g_autofree char *path = g_canonicalize_filename(name, folder);
    return g_intern_string(path);
}

const char *test_path(const char *name)
{
    return join(scratch, name);
}

const char *test_built(const char *name)
{
    g_autofree char *program = g_file_read_link("/proc/self/exe", NULL);
    return join(join(program, "../../.."), name);
}

const char *test_write_bytes(const char *name, const void *data, size_t size)
{
    const char *path = test_path(name);
    ck_assert_int_eq(g_mkdir_with_parents(join(path, ".."), 0777), 0);
    ck_assert(g_file_set_contents(path, data, (gssize)size, NULL));
    return path;
}

const char *test_write(const char *name, const char *text)
{
    return test_write_bytes(name, text, strlen(text));
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

int main(int argc, char **argv)
{
    (void)argc;
    scratch = g_dir_make_tmp("qflex-test-XXXXXX", NULL);
    if (!scratch) {
        perror("cannot make a scratch folder");
        return EXIT_FAILURE;
    }
    const char *name = strrchr(argv[0], '/') ? strrchr(argv[0], '/') + 1 : argv[0];
    Suite *suite = suite_create(name);
    TCase *tests = tcase_create(name);
    tcase_set_timeout(tests, TIMEOUT_SECONDS);
    test_register(tests);
    suite_add_tcase(suite, tests);

    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
