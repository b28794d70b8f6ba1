#include "qflex/study/bundled.h"

#include <glib.h>
#include <string.h>

#include "qflex/host/paths.h"

/* A bundled thing is FOLDER/NAME + suffix; adding `inner` gives a file that must exist. */
static const struct bundle {
    const char *noun, *folder, *suffix, *inner;
} bundles[] = {
    [QF_BUNDLED_WORKLOAD] = {"workload", "share/qflex/workloads", "", "/workload.yaml"},
    [QF_BUNDLED_TARGET] = {"target", "share/qflex/recipes/targets", ".yaml", ""},
};

static bool exists(const struct bundle *bundle, const char *path)
{
    g_autofree char *file = g_strconcat(path, bundle->inner, NULL);
    return g_file_test(file, G_FILE_TEST_EXISTS);
}

static char *bundled_path(const struct bundle *bundle, const char *name)
{
    g_autofree char *relative = g_strconcat(bundle->folder, "/", name, bundle->suffix, NULL);
    return qf_path_in_prefix(relative);
}

static int compare_names(gconstpointer a, gconstpointer b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static char *bundled_names(const struct bundle *bundle)
{
    g_autofree char *folder = qf_path_in_prefix(bundle->folder);
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    g_autoptr(GPtrArray) names = g_ptr_array_new_null_terminated(1, g_free, true);
    for (const char *entry; entries && (entry = g_dir_read_name(entries));) {
        g_autofree char *path = g_build_filename(folder, entry, NULL);
        if (g_str_has_suffix(entry, bundle->suffix) && exists(bundle, path)) {
            g_ptr_array_add(names, g_strndup(entry, strlen(entry) - strlen(bundle->suffix)));
        }
    }
    g_ptr_array_sort(names, compare_names);
    return g_strjoinv(", ", (char **)names->pdata);
}

bool qf_is_bundled(enum qf_bundle kind, const char *name)
{
    g_autofree char *lower = g_ascii_strdown(name, -1);
    g_autofree char *path = bundled_path(&bundles[kind], lower);
    return !strchr(name, '/') && exists(&bundles[kind], path);
}

char *qf_bundled_locate(enum qf_bundle kind, char **name, const char *base, struct qf_error *error)
{
    const struct bundle *bundle = &bundles[kind];
    g_autofree char *lower = g_ascii_strdown(*name, -1);
    g_autofree char *bundled = bundled_path(bundle, lower);
    g_autofree char *absolute_base = g_canonicalize_filename(base, NULL);
    g_autofree char *own = g_canonicalize_filename(*name, absolute_base);
    bool is_bundled = qf_is_bundled(kind, *name);
    if (!is_bundled && !exists(bundle, own)) {
        g_autofree char *names = bundled_names(bundle);
        qf_reject(error, "'%s' is not a bundled %s, and there is no %s%s", *name, bundle->noun, own,
                  bundle->inner);
        qf_hint(error, "give a path, or one of: %s", names);
        return NULL;
    }
    g_free(*name);
    *name = g_strdup(is_bundled ? lower : own);
    return g_strdup(is_bundled ? bundled : own);
}
