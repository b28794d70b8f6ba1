#include "qflex/guest/ext.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/types.h>

#include <ext2fs/ext2fs.h> /* which needs sys/types.h before it */

#include "base/text.h"
#include "base/units.h"

enum { MAX_FILES = 1000 * 1000, MEBIBYTE = 1 << 20, LARGEST_NAMED = 6, SUMMED_DEPTH = 3 };

#define MEND_HINT "shut its machine down cleanly, or mend a copy of the file system with e2fsck -f"

struct file {
    char *path; /* "" for the root */
    ext2_ino_t number;
    struct ext2_inode inode;
    bool is_link_to_earlier;
};

/* All the files are listed first, so that an image that is too large is refused unread. */
struct reader {
    ext2_filsys system;
    GPtrArray *files;    /* of struct file, each after its folder */
    GHashTable *seen;    /* the numbers of inodes */
    GHashTable *omitted; /* the paths that are still to be met */
    const char *folder;  /* the path of the one being listed */
    struct qf_error *error;
    bool has_failed;
};

static void free_file(void *file)
{
    g_free(((struct file *)file)->path);
    g_free(file);
}

static bool reject_damage(struct reader *reader, const char *path, const char *reason)
{
    qf_reject(reader->error, "cannot read %s in it: %s", qf_text_excerpt(path[0] ? path : "/").text,
              reason);
    return qf_hint(reader->error, MEND_HINT);
}

static bool check(struct reader *reader, const char *path, errcode_t code)
{
    return code == 0 || reject_damage(reader, path, error_message(code));
}

static bool note_file(struct reader *reader, const char *path, ext2_ino_t number)
{
    if (g_hash_table_remove(reader->omitted, path)) {
        return true;
    }
    if (reader->files->len > MAX_FILES || strlen(path) >= PATH_MAX) {
        qf_reject(reader->error, "%s is past the limit of %d files, with paths of %d bytes",
                  qf_text_excerpt(path).text, MAX_FILES, PATH_MAX - 1);
        return qf_hint(reader->error, "leave folders out with workload.disk_omit");
    }
    struct file *file = g_new(struct file, 1);
    *file = (struct file){.path = g_strdup(path),
                          .number = number,
                          .is_link_to_earlier =
                              !g_hash_table_add(reader->seen, GUINT_TO_POINTER(number))};
    g_ptr_array_add(reader->files, file);
    if (!check(reader, path, ext2fs_read_inode(reader->system, number, &file->inode))) {
        return false;
    }
    if (file->inode.i_flags & EXT4_ENCRYPT_FL) {
        qf_reject(reader->error, "%s is encrypted", qf_text_excerpt(path).text);
        return qf_hint(reader->error, "leave it out with workload.disk_omit");
    }
    return !(S_ISDIR(file->inode.i_mode) && file->is_link_to_earlier) ||
           reject_damage(reader, path, "the folder has another name too");
}

static int note_entry(struct ext2_dir_entry *entry, int offset, int size, char *block, void *data)
{
    (void)offset, (void)size, (void)block;
    struct reader *reader = data;
    g_autofree char *name = g_strndup(entry->name, (size_t)ext2fs_dirent_name_len(entry));
    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0) {
        return 0;
    }
    g_autofree char *path = g_strconcat(reader->folder, "/", name, NULL);
    reader->has_failed = !(name[0] && !strchr(name, '/')
                               ? note_file(reader, path, entry->inode)
                               : reject_damage(reader, reader->folder, "it holds a bad name"));
    return reader->has_failed ? DIRENT_ABORT : 0;
}

static bool list_files(struct reader *reader)
{
    if (!note_file(reader, "", EXT2_ROOT_INO)) {
        return false;
    }
    for (unsigned i = 0; i < reader->files->len; i++) {
        const struct file *file = reader->files->pdata[i];
        if (i > 0 && !S_ISDIR(file->inode.i_mode)) {
            continue;
        }
        reader->folder = file->path;
        errcode_t code =
            ext2fs_dir_iterate(reader->system, file->number, 0, NULL, note_entry, reader);
        if (reader->has_failed || !check(reader, file->path, code)) {
            return false;
        }
    }
    return true;
}

