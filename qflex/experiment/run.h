/* What `run` and `consolidate` do with an experiment's recipe. */
#ifndef QF_QFLEX_EXPERIMENT_RUN_H
#define QF_QFLEX_EXPERIMENT_RUN_H

#include "qflex/command.h"

/*
 * Checks the recipe that is the first operand, warms its VMs, times each mix on each machine, and
 * writes and prints the results. It goes on from what the folder holds.
 */
bool qf_experiment_run(const struct qf_invocation *invocation, struct qf_error *error);

#endif
