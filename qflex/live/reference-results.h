/* What `qflex reference` says. docs/reference.md lists the fields. */
#ifndef QF_QFLEX_LIVE_REFERENCE_RESULTS_H
#define QF_QFLEX_LIVE_REFERENCE_RESULTS_H

#include <jansson.h>

#include "qflex/live/reference.h"

/* A new object. It takes `sample`, which is from qf_prove or null. */
json_t *qf_reference_results(const struct qf_reference *reference, json_t *sample);

/* Those results for a person, on standard output. */
void qf_reference_print(const json_t *results);

/* The rest serves any live run. */

#define QF_MOST_HELD_SHARE 0.2 /* beyond which a run is doubtful */
double qf_live_held_share(const struct qf_live_tally *tally);

/* A new object with the `metrics` and `cpi_stack` of these cores together. */
json_t *qf_live_describe_cores(const struct qf_live_tally *tallies, unsigned cores);

/* Each appends sentences to `warnings`. `metrics` are those of the guest's cores. */
void qf_live_add_doubts(json_t *warnings, const struct qf_live_outcome *outcome,
                        const json_t *metrics, const char *log);
void qf_live_check_pace(json_t *warnings, const struct qf_live_outcome *outcome,
                        const struct qf_recipe *warmed, const struct qf_target *timed,
                        const json_t *metrics, const char *remedy);

/* How the estimator of this name in `sample` did. */
void qf_reference_print_estimator(const json_t *sample, const char *name);

#endif
