/*
 * Warming only for a span before each of a plan's points. In the gaps between, the modelled cores
 * run QEMU's second set of blocks, which are scheduled but not followed, and all state stays as it
 * was left. Those blocks still report TLBIs, so no TLB keeps an entry that the guest took back.
 *
 * The gaps depend on the plan alone, not on which of its points a job takes. So a point is the same
 * in every job.
 */
#ifndef QF_FUNCTIONAL_WARM_SPANS_H
#define QF_FUNCTIONAL_WARM_SPANS_H

#include "functional-warm/job.h"

/* Call between rounds from the threshold on, after closing a window and before opening one. */
void qf_spans_step(const struct qf_point_plan *plan, uint64_t threshold, uint64_t round);

/* Fills in what the origin of a point, just saved, says of the latest gap. */
void qf_spans_describe(struct qf_point *point);

#endif
