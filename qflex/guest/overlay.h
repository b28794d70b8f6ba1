/* What a guest holds besides its packages: the workload's files and scripts, and our programs. */
#ifndef QF_QFLEX_GUEST_OVERLAY_H
#define QF_QFLEX_GUEST_OVERLAY_H

#include "qflex/guest/image.h"
#include "qflex/guest/tree.h"

struct qf_overlay_file {
    char *path; /* in the guest */
    struct qf_tree_entry entry;
    bool is_users; /* it is one of workload.files */
};

/*
 * Returns an array of struct qf_overlay_file, in an order that the workload alone decides, or NULL.
 * Links are followed, and of a file's mode only whether its owner may execute it is kept.
 */
GArray *qf_overlay_read(const struct qf_workload *workload, enum qf_guest_use use,
                        struct qf_error *error);

#endif
