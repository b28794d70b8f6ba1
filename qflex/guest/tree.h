/*
 * A guest's root file system, held in memory so that nothing of the host's (owners, umask, times,
 * the order of a folder) can reach it, and written as the cpio archive that Linux unpacks.
 */
#ifndef QF_QFLEX_GUEST_TREE_H
#define QF_QFLEX_GUEST_TREE_H

#include <glib.h>
#include <stdint.h>
#include <stdio.h>

#include "base/error.h"

/* The largest file, and the most that the files from one source may add up to. */
#define QF_TREE_MAX_BYTES ((uint64_t)2 << 30)

struct qf_tree_entry {
    unsigned mode; /* the type and permissions, as in struct stat */
    GBytes *data;  /* a file's contents, or a link's target; otherwise empty */

    /* Only what comes from a disk image has an owner other than root, or a time of its own. */
    uint32_t user, group, time;
    uint32_t major, minor; /* of a device */
    uint32_t shared_inode; /* the same in files that are hard links to each other; otherwise 0 */
};

struct qf_tree;

/* It starts with Debian's top folders, and with /bin, /lib and /sbin as links into /usr. */
struct qf_tree *qf_tree_new(void);
/* The two steps of that. The second adds only what is missing. */
struct qf_tree *qf_tree_new_empty(void);
void qf_tree_add_top_folders(struct qf_tree *tree);
void qf_tree_free(struct qf_tree *tree);
typedef struct qf_tree QfTree;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(QfTree, qf_tree_free)

/*
 * Adds an entry, following links among its parents and making those that are missing. A file or
 * link replaces an earlier one; a folder that is there stays. Takes its own reference to the data.
 */
bool qf_tree_add(struct qf_tree *tree, const char *path, struct qf_tree_entry entry,
                 struct qf_error *error);

/* With no checks, for a plain path whose parent is a folder here. It takes over the data. */
void qf_tree_put(struct qf_tree *tree, const char *path, struct qf_tree_entry entry);

/* NULL if there is none. The second also follows a link at the end of the path. */
const struct qf_tree_entry *qf_tree_find(const struct qf_tree *tree, const char *path);
const struct qf_tree_entry *qf_tree_follow(const struct qf_tree *tree, const char *path);

/* Every path, in order. The strings are the tree's, and last until it is freed. */
GPtrArray *qf_tree_paths(const struct qf_tree *tree);

/* In order of path. An entry with no time of its own gets a fixed one. */
void qf_tree_write(const struct qf_tree *tree, FILE *stream);

/* The paths, modes and data of an archive from qf_tree_write. */
struct qf_tree *qf_tree_read(GBytes *archive);

/* The RAM that the files of an archive from qf_tree_write take once Linux has unpacked them. */
uint64_t qf_tree_unpacked_bytes(GBytes *archive);

#endif
