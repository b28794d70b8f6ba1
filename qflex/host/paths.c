#include "qflex/host/paths.h"

#include <glib.h>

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

char *qf_path_in_cache(const char *relative)
{
    g_autofree char *cache = g_build_filename(g_get_user_cache_dir(), "qflex", NULL);
    return path_under("QFLEX_CACHE", cache, relative);
}
