#include "qflex/executor/executor.h"

#include <string.h>

#include "base/text.h"
#include "qflex/executor/ops.h"

/* The first is the default. */
static const struct qf_executor_ops *const executors[] = {
    &qf_local_executor,
    &qf_slurm_executor,
};

bool qf_executor_init(struct qf_executor *executor, const char *name, unsigned jobs,
                      const struct qf_slurm_options *slurm, struct qf_error *error)
{
    g_autoptr(GString) known = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(executors); i++) {
        if (!name || strcmp(name, executors[i]->name) == 0) {
            *executor = (struct qf_executor){.ops = executors[i], .jobs = jobs, .slurm = slurm};
            return executor->ops->init(executor, error);
        }
        g_string_append_printf(known, "%s%s", i ? ", " : "", executors[i]->name);
    }
    qf_reject(error, "unknown executor '%s'", qf_text_excerpt(name).text);
    return qf_hint(error, "--executor takes one of: %s", known->str);
}

bool qf_executor_is_local(const struct qf_executor *executor)
{
    return executor->ops == &qf_local_executor;
}

size_t qf_executor_slots(const struct qf_executor *executor, uint64_t memory_bytes)
{
    size_t slots = executor->ops->slots(executor, memory_bytes);
    return MAX(slots, 1);
}

size_t qf_executor_timing_tasks(const struct qf_executor *executor, size_t points)
{
    size_t tasks = executor->ops->timing_tasks(executor, points);
    return MAX(MIN(tasks, points), 1);
}

bool qf_execute(const struct qf_executor *executor, const struct qf_work *work,
                struct qf_error *error)
{
    return work->batch_count == 0 || executor->ops->execute(executor, work, error);
}

bool qf_executor_end_orphans(const char *folder, struct qf_error *error)
{
    for (size_t i = 0; i < G_N_ELEMENTS(executors); i++) {
        if (executors[i]->end_orphans && !executors[i]->end_orphans(folder, error)) {
            return false;
        }
    }
    return true;
}
