#include "qflex/report/files.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/study/folder.h"

enum { MAX_FILE_BYTES = 256 << 20, SEAL_DIGITS = 16 };

static char *seal_of(const char *path, const char *markup, size_t size)
{
    g_autofree char *name = g_path_get_basename(path);
    g_autoptr(GChecksum) hash = g_checksum_new(G_CHECKSUM_SHA256);
    g_checksum_update(hash, (const guchar *)name, (gssize)strlen(name) + 1);
    g_checksum_update(hash, (const guchar *)markup, (gssize)size);
    return g_strdup_printf(
        "<!-- Written by qflex, which replaces it unless it is edited: %.*s -->\n", SEAL_DIGITS,
        g_checksum_get_string(hash));
}

static bool is_ours(const char *path)
{
    struct stat status;
    struct qf_error ignored;
    if (lstat(path, &status) != 0 || !S_ISREG(status.st_mode)) {
        return false;
    }
    g_autoptr(GBytes) bytes = qf_file_read(path, MAX_FILE_BYTES, &ignored);
    g_autofree char *any_seal = seal_of(path, "", 0);
    if (!bytes || g_bytes_get_size(bytes) < strlen(any_seal)) {
        return false;
    }
    const char *text = g_bytes_get_data(bytes, NULL);
    size_t size = g_bytes_get_size(bytes) - strlen(any_seal);
    g_autofree char *seal = seal_of(path, text, size);
    return strcmp(text + size, seal) == 0;
}

bool qf_report_may_write(const char *path)
{
    struct stat status;
    return lstat(path, &status) != 0 || is_ours(path);
}

bool qf_report_may_enter(const char *path)
{
    struct stat status;
    return lstat(path, &status) != 0 || S_ISDIR(status.st_mode);
}

bool qf_report_write_sealed(const char *path, const char *markup, struct qf_error *error)
{
    g_autofree char *seal = seal_of(path, markup, strlen(markup));
    g_autofree char *text = g_strconcat(markup, seal, NULL);
    return qf_file_write(path, text, strlen(text), error);
}

bool qf_report_remove(const char *folder, struct qf_error *error)
{
    g_autofree char *page = g_build_filename(folder, QF_REPORT_PAGE, NULL);
    g_autofree char *plots = g_build_filename(folder, QF_REPORT_PLOTS, NULL);
    if (is_ours(page) && !qf_path_remove(page, error)) {
        return false;
    }
    if (!qf_remove_matching(folder, QF_REPORT_PAGE ".partial-??????", error)) {
        return false;
    }
    g_autoptr(GDir) entries = qf_report_may_enter(plots) ? g_dir_open(plots, 0, NULL) : NULL;
    bool removed_any = false;
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        g_autofree char *path = g_build_filename(plots, name, NULL);
        bool is_unfinished = g_pattern_match_simple("*.svg.partial-??????", name) &&
                             !g_file_test(path, G_FILE_TEST_IS_DIR);
        if (is_unfinished || (g_str_has_suffix(name, ".svg") && is_ours(path))) {
            removed_any = true;
            if (!qf_path_remove(path, error)) {
                return false;
            }
        }
    }
    if (removed_any) {
        rmdir(plots); /* which fails if the user keeps anything there */
    }
    return true;
}
