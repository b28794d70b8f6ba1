#include "flexpoint/merge.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"

/* As base/file.h names a file that is being written. */
#define PARTIAL ".partial-"

static bool is_same_file(const char *a, const char *b)
{
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static bool copy_file(const char *from, const char *to, struct qf_error *error)
{
    struct qf_section_reader source;
    bool copied = qf_section_reader_open(&source, from, error) &&
                  qf_file_write(to, g_mapped_file_get_contents(source.file), source.size, error);
    qf_section_reader_close(&source);
    return copied;
}

/* A link cannot replace a file, so it is made under another name. */
static bool link_over(const char *from, const char *to)
{
    g_autofree char *temporary = g_strdup_printf("%s" PARTIAL "%06x", to, g_random_int() >> 8);
    if (linkat(AT_FDCWD, from, AT_FDCWD, temporary, AT_SYMLINK_FOLLOW) != 0) {
        return false;
    }
    bool renamed = rename(temporary, to) == 0;
    unlink(temporary); /* renaming onto another link to the same file leaves both */
    return renamed;
}

bool qf_point_link(const char *from, const char *to, struct qf_error *error)
{
    return is_same_file(from, to) || link_over(from, to) || copy_file(from, to, error);
}

static int compare_to_place(const void *number, const void *place)
{
    uint64_t first = *(const uint64_t *)number, second = ((const struct qf_place *)place)->number;
    return (first > second) - (first < second);
}

static bool find_point(const struct qf_library *library, uint64_t number, size_t *index)
{
    const struct qf_place *place =
        bsearch(&number, library->places, library->count, sizeof *place, compare_to_place);
    *index = place ? (size_t)(place - library->places) : 0;
    return place != NULL;
}

static bool check_none_is_dropped(const struct qf_library *merged, const struct qf_library *old,
                                  struct qf_error *error)
{
    for (size_t i = 0, index; i < old->count; i++) {
        const struct qf_place *place = &old->places[i];
        if (!find_point(merged, place->number, &index) ||
            merged->checksums[index] != old->checksums[i]) {
            qf_reject(error,
                      "%s holds a point that this merge would drop: %" PRIu64 " (epoch %" PRIu64
                      ")",
                      old->folder, place->number, place->epoch);
            return qf_hint(error, "name it among the libraries to merge, in place of those that "
                                  "it holds, or give -o a new folder");
        }
    }
    return true;
}

/* Leaves `old` empty if the output has no list. */
static bool check_old_list(const struct qf_library *merged, const struct qf_library *part,
                           struct qf_library *old, struct qf_error *error)
{
    g_autofree char *list = g_build_filename(merged->folder, QF_LIBRARY_LIST, NULL);
    if (!g_file_test(list, G_FILE_TEST_EXISTS)) {
        return true;
    }
    if (!qf_library_read(old, merged->folder, error)) {
        qf_reject(error, "cannot tell what would be lost from %s: %s", merged->folder,
                  error->message);
        return qf_hint(error, "delete that list, or give -o a new folder");
    }
    if (!qf_library_check_alike(old, part, error)) {
        qf_reject(error, "%s holds another library, which would be lost: %s", merged->folder,
                  error->message);
        return qf_hint(error, "give -o a new folder");
    }
    return check_none_is_dropped(merged, old, error);
}

static bool is_leftover(const char *name)
{
    return g_pattern_match_simple("??????*.flex" PARTIAL "??????", name) ||
           g_pattern_match_simple(QF_LIBRARY_LIST PARTIAL "??????", name);
}

/* A file that the old list names is ours even if it is damaged, and the merge then mends it. */
static bool is_our_point(const struct qf_library *merged, const struct qf_library *old,
                         const char *name)
{
    uint64_t number = g_ascii_strtoull(name, NULL, 10);
    g_autofree char *proper_name = qf_library_point_path("", number);
    size_t index, old_index;
    struct qf_error ignored;
    return strcmp(name, proper_name) == 0 && find_point(merged, number, &index) &&
           ((old->count > 0 && find_point(old, number, &old_index)) ||
            qf_library_check_point(merged, index, &ignored));
}

/* Adds to `leftovers` the half-written files of an interrupted merge. */
static bool check_files(const struct qf_library *merged, const struct qf_library *old,
                        GPtrArray *leftovers, struct qf_error *error)
{
    g_autoptr(GDir) entries = g_dir_open(merged->folder, 0, NULL);
    if (!entries && errno != ENOENT) {
        qf_reject(error, "cannot use %s as a folder: %s", merged->folder, strerror(errno));
        return qf_hint(error, "give -o a new folder");
    }
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        if (is_leftover(name)) {
            g_ptr_array_add(leftovers, g_build_filename(merged->folder, name, NULL));
        } else if (strcmp(name, QF_LIBRARY_LIST) != 0 && !is_our_point(merged, old, name)) {
            qf_reject(error, "%s holds %s, which is no part of the merged library", merged->folder,
                      name);
            return qf_hint(error, "give -o a new folder");
        }
    }
    return true;
}

static bool check_output(const struct qf_library *merged, const struct qf_library *part,
                         GPtrArray *leftovers, struct qf_error *error)
{
    struct qf_library old = {0};
    bool fit =
        check_old_list(merged, part, &old, error) && check_files(merged, &old, leftovers, error);
    qf_library_release(&old);
    return fit;
}

static bool check_points(const struct qf_library *parts, size_t count, struct qf_error *error)
{
    for (size_t part = 0; part < count; part++) {
        for (size_t i = 0; i < parts[part].count; i++) {
            if (!qf_library_check_point(&parts[part], i, error)) {
                return false;
            }
        }
    }
    return true;
}

static bool make_room(const char *folder, const GPtrArray *leftovers, struct qf_error *error)
{
    for (size_t i = 0; i < leftovers->len; i++) {
        unlink(leftovers->pdata[i]);
    }
    return qf_folder_make(folder, error);
}

static bool link_points(const struct qf_library *parts, size_t count, const char *folder,
                        struct qf_error *error)
{
    for (size_t part = 0; part < count; part++) {
        for (size_t i = 0; i < parts[part].count; i++) {
            g_autofree char *from = qf_library_path(&parts[part], i);
            g_autofree char *to = qf_library_point_path(folder, parts[part].places[i].number);
            if (!qf_point_link(from, to, error)) {
                return false;
            }
        }
    }
    return true;
}

/* An older list, which is always a whole plan, is copied: its own release can then read it still.
 */
static bool write_list(struct qf_library *merged, const struct qf_library *part,
                       struct qf_error *error)
{
    if (part->version == 0 || part->version == qf_library_format.version ||
        part->count < merged->count) {
        return qf_library_write(merged, error);
    }
    g_autofree char *from = g_build_filename(part->folder, QF_LIBRARY_LIST, NULL);
    g_autofree char *to = g_build_filename(merged->folder, QF_LIBRARY_LIST, NULL);
    merged->version = part->version;
    return copy_file(from, to, error);
}

bool qf_library_merge(struct qf_library *merged, const struct qf_library *parts, size_t count,
                      const char *folder, struct qf_error *error)
{
    if (!qf_library_join(merged, parts, count, error)) {
        return false;
    }
    merged->folder = g_strdup(folder);
    g_autoptr(GPtrArray) leftovers = g_ptr_array_new_with_free_func(g_free);
    return check_output(merged, parts, leftovers, error) && check_points(parts, count, error) &&
           make_room(folder, leftovers, error) && link_points(parts, count, folder, error) &&
           write_list(merged, parts, error);
}
