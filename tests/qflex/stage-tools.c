#include "tests/qflex/stage-tools.h"

#include <sys/stat.h>

#include "base/file.h"
#include "qflex/study/folder.h"

static struct qf_error error;

const struct qf_library *library_in(const char *folder)
{
    static GSList *kept;
    kept = g_slist_prepend(kept, g_new(struct qf_library, 1));
    g_autofree char *inner = qf_library_folder_of(folder);
    assert_ok(qf_library_read(kept->data, inner, &error), &error);
    return kept->data;
}

struct qf_origin origin_of(const struct qf_library *library, size_t index)
{
    struct qf_origin origin;
    uint64_t checksum;
    g_autofree char *path = qf_library_path(library, index);
    assert_ok(qf_point_read_origin(&origin, &checksum, path, &error), &error);
    return origin;
}

void assert_same_files(const char *a, const char *b)
{
    struct test_outcome compared = test_run((const char *[]){"diff", "-rq", a, b, NULL});
    ck_assert_msg(compared.status == 0, "%.2000s%.500s", compared.out, compared.err);
}

bool exists(const char *path)
{
    return g_file_test(path, G_FILE_TEST_EXISTS);
}

void remove_path(const char *path)
{
    ck_assert_msg(exists(path), "there is no %s", path);
    assert_ok(qf_path_remove(path, &error), &error);
}

const char *identity_of(const char *path)
{
    struct stat status;
    ck_assert_msg(stat(path, &status) == 0, "there is no %s", path);
    g_autofree char *text =
        g_strdup_printf("%ju %jd.%ld", (uintmax_t)status.st_ino, (intmax_t)status.st_mtim.tv_sec,
                        status.st_mtim.tv_nsec);
    return g_intern_string(text);
}

const char *copy_checkpoint(const char *from, const char *name)
{
    assert_ok(qf_folder_make(test_path(name), &error), &error);
    struct test_outcome copied = test_run((const char *[]){
        "cp", in(from, "recipe.yaml"), in(from, "ready.checkpoint"), test_path(name), NULL});
    assert_status(copied, 0);
    return test_path(name);
}
