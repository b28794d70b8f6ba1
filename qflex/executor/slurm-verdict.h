/* What became of a task, from Slurm's list and the task's log, and which key is to blame. */
#ifndef QF_QFLEX_EXECUTOR_SLURM_VERDICT_H
#define QF_QFLEX_EXECUTOR_SLURM_VERDICT_H

#include "qflex/executor/slurm-queue.h"

/* With the last two, the error's message goes on from the task's name: "was preempted". */
enum qf_verdict {
    QF_VERDICT_SUCCEEDED,
    QF_VERDICT_OWN_ERROR, /* the error is the task's own, and whole */
    QF_VERDICT_UNSEEN,    /* the end of its log may yet show on this host */
    QF_VERDICT_FAILED,
    QF_VERDICT_LOST, /* another try may succeed */
};

/*
 * For a task that is not live. `row` is NULL if Slurm no longer lists it, and `log` is -1 if there
 * is none. `has_waited` says that the log had its time to show, and rules out QF_VERDICT_UNSEEN.
 */
enum qf_verdict qf_slurm_judge(const struct qf_slurm_row *row, int log, bool has_waited,
                               struct qf_error *error);

/* Whether a job that waits for this reason would wait for ever. */
bool qf_slurm_reason_is_final(const char *reason);

/* Gives `error` a hint that names the key behind such a reason, or behind a refusal by sbatch. */
void qf_slurm_blame(const char *words, struct qf_error *error);

#endif
