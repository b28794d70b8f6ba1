/*
 * Joins libraries that hold different points of one plan. The parts are as qf_library_read gives
 * them, and their order does not matter. Nothing here takes a lock.
 */
#ifndef QF_FLEXPOINT_MERGE_H
#define QF_FLEXPOINT_MERGE_H

#include "flexpoint/library.h"

/*
 * Makes the file `to` the same as the point `from`, by a hard link or else a copy. What was at `to`
 * is replaced in one step. Points are never changed in place, so sharing a file is safe.
 */
bool qf_point_link(const char *from, const char *to, struct qf_error *error);

/* Rejects two libraries that differ in workload, target or plan, and names each difference. */
bool qf_library_check_alike(const struct qf_library *a, const struct qf_library *b,
                            struct qf_error *error);

/*
 * The list of all the parts' points, with no folder. Touches no file. Rejects parts that are not
 * alike or that overlap. Release `joined` whether or not this succeeds.
 */
bool qf_library_join(struct qf_library *joined, const struct qf_library *parts, size_t count,
                     struct qf_error *error);

/*
 * Joins the parts, checks their points, links them into `folder`, and writes the list last. All
 * checks come before any writing. `folder` may be absent, a part's own, or hold anything that this
 * merge would write; any other file, or a list that names another point, is QF_BAD_INPUT. Release
 * `merged` whether or not this succeeds.
 */
bool qf_library_merge(struct qf_library *merged, const struct qf_library *parts, size_t count,
                      const char *folder, struct qf_error *error);

#endif
