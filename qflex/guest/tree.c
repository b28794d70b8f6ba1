#include "qflex/guest/tree.h"

#include <string.h>
#include <sys/stat.h>

enum {
    MAX_LINKS_FOLLOWED = 40,
    FILE_TIME = 946684800, /* the start of 2000; some programs take 0 to mean no file */
    PAGE_BYTES = 4096,
    INODE_BYTES = 1024, /* with its directory entry, rounded up */
};

/* The "newc" format: a header of a magic number and fields in hexadecimal, a name, then data. */
#define MAGIC "070701"
#define TRAILER "TRAILER!!!"
enum { INODE, MODE, UID, GID, LINKS, MTIME, DATA_BYTES, MAJOR = 9, MINOR, NAME_BYTES, FIELDS = 13 };
enum { FIELD_DIGITS = 8, HEADER_BYTES = sizeof MAGIC - 1 + FIELDS * FIELD_DIGITS, ALIGNMENT = 4 };

struct qf_tree {
    GTree *entries; /* by absolute path, with no link among the parents */
};

static int compare_paths(const void *a, const void *b, void *unused)
{
    (void)unused;
    return strcmp(a, b);
}

static void free_entry(void *entry)
{
    g_bytes_unref(((struct qf_tree_entry *)entry)->data);
    g_free(entry);
}

void qf_tree_put(struct qf_tree *tree, const char *path, struct qf_tree_entry entry)
{
    g_tree_insert(tree->entries, g_strdup(path), g_memdup2(&entry, sizeof entry));
}

struct qf_tree *qf_tree_new_empty(void)
{
    struct qf_tree *tree = g_new(struct qf_tree, 1);
    tree->entries = g_tree_new_full(compare_paths, NULL, g_free, free_entry);
    return tree;
}

void qf_tree_add_top_folders(struct qf_tree *tree)
{
    static const struct {
        const char *path;
        unsigned mode;
        const char *target;
    } skeleton[] = {
        {"/bin", S_IFLNK | 0777, "usr/bin"},   {"/lib", S_IFLNK | 0777, "usr/lib"},
        {"/sbin", S_IFLNK | 0777, "usr/sbin"}, {"/dev", S_IFDIR | 0755, ""},
        {"/etc", S_IFDIR | 0755, ""},          {"/proc", S_IFDIR | 0755, ""},
        {"/root", S_IFDIR | 0700, ""},         {"/run", S_IFDIR | 0755, ""},
        {"/sys", S_IFDIR | 0755, ""},          {"/tmp", S_IFDIR | 01777, ""},
        {"/usr", S_IFDIR | 0755, ""},          {"/usr/bin", S_IFDIR | 0755, ""},
        {"/usr/lib", S_IFDIR | 0755, ""},      {"/usr/sbin", S_IFDIR | 0755, ""},
        {"/var", S_IFDIR | 0755, ""},          {"/var/run", S_IFLNK | 0777, "/run"},
        {"/var/tmp", S_IFDIR | 01777, ""},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(skeleton); i++) {
        g_autoptr(GBytes) target =
            g_bytes_new_static(skeleton[i].target, strlen(skeleton[i].target));
        struct qf_error ignored; /* a disk may have a file where the parent would be */
        if (!qf_tree_find(tree, skeleton[i].path)) {
            qf_tree_add(tree, skeleton[i].path,
                        (struct qf_tree_entry){.mode = skeleton[i].mode, .data = target}, &ignored);
        }
    }
}

struct qf_tree *qf_tree_new(void)
{
    struct qf_tree *tree = qf_tree_new_empty();
    qf_tree_add_top_folders(tree);
    return tree;
}

void qf_tree_free(struct qf_tree *tree)
{
    g_tree_unref(tree->entries);
    g_free(tree);
}

/* Returns `path` with the first link among its parents replaced by its target, or else NULL. */
static char *follow_first_link(const struct qf_tree *tree, const char *path)
{
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        g_autofree char *parent = g_strndup(path, (size_t)(slash - path));
        const struct qf_tree_entry *entry = g_tree_lookup(tree->entries, parent);
        if (entry && S_ISLNK(entry->mode)) {
            size_t size;
            const char *target = g_bytes_get_data(entry->data, &size);
            g_autofree char *folder = g_path_get_dirname(parent);
            g_autofree char *joined = g_strdup_printf("%.*s%s", (int)size, target, slash);
            return g_canonicalize_filename(joined, folder);
        }
    }
    return NULL;
}

