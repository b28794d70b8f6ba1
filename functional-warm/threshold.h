/* The end of the warming that comes before the population. */
#ifndef QF_FUNCTIONAL_WARM_THRESHOLD_H
#define QF_FUNCTIONAL_WARM_THRESHOLD_H

#include "functional-warm/job.h"

/* Call between rounds until it returns true, which it does once it has sent QF_REPORT_THRESHOLD. */
bool qf_threshold_step(const struct qf_job *job, uint64_t round);

#endif
