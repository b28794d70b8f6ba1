/* Times one library on many machines, and compares each with one of them. */
#ifndef QF_QFLEX_SWEEP_SWEEP_H
#define QF_QFLEX_SWEEP_SWEEP_H

#include "qflex/command.h"
#include "qflex/compare/comparison.h"
#include "qflex/sweep/machines.h"

#define QF_KIND_SWEEP "sweep"
#define QF_SWEEP_MACHINES "machines" /* in its folder: a study's for each */

struct qf_sweep {
    const struct qf_invocation *invocation;
    struct qf_machines machines;
    size_t baseline;
    struct qf_question question;
};

/* Refuses, before any work, a machine that `time` would refuse, and two that are the same. */
bool qf_sweep_check(const struct qf_sweep *sweep, struct qf_error *error);

/*
 * A new object: its results.json. A machine that fails has an `error` there, and the others go on.
 * NULL if the baseline fails, which is timed first.
 */
json_t *qf_sweep_run(const struct qf_sweep *sweep, struct qf_error *error);

#endif
