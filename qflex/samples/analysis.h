/* All that `qflex stats` says of a pool of samples. */
#ifndef QF_QFLEX_SAMPLES_ANALYSIS_H
#define QF_QFLEX_SAMPLES_ANALYSIS_H

#include <jansson.h>
#include <stdio.h>

#include "qflex/samples/dataset.h"
#include "sampler/bootstrap.h"
#include "sampler/doubts.h"

struct qf_analysis {
    /* Set by the caller: */
    struct qf_dataset *samples;
    double confidence, error_bound;
    bool wants_bootstrap;
    uint64_t seed;
    /* With one sample, the estimate has that as its mean, and NaN for all that needs a spread. */
    struct qf_estimate estimate;
    struct qf_doubts doubts;
    struct qf_bootstrap bootstrap;
};

/* Adds to the samples' warnings. One sample is a result from a simulator, but not from a table. */
bool qf_analysis_compute(struct qf_analysis *analysis, struct qf_error *error);

json_t *qf_analysis_to_json(const struct qf_analysis *analysis);
void qf_analysis_print(FILE *stream, const struct qf_analysis *analysis);

#endif