static bool check_omitted(struct reader *reader, char **omitted)
{
    for (char **path = omitted; *path; path++) {
        bool is_met = !g_hash_table_contains(reader->omitted, *path);
        for (char **other = omitted; *other; other++) {
            is_met |= g_str_has_prefix(*path, *other) && (*path)[strlen(*other)] == '/';
        }
        if (!is_met) {
            qf_reject(reader->error, "it has no %s to leave out", qf_text_excerpt(*path).text);
            return qf_hint(reader->error, "mend workload.disk_omit, whose paths cannot go through "
                                          "links: /lib/modules may be /usr/lib/modules");
        }
    }
    return true;
}

static uint64_t bytes_of(const struct file *file)
{
    bool has_data = S_ISREG(file->inode.i_mode) || S_ISLNK(file->inode.i_mode);
    return has_data ? EXT2_I_SIZE(&file->inode) : 0;
}

/* The bytes that it adds to the image, but never so many that a sum could overflow. */
static uint64_t cost_of(const struct file *file)
{
    return file->is_link_to_earlier ? 0 : MIN(bytes_of(file), UINT64_MAX / 2 / MAX_FILES);
}

static int by_falling_sum(const void *a, const void *b, void *sums)
{
    size_t first = GPOINTER_TO_SIZE(g_hash_table_lookup(sums, a));
    size_t second = GPOINTER_TO_SIZE(g_hash_table_lookup(sums, b));
    return first != second ? (first < second) - (first > second) : strcmp(a, b);
}

static char *name_largest(const GPtrArray *files)
{
    g_autoptr(GHashTable) sums = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    for (unsigned i = 1; i < files->len; i++) {
        const struct file *file = files->pdata[i];
        const char *end = file->path;
        for (int depth = 0; depth < SUMMED_DEPTH && *end; depth++) {
            end = strchrnul(end + 1, '/');
        }
        char *top = g_strndup(file->path, (size_t)(end - file->path));
        size_t sum = GPOINTER_TO_SIZE(g_hash_table_lookup(sums, top)) + cost_of(file);
        g_hash_table_insert(sums, top, GSIZE_TO_POINTER(sum));
    }
    g_autoptr(GList) tops =
        g_list_sort_with_data(g_hash_table_get_keys(sums), by_falling_sum, sums);
    GString *text = g_string_new(NULL);
    const GList *top = tops;
    for (int i = 0; top && i < LARGEST_NAMED; top = top->next, i++) {
        g_string_append_printf(text, "\n    %6zu MiB in %s",
                               GPOINTER_TO_SIZE(g_hash_table_lookup(sums, top->data)) / MEBIBYTE,
                               qf_text_excerpt(top->data).text);
    }
    return g_string_free(text, false);
}

static bool check_size(struct reader *reader)
{
    uint64_t total = 0;
    for (unsigned i = 0; i < reader->files->len; i++) {
        total += cost_of(reader->files->pdata[i]);
    }
    if (total < QF_TREE_MAX_BYTES) {
        return true;
    }
    g_autofree char *largest = name_largest(reader->files);
    qf_reject(reader->error, "its files come to %" PRIu64 " MiB, past the limit of %s, with:%s",
              total / MEBIBYTE, qf_format_bytes(QF_TREE_MAX_BYTES).text, largest);
    return qf_hint(reader->error, "leave out what the workload does not need, as in "
                                  "workload.disk_omit: [/boot, /usr/share/doc, /var/cache]");
}

/* NULL on failure. */
static GBytes *read_data(struct reader *reader, struct file *file)
{
    size_t size = bytes_of(file);
    if (size == 0 || ext2fs_is_fast_symlink(&file->inode)) {
        return g_bytes_new(file->inode.i_block, size);
    }
    char *data = g_malloc0(size);
    g_autoptr(GBytes) bytes = g_bytes_new_take(data, size);
    ext2_file_t open;
    unsigned got;
    errcode_t code = ext2fs_file_open2(reader->system, file->number, &file->inode, 0, &open);
    if (code == 0) {
        code = ext2fs_file_read(open, data, (unsigned)size, &got);
        ext2fs_file_close(open);
    }
    return check(reader, file->path, code) ? g_steal_pointer(&bytes) : NULL;
}

