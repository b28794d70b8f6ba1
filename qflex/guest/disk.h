/*
 * The user's disk image, which is only ever opened for reading. Its files are copied to the guest's
 * RAM, since checkpoints hold no disk, and a device that the host serves would not replay exactly.
 */
#ifndef QF_QFLEX_GUEST_DISK_H
#define QF_QFLEX_GUEST_DISK_H

#include "qflex/guest/tree.h"
#include "qflex/guest/workload.h"

struct qf_disk;

/* NULL on failure. */
struct qf_disk *qf_disk_open(const struct qf_workload *workload, struct qf_error *error);
void qf_disk_close(struct qf_disk *disk);

/* In hexadecimal. It changes if any byte of the image does. */
const char *qf_disk_digest(const struct qf_disk *disk);

/* Fills an empty tree from the partition that the workload asks for. */
bool qf_disk_read(const struct qf_disk *disk, const struct qf_workload *workload,
                  struct qf_tree *tree, struct qf_error *error);

#endif
