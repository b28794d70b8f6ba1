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
    unsigned mode; /* S_IFREG, S_IFDIR or S_IFLNK, and permissions */
    GBytes *data;  /* a file's contents, or a link's target; empty for a folder */
};

struct qf_tree;

/* It starts with Debian's top folders, and with /bin, /lib and /sbin as links into /usr. */
struct qf_tree *qf_tree_new(void);
void qf_tree_free(struct qf_tree *tree);
typedef struct qf_tree QfTree;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(QfTree, qf_tree_free)

/*
 * Adds an entry, following links among its parents and making those that are missing. A file or
 * link replaces an earlier one; a folder that is there stays. Takes its own reference to the data.
 */
bool qf_tree_add(struct qf_tree *tree, const char *path, struct qf_tree_entry entry,
                 struct qf_error *error);

/* NULL if there is none. */
const struct qf_tree_entry *qf_tree_find(const struct qf_tree *tree, const char *path);

/* In order of path, all owned by root and of one fixed time. */
void qf_tree_write(const struct qf_tree *tree, FILE *stream);

/* The RAM that the files of an archive from qf_tree_write take once Linux has unpacked them. */
uint64_t qf_tree_unpacked_bytes(GBytes *archive);

#endif
