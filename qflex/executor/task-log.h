/* Reads back what a task printed, so that its error and warnings become our own. */
#ifndef QF_QFLEX_EXECUTOR_TASK_LOG_H
#define QF_QFLEX_EXECUTOR_TASK_LOG_H

#include <glib.h>

#include "base/error.h"

#define QF_TASK_KEPT_HINT "finished work is kept; run again to go on"

/* If the task that exited with `status` ended its log with an error of qflex, gives that. */
bool qf_task_log_find_error(int log, int status, struct qf_error *error);

/* Repeats the task's warnings, but for those in the set `said`, to which it adds copies. */
void qf_task_log_pass_warnings(int log, GHashTable *said);

#endif
