#include "flexpoint/parent-path.h"

#include <glib.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_LINKS = 40 }; /* as Linux follows */

/* The absolute path of a file's folder, free of links, so that ".." means what it seems to. */
static char *real_folder(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    char *real = realpath(folder, NULL);
    return real ? real : g_canonicalize_filename(folder, NULL);
}

char *qf_way_to_parent(const char *parent, const char *path)
{
    g_autofree char *from_folder = real_folder(path), *to_folder = real_folder(parent);
    g_autofree char *name = g_path_get_basename(parent);
    g_autofree char *from = g_build_filename(from_folder, "/", NULL);
    g_autofree char *to = g_build_filename(to_folder, name, NULL);
    size_t common = 0;
    for (size_t i = 0; from[i] && from[i] == to[i]; i++) {
        common = from[i] == '/' ? i + 1 : common;
    }
    GString *way = g_string_new(to + common);
    for (const char *rest = from + common; *rest; rest++) {
        if (*rest == '/') {
            g_string_prepend(way, "../");
        }
    }
    return g_string_free(way, false);
}

char *qf_parent_path(const char *way, const char *path)
{
    g_autofree char *real = realpath(path, NULL);
    g_autofree char *folder = real_folder(real ? real : path);
    return g_canonicalize_filename(way, folder);
}

/* The file's folder, or the study's if that is an epoch's. `path` is absolute. */
static char *home_of(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    g_autofree char *above = g_path_get_dirname(folder);
    const char *inner = g_str_has_suffix(above, "/epochs")    ? above
                        : g_str_has_suffix(folder, "/epochs") ? folder
                                                              : path;
    return real_folder(inner);
}

static bool is_at_home(const char *parent, const char *path)
{
    g_autofree char *home = home_of(path), *folder = real_folder(parent);
    size_t length = strlen(home);
    return strncmp(folder, home, length) == 0 && (folder[length] == '\0' || folder[length] == '/');
}

/* A study may keep its epochs elsewhere by a link, so the names that lead to the file count too. */
bool qf_parent_is_within_reach(const char *parent, const char *path)
{
    g_autofree char *real = realpath(path, NULL);
    g_autofree char *name = g_canonicalize_filename(path, NULL);
    bool reached = real && is_at_home(parent, real);
    for (unsigned links = 0; !reached && name && links < MOST_LINKS; links++) {
        reached = is_at_home(parent, name);
        g_autofree char *link = name;
        g_autofree char *next = g_file_read_link(link, NULL), *folder = real_folder(link);
        name = next ? g_canonicalize_filename(next, folder) : NULL;
    }
    return reached;
}
