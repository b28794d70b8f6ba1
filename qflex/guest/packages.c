#include "qflex/guest/packages.h"

#include <archive.h>
#include <archive_entry.h>
#include <string.h>
#include <sys/stat.h>

#include "qflex/host/paths.h"
#include "qflex/host/program.h"
#include "qflex/progress.h"

/* The same on every host, so that a workload means the same programs everywhere. */
#define SUITE "bookworm"

enum { READ_BLOCK_BYTES = 1 << 16, STATUS_NO_SUCH_PACKAGES = 2 };

/*
 * Packages depend on these for their installation scripts, which never run here. With Perl behind
 * them they would double a small image, so they are left out unless asked for by name.
 */
static const char *const installers[] = {
    "adduser", "debconf", "dpkg", "init-system-helpers", "initramfs-tools", "kmod", "linux-base",
};

typedef struct archive Archive;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Archive, archive_read_free)

static int compare_strings(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Sorts the strings, and returns them as an array that ends in NULL. */
static char **finish_sorted(GPtrArray *strings)
{
    g_ptr_array_sort(strings, compare_strings);
    g_ptr_array_add(strings, NULL);
    return (char **)g_ptr_array_free(strings, false);
}

static char **sorted_set(const char *const *names)
{
    GPtrArray *set = g_ptr_array_new();
    for (const char *const *name = names; *name; name++) {
        if (!g_strv_contains(name + 1, *name)) {
            g_ptr_array_add(set, g_strdup(*name));
        }
    }
    return finish_sorted(set);
}

static char **fetch_command(char **names, const char *folder)
{
    g_autofree char *script = qf_path_in_prefix("share/qflex/scripts/fetch-packages");
    g_autofree char *state = qf_path_in_cache("apt");
    g_autoptr(GStrvBuilder) command = g_strv_builder_new();
    g_strv_builder_add_many(command, script, "--arch", "arm64", NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(installers); i++) {
        if (!g_strv_contains((const char *const *)names, installers[i])) {
            g_strv_builder_add_many(command, "--without", installers[i], NULL);
        }
    }
    g_strv_builder_add_many(command, state, SUITE, folder, NULL);
    g_strv_builder_addv(command, (const char **)names);
    return g_strv_builder_end(command);
}

static bool fetch(char **names, const char *folder, struct qf_error *error)
{
    g_autofree char *list = g_strjoinv(", ", names);
    qf_say("fetching Debian's arm64 packages: %s", list);
    g_auto(GStrv) command = fetch_command(names, folder);
    g_auto(QfProgramResult) result = {0};
    if (!qf_program_run((const char *const *)command, NULL, &result, error)) {
        return qf_hint(error, "see 'qflex doctor'");
    }
    if (result.status == STATUS_NO_SUCH_PACKAGES) {
        qf_reject(error, "Debian " SUITE " for arm64 cannot supply %.500s:\n%s", list,
                  result.messages);
        return qf_hint(error, "check the names in workload.packages");
    }
    if (result.status != 0) {
        qf_fail(error, "cannot fetch %.500s:\n%s", list, result.messages);
        return qf_hint(error, "check that 'apt-get update' works here, and see 'qflex doctor'");
    }
    return true;
}

static bool fail_as_damaged(const struct qf_packages *packages, const char *file,
                            const char *reason, struct qf_error *error)
{
    qf_fail(error, "%s/%s is damaged: %s", packages->folder, file, reason ? reason : "cut short");
    return qf_hint(error, "remove the folder %s, and it will be fetched again", packages->folder);
}

/* apt names each file NAME_VERSION_ARCHITECTURE.deb, with the version escaped as in a URI. */
static bool list_files(struct qf_packages *packages, struct qf_error *error)
{
    g_autoptr(GDir) listing = g_dir_open(packages->folder, 0, NULL);
    GPtrArray *files = g_ptr_array_new();
    for (const char *file; listing && (file = g_dir_read_name(listing));) {
        if (g_pattern_match_simple("*_*_*.deb", file)) {
            g_ptr_array_add(files, g_strdup(file));
        }
    }
    packages->files = finish_sorted(files);
    GString *versions = g_string_new(NULL);
    for (char **file = packages->files; *file; file++) {
        g_auto(GStrv) parts = g_strsplit(*file, "_", 3);
        g_autofree char *version = g_uri_unescape_string(parts[1], NULL);
        g_string_append_printf(versions, "%s %s\n", parts[0], version ? version : parts[1]);
    }
    packages->versions = g_string_free(versions, false);
    return packages->files[0] || fail_as_damaged(packages, "", "it holds no package", error);
}

bool qf_packages_get(struct qf_packages *packages, const char *const *names, struct qf_error *error)
{
    g_auto(GStrv) set = sorted_set(names);
    g_autofree char *list = g_strjoinv(" ", set);
    g_autofree char *digest = g_compute_checksum_for_string(G_CHECKSUM_SHA256, list, -1);
    g_autofree char *relative = g_strdup_printf("packages/" SUITE "-%.16s", digest);
    *packages = (struct qf_packages){.folder = qf_path_in_cache(relative)};
    return (g_file_test(packages->folder, G_FILE_TEST_IS_DIR) ||
            fetch(set, packages->folder, error)) &&
           list_files(packages, error);
}

void qf_packages_release(struct qf_packages *packages)
{
    g_clear_pointer(&packages->folder, g_free);
    g_clear_pointer(&packages->files, g_strfreev);
    g_clear_pointer(&packages->versions, g_free);
}

/* NULL if the member cannot be read whole. */
static GBytes *read_member(Archive *archive, struct archive_entry *member)
{
    size_t size = (size_t)archive_entry_size(member);
    if (size > QF_TREE_MAX_BYTES) {
        return NULL;
    }
    g_autofree char *data = g_malloc(size);
    bool whole = size == 0 || archive_read_data(archive, data, size) == (la_ssize_t)size;
    return whole ? g_bytes_new_take(g_steal_pointer(&data), size) : NULL;
}

/* A .deb is an ar archive, with the files in its member data.tar, compressed or not. */
static GBytes *read_data_tar(Archive *deb, const char *path)
{
    archive_read_support_format_ar(deb);
    if (archive_read_open_filename(deb, path, READ_BLOCK_BYTES) != ARCHIVE_OK) {
        return NULL;
    }
    for (struct archive_entry *member; archive_read_next_header(deb, &member) == ARCHIVE_OK;) {
        if (g_str_has_prefix(archive_entry_pathname(member), "data.tar")) {
            return read_member(deb, member);
        }
    }
    return NULL;
}

/* Its data is NULL on failure. A hard link becomes a copy of the file that it names. */
static struct qf_tree_entry read_entry(Archive *tar, struct archive_entry *member,
                                       const struct qf_tree *tree)
{
    const char *original = archive_entry_hardlink(member);
    const char *target = archive_entry_symlink(member);
    if (original) {
        const struct qf_tree_entry *same = qf_tree_find(tree, original);
        return same ? (struct qf_tree_entry){.mode = same->mode, .data = g_bytes_ref(same->data)}
                    : (struct qf_tree_entry){0};
    }
    GBytes *data = target ? g_bytes_new(target, strlen(target)) : read_member(tar, member);
    return (struct qf_tree_entry){.mode = archive_entry_mode(member), .data = data};
}

static bool unpack_one(const struct qf_packages *packages, const char *file,
                       bool (*wanted)(const char *path), struct qf_tree *tree,
                       struct qf_error *error)
{
    g_autofree char *deb_path = g_build_filename(packages->folder, file, NULL);
    g_autoptr(Archive) deb = archive_read_new();
    g_autoptr(GBytes) data_tar = read_data_tar(deb, deb_path);
    if (!data_tar) {
        return fail_as_damaged(packages, file, archive_error_string(deb), error);
    }
    g_autoptr(Archive) tar = archive_read_new();
    archive_read_support_filter_all(tar);
    archive_read_support_format_tar(tar);
    int status =
        archive_read_open_memory(tar, g_bytes_get_data(data_tar, NULL), g_bytes_get_size(data_tar));
    struct archive_entry *member;
    while (status == ARCHIVE_OK &&
           (status = archive_read_next_header(tar, &member)) == ARCHIVE_OK) {
        g_autofree char *path = g_canonicalize_filename(archive_entry_pathname(member), "/");
        if (!wanted(path)) {
            continue;
        }
        struct qf_tree_entry entry = read_entry(tar, member, tree);
        if (!entry.data) {
            break;
        }
        bool added = qf_tree_add(tree, path, entry, error);
        g_bytes_unref(entry.data);
        if (!added) {
            return qf_context(error, "%s", file);
        }
    }
    return status == ARCHIVE_EOF ||
           fail_as_damaged(packages, file, archive_error_string(tar), error);
}

bool qf_is_needed_to_run(const char *path)
{
    static const char *const documents_and_locales[] = {
        "/usr/share/bug/",      "/usr/share/doc/",
        "/usr/share/doc-base/", "/usr/share/info/",
        "/usr/share/lintian/",  "/usr/share/locale/",
        "/usr/share/man/",      "/usr/lib/aarch64-linux-gnu/gconv/",
    };
    for (size_t i = 0; i < G_N_ELEMENTS(documents_and_locales); i++) {
        if (g_str_has_prefix(path, documents_and_locales[i])) {
            return false;
        }
    }
    return true;
}

bool qf_packages_unpack(const struct qf_packages *packages, bool (*wanted)(const char *path),
                        struct qf_tree *tree, struct qf_error *error)
{
    for (char **file = packages->files; *file; file++) {
        if (!unpack_one(packages, *file, wanted, tree, error)) {
            return false;
        }
    }
    return true;
}
