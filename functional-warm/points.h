/* Takes the points of a plan: finds the threshold, opens and closes windows, and writes files. */
#ifndef QF_FUNCTIONAL_WARM_POINTS_H
#define QF_FUNCTIONAL_WARM_POINTS_H

#include "functional-warm/job.h"

/* Call between rounds. Returns whether the last point is written. */
bool qf_points_step(const struct qf_job *job, uint64_t round);

#endif
