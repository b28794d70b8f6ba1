/* Copies an ext2, ext3 or ext4 file system into a tree, without mounting it. */
#ifndef QF_QFLEX_GUEST_EXT_H
#define QF_QFLEX_GUEST_EXT_H

#include "qflex/guest/partition.h"
#include "qflex/guest/tree.h"

/*
 * Keeps owners, modes, times, links and devices, but not extended attributes. `tree` starts empty.
 * `omitted` ends in NULL, and has the full paths of what to leave out, each of which must exist.
 */
bool qf_ext_read(const struct qf_partition *partition, char **omitted, struct qf_tree *tree,
                 struct qf_error *error);

#endif
