/* What tuning found, as scripts and people read it. docs/tuning.md lists the fields. */
#ifndef QF_QFLEX_LOAD_TUNING_RESULTS_H
#define QF_QFLEX_LOAD_TUNING_RESULTS_H

#include "qflex/load/tuner.h"

json_t *qf_tuning_results(const struct qf_tuner *tuner);

bool qf_tuning_has_load(const json_t *results);

/* Says the load and any warnings. Fails with QF_UNMET, and the reason, if there is no load. */
bool qf_tuning_announce(const json_t *results, struct qf_error *error);

void qf_tuning_print(const json_t *results);

#endif
