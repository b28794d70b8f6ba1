/* What squeue listed at one moment. */
#ifndef QF_QFLEX_EXECUTOR_SLURM_QUEUE_H
#define QF_QFLEX_EXECUTOR_SLURM_QUEUE_H

#include <glib.h>
#include <stdint.h>

#include "base/error.h"

#define QF_SLURM_QUEUE_FORMAT "ArrayJobID:|,ArrayTaskID:|,State:|,exit_code:|,NodeList:|,Reason:|"

/* One task of a job array, or several that are alike. */
struct qf_slurm_row {
    uint32_t job; /* the array's id */
    const char *state, *node, *reason;
    int status;   /* of the batch script: what it exited with, or 128 plus a signal */
    bool is_live; /* it waits, runs, or is still being ended */
};

struct qf_slurm_queue {
    GPtrArray *rows;
    GHashTable *tasks;
    GStringChunk *words;
    size_t live_tasks;
};

/* Passes over lines that are not in the format above, such as warnings. */
void qf_slurm_queue_parse(struct qf_slurm_queue *queue, const char *text);
void qf_slurm_queue_release(struct qf_slurm_queue *queue);

/* NULL if the task is not listed. A job that is no array has the index 0. */
const struct qf_slurm_row *qf_slurm_queue_find(const struct qf_slurm_queue *queue, uint32_t job,
                                               size_t index);

#endif
