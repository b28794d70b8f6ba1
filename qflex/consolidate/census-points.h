/*
 * Holds a census against the library's own points, which have the last word. They can disagree with
 * the guest: between a change of a page table and its TLBI, warming may put a store in the new page
 * while QEMU writes the old.
 */
#ifndef QF_QFLEX_CONSOLIDATE_CENSUS_POINTS_H
#define QF_QFLEX_CONSOLIDATE_CENSUS_POINTS_H

#include "qflex/consolidate/census-runs.h"

/*
 * Marks as changed each page in which a point has a dirty line, or its window a store or a prefetch
 * for one. Adds to `disputed` those that were not marked yet.
 */
bool qf_census_consult_points(struct qf_census *census, const struct qf_library *library,
                              size_t *disputed, struct qf_progress *progress,
                              struct qf_error *error);

#endif