/* Links that form a loop are left in the result. */
static char *resolve_parents(const struct qf_tree *tree, const char *path)
{
    char *resolved = g_canonicalize_filename(path, "/");
    char *next;
    for (int i = 0; i < MAX_LINKS_FOLLOWED && (next = follow_first_link(tree, resolved)); i++) {
        g_free(resolved);
        resolved = next;
    }
    return resolved;
}

static bool make_parents(struct qf_tree *tree, const char *path, struct qf_error *error)
{
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        g_autofree char *parent = g_strndup(path, (size_t)(slash - path));
        const struct qf_tree_entry *entry = g_tree_lookup(tree->entries, parent);
        if (!entry) {
            qf_tree_put(
                tree, parent,
                (struct qf_tree_entry){.mode = S_IFDIR | 0755, .data = g_bytes_new(NULL, 0)});
        } else if (!S_ISDIR(entry->mode)) {
            qf_reject(error, "cannot put %s in the guest, where %s is not a folder", path, parent);
            return qf_hint(error, "choose another place for it");
        }
    }
    return true;
}

static char *resolve_wholly(const struct qf_tree *tree, const char *path)
{
    g_autofree char *child = g_build_filename(path, "child", NULL);
    g_autofree char *resolved = resolve_parents(tree, child);
    return g_path_get_dirname(resolved);
}

/* Whether `path` is a folder or a link to one. */
static bool leads_to_folder(const struct qf_tree *tree, const char *path)
{
    g_autofree char *resolved = resolve_wholly(tree, path);
    const struct qf_tree_entry *entry = g_tree_lookup(tree->entries, resolved);
    return entry ? S_ISDIR(entry->mode) : strcmp(resolved, "/") == 0;
}

bool qf_tree_add(struct qf_tree *tree, const char *path, struct qf_tree_entry entry,
                 struct qf_error *error)
{
    g_autofree char *resolved = resolve_parents(tree, path);
    const struct qf_tree_entry *earlier = g_tree_lookup(tree->entries, resolved);
    if (leads_to_folder(tree, resolved)) {
        if (S_ISREG(entry.mode)) {
            qf_reject(error, "cannot put a file at %s, which is a folder in the guest", path);
            return qf_hint(error, "give the file's whole path, with its name");
        }
        return true; /* as under dpkg, a link does not replace a folder either */
    }
    if (earlier && S_ISDIR(entry.mode)) {
        qf_reject(error, "cannot put a folder at %s, which is a file in the guest", path);
        return qf_hint(error, "choose another place for it");
    }
    if (!make_parents(tree, resolved, error)) {
        return false;
    }
    g_bytes_ref(entry.data);
    qf_tree_put(tree, resolved, entry);
    return true;
}

const struct qf_tree_entry *qf_tree_find(const struct qf_tree *tree, const char *path)
{
    g_autofree char *resolved = resolve_parents(tree, path);
    return g_tree_lookup(tree->entries, resolved);
}

const struct qf_tree_entry *qf_tree_follow(const struct qf_tree *tree, const char *path)
{
    g_autofree char *resolved = resolve_wholly(tree, path);
    const struct qf_tree_entry *entry = g_tree_lookup(tree->entries, resolved);
    return entry && !S_ISLNK(entry->mode) ? entry : NULL;
}

GPtrArray *qf_tree_paths(const struct qf_tree *tree)
{
    GPtrArray *paths = g_ptr_array_new();
    for (GTreeNode *node = g_tree_node_first(tree->entries); node; node = g_tree_node_next(node)) {
        g_ptr_array_add(paths, g_tree_node_key(node));
    }
    return paths;
}

static uint64_t round_up(uint64_t bytes, uint64_t unit)
{
    return (bytes + unit - 1) / unit * unit;
}

static void pad(FILE *stream, size_t written)
{
    fwrite("\0\0\0", 1, round_up(written, ALIGNMENT) - written, stream);
}

