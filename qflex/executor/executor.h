/*
 * Where a study's work runs. A task is one qflex command line that keeps what it finishes in the
 * study's folder, so it may run on any machine that shares that folder, and may run again.
 */
#ifndef QF_QFLEX_EXECUTOR_EXECUTOR_H
#define QF_QFLEX_EXECUTOR_EXECUTOR_H

#include "qflex/executor/slurm-options.h"
#include "qflex/host/child.h"

/* Tasks that may run side by side. */
struct qf_batch {
    const char *name;      /* one word: "warm" */
    char **arguments;      /* of qflex, ending in NULL; task K of N also gets --part=K/N */
    size_t tasks;          /* at least 1 */
    uint64_t memory_bytes; /* the most that one task should need */
};

struct qf_work {
    const char *folder;             /* the study's; an executor keeps its own files in jobs/ */
    const struct qf_batch *batches; /* each starts once all of the one before has succeeded */
    size_t batch_count;
    void (*tick)(void *context); /* called a few times a second, to show progress; may be NULL */
    void *context;
    const char *program; /* NULL for this very qflex */
};

struct qf_executor {
    const struct qf_executor_ops *ops;
    unsigned jobs; /* the most tasks at once; 0 for no limit of ours */
    const struct qf_slurm_options *slurm;
};

/*
 * `name` is that of --executor, or NULL for local. `jobs` is that of -j, or 0 if none was given.
 * Checks that the executor's tools are there. It borrows `slurm`, and needs no release.
 */
bool qf_executor_init(struct qf_executor *executor, const char *name, unsigned jobs,
                      const struct qf_slurm_options *slurm, struct qf_error *error);

bool qf_executor_is_local(const struct qf_executor *executor);

/* How many tasks can run at once, if each needs so much memory. At least 1. */
size_t qf_executor_slots(const struct qf_executor *executor, uint64_t memory_bytes);

/* How many tasks to deal so many points to, for timing. From 1 to `points`. */
size_t qf_executor_timing_tasks(const struct qf_executor *executor, size_t points);

/*
 * Runs the batches, and returns once none of their tasks runs any more. A task that fails ends the
 * work, and `error` is then that task's own: its status, message and hint.
 */
bool qf_execute(const struct qf_executor *executor, const struct qf_work *work,
                struct qf_error *error);

/*
 * Starts task K of N as a child of this process, and leaves it to the caller. `program` and
 * `arguments` are as in a work and its batch. Stop the child whether or not this succeeds.
 */
bool qf_task_start(struct qf_child *child, const char *program, char **arguments, size_t task,
                   size_t tasks, struct qf_error *error);

/*
 * Ends the tasks that a killed qflex left running for this folder, whichever executor it used, and
 * waits for that. Call it with the folder taken, before changing anything in it.
 */
bool qf_executor_end_orphans(const char *folder, struct qf_error *error);

#endif
