/* Joins Debian's packages to the files of a user's disk, and disturbs those as little as it can. */
#ifndef QF_QFLEX_GUEST_GRAFT_H
#define QF_QFLEX_GUEST_GRAFT_H

#include "qflex/guest/packages.h"

/*
 * `root` holds the disk's files, and is refused if they are not for arm64. The `listed` packages
 * replace them, and their dependencies only fill gaps. The disk's C library stays whole, so busybox
 * gets a copy of Debian's for itself.
 */
bool qf_graft_packages(struct qf_tree *root, const struct qf_packages *packages, char **listed,
                       struct qf_error *error);

/*
 * The guest's PATH has only folders in /usr. So where /bin and /sbin are folders of their own, this
 * links their programs there; or else busybox's would silently run in their place.
 */
void qf_graft_put_programs_in_path(struct qf_tree *root);

#endif
