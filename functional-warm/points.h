/* Takes the points of a plan: opens and closes their windows, and writes files. */
#ifndef QF_FUNCTIONAL_WARM_POINTS_H
#define QF_FUNCTIONAL_WARM_POINTS_H

#include "functional-warm/job.h"

/* Call between rounds. Returns whether the last point has gone to the writer. */
bool qf_points_step(const struct qf_job *job, uint64_t round);

/* The same for any plan. `listed` is NULL unless the plan lists its points. */
bool qf_points_step_listed(const struct qf_job *job, const struct qf_listed_point *listed,
                           uint64_t round);

#endif
