/* What each kind of executor provides. A new one is a file, one of these, and a row in executor.c.
 */
#ifndef QF_QFLEX_EXECUTOR_OPS_H
#define QF_QFLEX_EXECUTOR_OPS_H

#include "qflex/executor/executor.h"

/* executor.h describes them, but for the limits on the counts, which executor.c applies. */
struct qf_executor_ops {
    const char *name;
    bool (*init)(struct qf_executor *executor, struct qf_error *error);
    size_t (*slots)(const struct qf_executor *executor, uint64_t memory_bytes);
    size_t (*timing_tasks)(const struct qf_executor *executor, size_t points);
    bool (*execute)(const struct qf_executor *executor, const struct qf_work *work,
                    struct qf_error *error);
    bool (*end_orphans)(const char *folder, struct qf_error *error); /* NULL if it leaves none */
};

extern const struct qf_executor_ops qf_local_executor, qf_slurm_executor;

#endif
