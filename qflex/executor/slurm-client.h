/* Talks to Slurm through its commands, about the jobs that bear one name. */
#ifndef QF_QFLEX_EXECUTOR_SLURM_CLIENT_H
#define QF_QFLEX_EXECUTOR_SLURM_CLIENT_H

#include "qflex/executor/slurm-queue.h"

/* The batch script of every job, relative to the prefix. */
#define QF_SLURM_SCRIPT "share/qflex/scripts/slurm-job"

struct qf_slurm_client {
    const char *name;
    unsigned user;
    double patience_seconds;     /* with a controller that is out of reach */
    void (*tick)(void *context); /* called while we wait; may be NULL */
    void *context;
    /* 0 while the controller answers. It may answer queries, and yet time out on submissions. */
    int64_t queries_silent_us, submissions_silent_us;
};

/* With any but the first, `error` says what Slurm said. */
enum qf_slurm_answer {
    QF_SLURM_DONE,
    QF_SLURM_SILENT, /* ask again later; the request may or may not have been carried out */
    QF_SLURM_FULL,   /* the queue has no room for so many jobs now */
    QF_SLURM_FAILED, /* it was refused, or our patience is at an end */
};

/* Looks for the commands in PATH, and asks Slurm nothing. */
bool qf_slurm_find_tools(struct qf_error *error);

/* What one job array may hold. Both are 0 at a site that allows no arrays. */
struct qf_slurm_limits {
    size_t indices, tasks;
};

enum qf_slurm_answer qf_slurm_ask_limits(struct qf_slurm_client *client,
                                         struct qf_slurm_limits *limits, struct qf_error *error);

/* `arguments` are those of sbatch, but for the job's name, and end in NULL. */
enum qf_slurm_answer qf_slurm_submit(struct qf_slurm_client *client, char **arguments,
                                     uint32_t *job, struct qf_error *error);

/* Release `queue` whatever the answer. */
enum qf_slurm_answer qf_slurm_list(struct qf_slurm_client *client, struct qf_slurm_queue *queue,
                                   struct qf_error *error);

/* Asks for the end of one job or array, or of all for 0. Only a later list shows that it came. */
void qf_slurm_cancel(struct qf_slurm_client *client, uint32_t job);

/* Cancels every job of the name, and waits until none is left. */
bool qf_slurm_cancel_all(struct qf_slurm_client *client, struct qf_error *error);

/* Waits before the next request: the longer since `since_us`, the longer. A signal cuts it short.
 */
void qf_slurm_pause(const struct qf_slurm_client *client, int64_t since_us);

#endif
