/* A trial's or a study's requests, for people. */
#ifndef QF_QFLEX_LOAD_REQUEST_SUMMARY_H
#define QF_QFLEX_LOAD_REQUEST_SUMMARY_H

#include <jansson.h>

#include "base/error.h"

/* A few aligned lines. The caller frees them. */
char *qf_requests_text(const json_t *requests);

/* Appends a sentence for each thing that bears on how far the figures can be trusted. */
void qf_requests_warn(json_t *warnings, const json_t *requests);

/* Fails with QF_UNMET if they have an objective, and miss it. */
bool qf_requests_check_objective(const json_t *requests, struct qf_error *error);

#endif
