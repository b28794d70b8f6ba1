/* What `qflex reference` says. docs/reference.md lists the fields. */
#ifndef QF_QFLEX_LIVE_REFERENCE_RESULTS_H
#define QF_QFLEX_LIVE_REFERENCE_RESULTS_H

#include <jansson.h>

#include "qflex/live/reference.h"

/* A new object. It takes `sample`, which is from qf_prove or null. */
json_t *qf_reference_results(const struct qf_reference *reference, json_t *sample);

/* Those results for a person, on standard output. */
void qf_reference_print(const json_t *results);

#endif
