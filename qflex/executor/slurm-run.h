/*
 * One piece of work on its way through Slurm. slurm-submit.c puts its tasks in the queue,
 * slurm-review.c sees what became of them, and slurm.c has the two take turns.
 */
#ifndef QF_QFLEX_EXECUTOR_SLURM_RUN_H
#define QF_QFLEX_EXECUTOR_SLURM_RUN_H

#include "qflex/executor/executor.h"
#include "qflex/executor/slurm-client.h"
#include "qflex/executor/slurm-folder.h"

/* A job array that we submitted and still want. */
struct qf_slurm_array {
    uint32_t job;
    size_t batch, first_task; /* a task's index in the array is its distance from the first */
    size_t open;              /* its tasks that have no verdict yet */
    size_t live;              /* those of them that wait or run */
    bool is_spoilt;           /* it lost a task, so no job that depends on its success can start */
};

struct qf_slurm_task {
    struct qf_slurm_array *array; /* NULL if it is done, or is yet to be submitted */
    bool is_done;
    unsigned losses;
    int64_t ended_us; /* when we first saw that its job was over, or 0 */
};

struct qf_slurm_run {
    const struct qf_work *work;
    const struct qf_slurm_options *options;
    unsigned jobs; /* as in qf_executor */
    char *program, *checksum;
    struct qf_slurm_folder folder;
    struct qf_slurm_client client;
    struct qf_slurm_limits limits;

    struct qf_slurm_task **tasks; /* by batch, then by task */
    size_t current;               /* the first batch that is not done */
    GPtrArray *arrays;            /* in the order of submission */
    size_t room;                  /* how many tasks the queue is likely to take at once */
    GHashTable *said;             /* the notes and warnings that the user has had */
};

/* Submits all the tasks that can be submitted now. It is no failure that some must wait. */
bool qf_slurm_run_submit(struct qf_slurm_run *run, struct qf_error *error);

/*
 * Marks tasks as done, or as to be submitted again, and moves `current` on. The arrays that depend
 * on a lost task leave `arrays`, and are the caller's to cancel.
 */
bool qf_slurm_run_review(struct qf_slurm_run *run, const struct qf_slurm_queue *queue,
                         struct qf_error *error);

#endif