static void write_record(FILE *stream, unsigned inode, const char *name,
                         const struct qf_tree_entry *entry, bool with_data)
{
    size_t size = with_data ? g_bytes_get_size(entry->data) : 0;
    unsigned fields[FIELDS] = {[INODE] = inode,
                               [MODE] = entry->mode,
                               [UID] = entry->user,
                               [GID] = entry->group,
                               [LINKS] = entry->shared_inode ? 2 : 1,
                               [MTIME] = entry->time ? entry->time : FILE_TIME,
                               [DATA_BYTES] = (unsigned)size,
                               [MAJOR] = entry->major,
                               [MINOR] = entry->minor,
                               [NAME_BYTES] = (unsigned)strlen(name) + 1};
    fputs(MAGIC, stream);
    for (size_t i = 0; i < FIELDS; i++) {
        fprintf(stream, "%0*X", FIELD_DIGITS, fields[i]);
    }
    fwrite(name, 1, fields[NAME_BYTES], stream);
    pad(stream, HEADER_BYTES + fields[NAME_BYTES]);
    if (size > 0) {
        fwrite(g_bytes_get_data(entry->data, NULL), 1, size, stream);
        pad(stream, size);
    }
}

/* Linux links a record that has several links to the first one of its inode, which has the data. */
void qf_tree_write(const struct qf_tree *tree, FILE *stream)
{
    g_autoptr(GHashTable) written = g_hash_table_new(NULL, NULL);
    unsigned inode = 0;
    for (GTreeNode *node = g_tree_node_first(tree->entries); node; node = g_tree_node_next(node)) {
        const char *path = g_tree_node_key(node);
        const struct qf_tree_entry *entry = g_tree_node_value(node);
        void *shared = GUINT_TO_POINTER(entry->shared_inode);
        unsigned first = GPOINTER_TO_UINT(g_hash_table_lookup(written, shared));
        write_record(stream, first ? first : ++inode, path + 1, entry, !first);
        if (shared && !first) {
            g_hash_table_insert(written, shared, GUINT_TO_POINTER(inode));
        }
    }
    write_record(stream, 0, TRAILER, &(struct qf_tree_entry){0}, false);
}

static uint64_t read_field(const char *header, size_t field)
{
    char digits[FIELD_DIGITS + 1] = "";
    memcpy(digits, header + strlen(MAGIC) + field * FIELD_DIGITS, FIELD_DIGITS);
    return g_ascii_strtoull(digits, NULL, 16);
}

struct record {
    const char *header;
    uint64_t data_at, data_bytes;
};

/* `record` starts zeroed. */
static bool next_record(GBytes *archive, struct record *record)
{
    size_t size;
    const char *bytes = g_bytes_get_data(archive, &size);
    uint64_t at = record->data_at + round_up(record->data_bytes, ALIGNMENT);
    if (at + HEADER_BYTES > size) {
        return false;
    }
    *record = (struct record){
        bytes + at, at + round_up(HEADER_BYTES + read_field(bytes + at, NAME_BYTES), ALIGNMENT),
        read_field(bytes + at, DATA_BYTES)};
    return record->data_at + record->data_bytes <= size;
}

struct qf_tree *qf_tree_read(GBytes *archive)
{
    struct qf_tree *tree = qf_tree_new_empty();
    g_autoptr(GHashTable) data_of_inode = g_hash_table_new(NULL, NULL);
    for (struct record record = {0}; next_record(archive, &record);) {
        void *inode = GUINT_TO_POINTER(read_field(record.header, INODE));
        if (!inode) {
            break; /* the trailer */
        }
        GBytes *data = g_hash_table_lookup(data_of_inode, inode);
        data = data ? g_bytes_ref(data)
                    : g_bytes_new_from_bytes(archive, record.data_at, record.data_bytes);
        g_hash_table_insert(data_of_inode, inode, data);
        g_autofree char *path = g_strconcat("/", record.header + HEADER_BYTES, NULL);
        qf_tree_put(tree, path,
                    (struct qf_tree_entry){.mode = (unsigned)read_field(record.header, MODE),
                                           .data = data});
    }
    return tree;
}

uint64_t qf_tree_unpacked_bytes(GBytes *archive)
{
    uint64_t total = 0;
    for (struct record record = {0}; next_record(archive, &record);) {
        total += INODE_BYTES + round_up(record.data_bytes, PAGE_BYTES);
    }
    return total;
}
