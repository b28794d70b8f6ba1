/* A mix's results.json and samples.csv. docs/consolidation.md describes them. */
#ifndef QF_QFLEX_CONSOLIDATE_RESULTS_H
#define QF_QFLEX_CONSOLIDATE_RESULTS_H

#include <jansson.h>

#include "qflex/consolidate/samples.h"

/* Writes the files, and returns the object in results.json for the caller to release; or NULL. */
json_t *qf_mix_results_write(const struct qf_mix_samples *samples, const struct qf_run_store *store,
                             struct qf_error *error);

/* New objects: `library` in those results, and what an element of `vms` says of its VM's place. */
json_t *qf_mix_describe(const struct qf_mix *mix);
json_t *qf_mix_describe_vm(const struct qf_mix_vm *vm);

#endif
