/* Estimates as people and scripts read them. */
#ifndef QF_QFLEX_ESTIMATE_OUTPUT_H
#define QF_QFLEX_ESTIMATE_OUTPUT_H

#include <jansson.h>
#include <stdio.h>

#include "sampler/estimate.h"

/* A new object with every field of the estimate. One that has no value is null. */
json_t *qf_estimate_to_json(const struct qf_estimate *estimate);

/* Enough significant digits to show two of the interval's half width. */
int qf_estimate_digits(const struct qf_estimate *estimate);

/* A few aligned lines under `name`. `error_bound` is the one that required_n was found for. */
void qf_estimate_print(FILE *stream, const char *name, const struct qf_estimate *estimate,
                       double error_bound);

/* Indented, with doubles in full, and ending in a newline. Free with g_free. */
char *qf_json_text(const json_t *json);

#endif