static struct qf_tree_entry entry_of(const struct file *file, GBytes *data)
{
    const struct ext2_inode *inode = &file->inode;
    bool is_shared = S_ISREG(inode->i_mode) && inode->i_links_count > 1;
    struct qf_tree_entry entry = {
        .mode = inode->i_mode,
        .data = data,
        .user = inode->i_uid | (uint32_t)inode->osd2.linux2.l_i_uid_high << 16,
        .group = inode->i_gid | (uint32_t)inode->osd2.linux2.l_i_gid_high << 16,
        .time = inode->i_mtime,
        .shared_inode = is_shared ? file->number : 0};
    if (S_ISCHR(inode->i_mode) || S_ISBLK(inode->i_mode)) {
        /* The first word has the old form, of two bytes, and the second the new one. */
        uint32_t device = inode->i_block[0] ? inode->i_block[0] & 0xffff : inode->i_block[1];
        entry.major = device >> 8 & 0xfff;
        entry.minor = (device & 0xff) | (device >> 12 & 0xfff00);
    }
    return entry;
}

static bool copy_files(struct reader *reader, struct qf_tree *tree)
{
    g_autoptr(GHashTable) read =
        g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_bytes_unref);
    for (unsigned i = 1; i < reader->files->len; i++) {
        struct file *file = reader->files->pdata[i];
        GBytes *data = g_hash_table_lookup(read, GUINT_TO_POINTER(file->number));
        if (!data) {
            data = read_data(reader, file);
            if (!data) {
                return false;
            }
            g_hash_table_insert(read, GUINT_TO_POINTER(file->number), data);
        }
        qf_tree_put(tree, file->path, entry_of(file, g_bytes_ref(data)));
    }
    return true;
}

static bool open_system(struct reader *reader, const struct qf_partition *partition)
{
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", partition->file);
    g_autofree char *options = g_strdup_printf("offset=%" PRIu64, partition->start);
    initialize_ext2_error_table();
    if (!check(reader, "the superblock",
               ext2fs_open2(path, options, EXT2_FLAG_64BITS, 0, 0, unix_io_manager,
                            &reader->system))) {
        return false;
    }
    struct ext2_super_block *super = reader->system->super;
    if (ext2fs_blocks_count(super) > partition->bytes / reader->system->blocksize) {
        qf_reject(reader->error,
                  "it is cut short: its file system should have %llu bytes, not %" PRIu64,
                  (unsigned long long)ext2fs_blocks_count(super) * reader->system->blocksize,
                  partition->bytes);
        return qf_hint(reader->error, "copy or fetch the image again");
    }
    const char *fault = ext2fs_has_feature_journal_needs_recovery(super)
                            ? "has a journal that was not replayed"
                        : super->s_state & EXT2_ERROR_FS    ? "is marked as having errors"
                        : !(super->s_state & EXT2_VALID_FS) ? "was not unmounted"
                                                            : NULL;
    if (fault) {
        qf_reject(reader->error, "its file system %s, so its files may be out of date", fault);
        return qf_hint(reader->error, MEND_HINT "; in a raw copy, it is 'COPY?offset=%" PRIu64 "'",
                       partition->start);
    }
    return true;
}

bool qf_ext_read(const struct qf_partition *partition, char **omitted, struct qf_tree *tree,
                 struct qf_error *error)
{
    g_autoptr(GPtrArray) files = g_ptr_array_new_with_free_func(free_file);
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    g_autoptr(GHashTable) unmet = g_hash_table_new(g_str_hash, g_str_equal);
    for (char **path = omitted; *path; path++) {
        g_hash_table_add(unmet, *path);
    }
    struct reader reader = {.files = files, .seen = seen, .omitted = unmet, .error = error};
    bool read = open_system(&reader, partition) && list_files(&reader) &&
                check_omitted(&reader, omitted) && check_size(&reader) && copy_files(&reader, tree);
    if (reader.system) {
        ext2fs_close_free(&reader.system);
    }
    return read;
}
