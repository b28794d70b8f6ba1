/* Refuses, before any work, what a command of the experiment would refuse later. */
#ifndef QF_QFLEX_EXPERIMENT_CHECK_H
#define QF_QFLEX_EXPERIMENT_CHECK_H

#include "qflex/command.h"
#include "qflex/experiment/experiment.h"

/* The most memory that one command should need on this host. */
struct qf_experiment_needs {
    uint64_t warming_bytes, timing_bytes, fixed_work_bytes;
};

/* Every VM's keys or library, every machine's keys, each mix on each machine, and the executor. */
bool qf_experiment_check(struct qf_experiment_needs *needs, const struct qf_experiment *experiment,
                         const struct qf_invocation *invocation, struct qf_error *error);

#endif
