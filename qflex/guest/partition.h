/* Finds the root file system in a raw disk image. */
#ifndef QF_QFLEX_GUEST_PARTITION_H
#define QF_QFLEX_GUEST_PARTITION_H

#include <stdint.h>

#include "base/error.h"

/* A stretch of an open file. */
struct qf_partition {
    int file;
    uint64_t start, bytes;
};

/*
 * `number` counts as Linux does, or is QF_AUTO_COUNT. An image with no table is one partition. Any
 * file system but ext2, ext3 and ext4 is refused.
 */
bool qf_partition_find(struct qf_partition *partition, int file, uint64_t number,
                       struct qf_error *error);

#endif
