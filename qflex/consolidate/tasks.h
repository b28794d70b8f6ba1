/* Deals a mix's runs to an executor, as `qflex work consolidate` commands. */
#ifndef QF_QFLEX_CONSOLIDATE_TASKS_H
#define QF_QFLEX_CONSOLIDATE_TASKS_H

#include "qflex/consolidate/run.h"
#include "qflex/executor/executor.h"
#include "qflex/stages/part.h"

#define QF_STAGE_CONSOLIDATE "consolidate"

/* Times the runs that the study lacks. */
bool qf_mix_time(const struct qf_run_store *store, const struct qf_executor *executor,
                 struct qf_error *error);

/* One such command. It fails if the study no longer holds the plan of that id. */
bool qf_mix_work(const struct qf_study *study, const char *plan, struct qf_part part,
                 struct qf_error *error);

#endif
