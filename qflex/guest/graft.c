#include "qflex/guest/graft.h"

#include <string.h>
#include <sys/stat.h>

#include "qflex/guest/elf.h"

#define BUSYBOX "/bin/busybox"
#define LOADER "/lib/ld-linux-aarch64.so.1"
#define LIBRARIES "/lib/aarch64-linux-gnu"
#define PRIVATE_LOADER "/qflex/ld.so"
#define PRIVATE_LIBRARIES "/qflex/lib"

enum role { BASE, DEPENDENCY, LISTED };

static bool check_architecture(const struct qf_tree *root, struct qf_error *error)
{
    static const char *const programs[] = {"/bin/sh", "/usr/bin/env", "/sbin/init"};
    for (size_t i = 0; i < G_N_ELEMENTS(programs); i++) {
        const struct qf_tree_entry *program = qf_tree_follow(root, programs[i]);
        const char *system = program ? qf_elf_foreign_system(program->data) : NULL;
        if (system) {
            qf_reject(error, "its %s is built for %s", programs[i], system);
            return qf_hint(error, "give the image of an arm64 system");
        }
    }
    return true;
}

static bool has_role(const char *file, enum role role, char **listed)
{
    g_autofree char *name = g_strndup(file, strcspn(file, "_"));
    bool is_base = strcmp(name, "busybox") == 0 || strcmp(name, "libc6") == 0;
    bool is_listed = g_strv_contains((const char *const *)listed, name);
    return role == BASE ? is_base : role == LISTED ? is_listed : !is_base && !is_listed;
}

/* NULL on failure. */
static struct qf_tree *unpack(const struct qf_packages *packages, enum role role, char **listed,
                              struct qf_error *error)
{
    g_autoptr(GPtrArray) files = g_ptr_array_new();
    for (char **file = packages->files; *file; file++) {
        if (has_role(*file, role, listed)) {
            g_ptr_array_add(files, *file);
        }
    }
    g_ptr_array_add(files, NULL);
    struct qf_packages some = {.folder = packages->folder, .files = (char **)files->pdata};
    g_autoptr(QfTree) tree = qf_tree_new_empty();
    return qf_packages_unpack(&some, qf_is_needed_to_run, tree, error) ? g_steal_pointer(&tree)
                                                                       : NULL;
}

static bool merge(struct qf_tree *root, const struct qf_tree *added, bool replaces,
                  struct qf_error *error)
{
    g_autoptr(GPtrArray) paths = qf_tree_paths(added);
    for (unsigned i = 0; i < paths->len; i++) {
        const char *path = paths->pdata[i];
        const struct qf_tree_entry *entry = qf_tree_find(added, path);
        if ((!qf_tree_find(root, path) || (replaces && !S_ISDIR(entry->mode))) &&
            !qf_tree_add(root, path, *entry, error)) {
            return false;
        }
    }
    return true;
}

static bool add_role(struct qf_tree *root, const struct qf_packages *packages, enum role role,
                     char **listed, struct qf_error *error)
{
    g_autoptr(QfTree) added = unpack(packages, role, listed, error);
    return added && merge(root, added, role == LISTED, error);
}

static bool copy(struct qf_tree *root, const char *place, const struct qf_tree *base,
                 const char *path, struct qf_error *error)
{
    const struct qf_tree_entry *entry = qf_tree_follow(base, path);
    return entry ? qf_tree_add(root, place, *entry, error)
                 : qf_fail(error, "Debian's libc6 has no %s, which busybox needs", path);
}

static bool add_busybox(struct qf_tree *root, const struct qf_tree *base, struct qf_error *error)
{
    const struct qf_tree_entry *original = qf_tree_follow(base, BUSYBOX);
    g_autoptr(GBytes) busybox =
        original ? qf_elf_redirect(original->data, PRIVATE_LOADER, PRIVATE_LIBRARIES) : NULL;
    if (!busybox) {
        return qf_fail(error, "Debian's " BUSYBOX " cannot be given a C library of its own");
    }
    g_autoptr(GArray) needs = qf_elf_needs(busybox);
    for (unsigned i = 0; i < needs->len; i++) {
        const char *name = g_array_index(needs, struct qf_elf_need, i).library;
        g_autofree char *path = g_build_filename(LIBRARIES, name, NULL);
        g_autofree char *place = g_build_filename(PRIVATE_LIBRARIES, name, NULL);
        if (!g_str_has_suffix(LOADER, name) && !copy(root, place, base, path, error)) {
            return false;
        }
    }
    return copy(root, PRIVATE_LOADER, base, LOADER, error) &&
           qf_tree_add(root, BUSYBOX,
                       (struct qf_tree_entry){.mode = original->mode, .data = busybox}, error);
}

bool qf_graft_packages(struct qf_tree *root, const struct qf_packages *packages, char **listed,
                       struct qf_error *error)
{
    qf_tree_add_top_folders(root);
    if (!check_architecture(root, error)) {
        return false;
    }
    g_autoptr(QfTree) base = unpack(packages, BASE, listed, error);
    return base && (qf_tree_follow(root, LOADER) || merge(root, base, false, error)) &&
           add_role(root, packages, DEPENDENCY, listed, error) &&
           add_role(root, packages, LISTED, listed, error) && add_busybox(root, base, error);
}

static void link_if_absent(struct qf_tree *root, const char *place, const char *target)
{
    g_autoptr(GBytes) data = g_bytes_new(target, strlen(target));
    struct qf_error ignored;
    if (!qf_tree_find(root, place)) {
        qf_tree_add(root, place, (struct qf_tree_entry){.mode = S_IFLNK | 0777, .data = data},
                    &ignored);
    }
}

void qf_graft_put_programs_in_path(struct qf_tree *root)
{
    g_autoptr(GPtrArray) paths = qf_tree_paths(root);
    for (unsigned i = 0; i < paths->len; i++) {
        const char *path = paths->pdata[i];
        if ((g_str_has_prefix(path, "/bin/") || g_str_has_prefix(path, "/sbin/")) &&
            strchr(path + 1, '/') == strrchr(path, '/') && qf_tree_follow(root, path)) {
            g_autofree char *place = g_strconcat("/usr", path, NULL);
            link_if_absent(root, place, path);
        }
    }
    link_if_absent(root, "/bin/sh", qf_tree_follow(root, "/usr/bin/sh") ? "/usr/bin/sh" : BUSYBOX);
}
