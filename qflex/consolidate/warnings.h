/* What makes a mix's results doubtful: what does so for each VM, and an L2 that starts partly cold.
 */
#ifndef QF_QFLEX_CONSOLIDATE_WARNINGS_H
#define QF_QFLEX_CONSOLIDATE_WARNINGS_H

#include <jansson.h>

#include "qflex/consolidate/samples.h"

/* A new array of sentences. `vms` is the list of that name in results.json. */
json_t *qf_mix_warnings(const struct qf_mix_samples *samples, const struct qf_mix *mix,
                        const json_t *vms);

#endif
