#include "qflex/host/memory.h"

#include <glib.h>
#include <stdbool.h>
#include <string.h>

/* The two versions of cgroups. */
static const struct hierarchy {
    const char *controller; /* as /proc/self/cgroup names it */
    const char *mount, *limit, *usage, *active_cache, *inactive_cache;
} hierarchies[] = {
    {"", "sys/fs/cgroup", "memory.max", "memory.current", "active_file ", "inactive_file "},
    {"memory", "sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes",
     "total_active_file ", "total_inactive_file "},
};

static char **lines_of(const char *folder, const char *name)
{
    g_autofree char *path = g_build_filename(folder, name, NULL), *text = NULL;
    return g_strsplit(g_file_get_contents(path, &text, NULL, NULL) ? text : "", "\n", -1);
}

/* The number after `label` on the first line that starts with it, or else `otherwise`. */
static uint64_t number_in(const char *folder, const char *name, const char *label,
                          uint64_t otherwise)
{
    g_auto(GStrv) lines = lines_of(folder, name);
    for (char **line = lines; *line; line++) {
        if (g_str_has_prefix(*line, label)) {
            char *start = *line + strlen(label), *end;
            uint64_t number = g_ascii_strtoull(start, &end, 10);
            return end == start ? otherwise : number;
        }
    }
    return otherwise;
}

static uint64_t room_in_group(const struct hierarchy *hierarchy, const char *folder)
{
    uint64_t limit = number_in(folder, hierarchy->limit, "", UINT64_MAX);
    if (limit == UINT64_MAX) {
        return limit;
    }
    uint64_t usage = number_in(folder, hierarchy->usage, "", 0);
    uint64_t cache = number_in(folder, "memory.stat", hierarchy->active_cache, 0) +
                     number_in(folder, "memory.stat", hierarchy->inactive_cache, 0);
    uint64_t held = usage - MIN(cache, usage);
    return limit - MIN(held, limit);
}

/* Goes up to the mount itself, which is where a container sees its own group. */
static uint64_t room_along(const struct hierarchy *hierarchy, const char *root, char *group)
{
    uint64_t least = UINT64_MAX;
    for (char *end = strchr(group, '\0'); end; end = strrchr(group, '/')) {
        *end = '\0';
        g_autofree char *folder = g_build_filename(root, hierarchy->mount, group, NULL);
        uint64_t room = room_in_group(hierarchy, folder);
        least = MIN(least, room);
    }
    return least;
}

static bool is_of(const struct hierarchy *hierarchy, const char *controllers)
{
    g_auto(GStrv) names = g_strsplit(controllers, ",", -1);
    return strcmp(controllers, hierarchy->controller) == 0 ||
           g_strv_contains((const char *const *)names, hierarchy->controller);
}

uint64_t qf_memory_available_bytes(const char *root)
{
    uint64_t kibibytes = number_in(root, "proc/meminfo", "MemAvailable:", UINT64_MAX);
    uint64_t least = kibibytes == UINT64_MAX ? UINT64_MAX : kibibytes * 1024;
    g_auto(GStrv) lines = lines_of(root, "proc/self/cgroup");
    for (char **line = lines; *line; line++) {
        g_auto(GStrv) fields = g_strsplit(*line, ":", 3);
        for (size_t i = 0; i < G_N_ELEMENTS(hierarchies); i++) {
            if (g_strv_length(fields) == 3 && is_of(&hierarchies[i], fields[1])) {
                uint64_t room = room_along(&hierarchies[i], root, fields[2]);
                least = MIN(least, room);
            }
        }
    }
    return least;
}
