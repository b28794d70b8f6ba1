/* Runs qflex's own commands as children, some at a time, and shows how far they are. */
#ifndef QF_QFLEX_EXPERIMENT_TASKS_H
#define QF_QFLEX_EXPERIMENT_TASKS_H

#include <stdint.h>

#include "qflex/command.h"

struct qf_tasks {
    const char *stage;                      /* "warm" */
    const struct qf_invocation *invocation; /* whose -j they share, and whose executor they get */
    uint64_t memory_bytes;                  /* the most that one should need on this host */
    bool passes_warnings;                   /* repeat theirs, each once */
    GPtrArray *labels, *arguments;
};

/* Set the fields above the arrays first. */
void qf_tasks_init(struct qf_tasks *tasks);
void qf_tasks_release(struct qf_tasks *tasks);

/* `words` start with the command's name. Each of `assignments` follows a --set. All are copied. */
void qf_tasks_add(struct qf_tasks *tasks, const char *label, char **words, char **assignments);

/*
 * Returns once none runs any more. The first that fails ends the others, and `error` is its own,
 * after its label. A signal that ends qflex is first passed on, so that they can cancel their jobs.
 */
bool qf_tasks_run(const struct qf_tasks *tasks, struct qf_error *error);

#endif
