/* An experiment's results.json, from the folders of its finished cells. */
#ifndef QF_QFLEX_EXPERIMENT_RESULTS_H
#define QF_QFLEX_EXPERIMENT_RESULTS_H

#include <jansson.h>

#include "qflex/experiment/experiment.h"

/* A new object, or NULL. docs/experiments.md lists its fields. */
json_t *qf_experiment_results(const struct qf_experiment *experiment, const char *folder,
                              struct qf_error *error);

#endif
