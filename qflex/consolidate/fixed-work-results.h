/* A fixed-work run's results.json. docs/consolidation.md describes it. */
#ifndef QF_QFLEX_CONSOLIDATE_FIXED_WORK_RESULTS_H
#define QF_QFLEX_CONSOLIDATE_FIXED_WORK_RESULTS_H

#include <jansson.h>

#include "qflex/consolidate/fixed-work.h"

#define QF_KIND_FIXED_WORK "fixed-work"

/*
 * Times the run, unless the study holds that very one; judges the study's sample by it; and writes
 * the results. Returns them for the caller to release, or NULL.
 */
json_t *qf_fixed_work_publish(struct qf_fixed_work *run, const struct qf_study *study,
                              struct qf_error *error);

#endif
