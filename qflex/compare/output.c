#include "qflex/compare/output.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "qflex/report/files.h"
#include "qflex/study/folder.h"

/* A mark that outlasts the results, so that a command that was killed can go on. */
static char *mark_of(const char *folder, const char *kind)
{
    return g_strdup_printf("%s/.qflex-%s", folder, kind);
}

static bool check_nothing_is_lost(const char *folder, const char *kind, const char *const *names,
                                  struct qf_error *error)
{
    g_autofree char *mark = mark_of(folder, kind);
    g_autofree char *recipe = g_build_filename(folder, "recipe.yaml", NULL);
    g_autofree char *units = g_build_filename(folder, "units", NULL);
    if (g_file_test(recipe, G_FILE_TEST_EXISTS) && g_file_test(units, G_FILE_TEST_EXISTS)) {
        qf_reject(error, "%s is a study's folder, which has results of its own", folder);
        return qf_hint(error, "give -o a new folder");
    }
    for (; *names; names++) {
        g_autofree char *path = g_build_filename(folder, *names, NULL);
        if (g_file_test(path, G_FILE_TEST_EXISTS) && !g_file_test(mark, G_FILE_TEST_EXISTS)) {
            qf_reject(error, "%s is not a %s's folder, and %s would be overwritten", folder, kind,
                      path);
            return qf_hint(error, "give -o a new folder");
        }
    }
    return true;
}

bool qf_output_take(int *lock, const char *folder, const char *kind, const char *const *names,
                    struct qf_error *error)
{
    g_autofree char *mark = mark_of(folder, kind);
    if (!check_nothing_is_lost(folder, kind, names, error) || !qf_folder_make(folder, error) ||
        !qf_lock(lock, mark, folder, error) || !qf_report_remove(folder, error)) {
        return false;
    }
    for (; *names; names++) {
        g_autofree char *partials = g_strconcat(*names, ".partial-??????", NULL);
        if (!qf_remove_matching(folder, *names, error) ||
            !qf_remove_matching(folder, partials, error)) {
            return false;
        }
    }
    return true;
}

bool qf_output_write(const char *folder, const char *name, const char *text, struct qf_error *error)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);
    return qf_file_write(path, text, strlen(text), error);
}

bool qf_output_publish(struct qf_page *page, const char *folder, struct qf_error *error)
{
    bool published = page && qf_page_publish(page, folder, error);
    g_clear_pointer(&page, qf_page_free);
    return published;
}

bool qf_is_standard_output(const char *path)
{
    return g_strcmp0(path, "-") == 0 || g_strcmp0(path, "/dev/stdout") == 0;
}

/* A rename would put a new file in the place of a link, a pipe or a device. */
static bool write_in_place(const char *path, const char *text, struct qf_error *error)
{
    FILE *stream = fopen(path, "we");
    bool written = stream && fputs(text, stream) != EOF;
    return ((!stream || fclose(stream) == 0) && written) ||
           qf_fail(error, "cannot write %s: %s", path, strerror(errno));
}

bool qf_output_deliver(const char *path, const char *text, struct qf_error *error)
{
    if (!path || qf_is_standard_output(path)) {
        fputs(path ? text : "", stdout);
        return true;
    }
    struct stat status;
    if (lstat(path, &status) == 0 && !S_ISREG(status.st_mode)) {
        return write_in_place(path, text, error);
    }
    g_autofree char *folder = g_path_get_dirname(path);
    return qf_folder_make(folder, error) && qf_file_write(path, text, strlen(text), error);
}
