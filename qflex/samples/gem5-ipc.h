/* The IPC or CPI of each dump of gem5, worked out from its cores' counts. */
#ifndef QF_QFLEX_SAMPLES_GEM5_IPC_H
#define QF_QFLEX_SAMPLES_GEM5_IPC_H

#include "qflex/samples/gem5-dumps.h"

/*
 * `pattern` names the cores, in lower case and with '*' for any text. If it is NULL, they are the
 * ones that ran, which must be of one kind.
 */
bool qf_gem5_read_ipc(struct qf_reading *reading, const struct qf_gem5_dumps *dumps,
                      const char *pattern, bool as_cpi, struct qf_error *error);

/* Fails if simInsts of this dump may count what came before the counters' last reset. */
bool qf_gem5_check_total_was_reset(const struct qf_reading *reading,
                                   const struct qf_gem5_dumps *dumps, unsigned index,
                                   struct qf_error *error);

#endif
