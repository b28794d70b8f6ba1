#include "qflex/host/paths.h"

#include <glib.h>
#include <stdlib.h>
#include <string.h>

static char *path_under(const char *variable, const char *fallback, const char *relative)
{
    const char *chosen = g_getenv(variable);
    g_autofree char *path = g_build_filename(chosen && *chosen ? chosen : fallback, relative, NULL);
    return g_canonicalize_filename(path, NULL);
}

char *qf_path_in_prefix(const char *relative)
{
    g_autofree char *program = g_file_read_link("/proc/self/exe", NULL);
    g_autofree char *prefix = g_build_filename(program ? program : "/usr/bin/qflex", "../..", NULL);
    return path_under("QFLEX_PREFIX", prefix, relative);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

char **qf_names_in_prefix(const char *folder, const char *suffix)
{
    g_autofree char *path = qf_path_in_prefix(folder);
    g_autoptr(GDir) entries = g_dir_open(path, 0, NULL);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    for (const char *entry; entries && (entry = g_dir_read_name(entries));) {
        size_t cut = g_str_has_suffix(entry, suffix) ? strlen(suffix) : 0;
        g_autofree char *name = g_strndup(entry, strlen(entry) - cut);
        g_autofree char *file = g_strconcat(path, "/", name, suffix, NULL);
        if (g_file_test(file, G_FILE_TEST_EXISTS)) {
            g_strv_builder_add(builder, name);
        }
    }
    char **names = g_strv_builder_end(builder);
    qsort(names, g_strv_length(names), sizeof *names, compare_names);
    return names;
}

char *qf_path_in_cache(const char *relative)
{
    g_autofree char *cache = g_build_filename(g_get_user_cache_dir(), "qflex", NULL);
    return path_under("QFLEX_CACHE", cache, relative);
}
