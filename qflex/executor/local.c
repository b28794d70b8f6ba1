/* The executor that runs tasks as children of this process. */
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "qflex/executor/ops.h"
#include "qflex/executor/task-log.h"
#include "qflex/host/child.h"
#include "qflex/host/memory.h"
#include "qflex/progress.h"

enum {
    SPARE_DESCRIPTORS = 32,
    LOG_LINES = 8,
    SHORTEST_NAP_US = 500,
    LONGEST_NAP_US = 20 * 1000,
    TICK_US = 200 * 1000,
};

struct slot {
    struct qf_child child;
    size_t task;
};

/* One batch on its way. The first `running` slots are in use. */
struct pool {
    const struct qf_work *work;
    const struct qf_batch *batch;
    GHashTable *warnings;
    struct slot *slots;
    size_t width, running, started;
};

static bool init(struct qf_executor *executor, struct qf_error *error)
{
    (void)error;
    executor->jobs = executor->jobs ? executor->jobs : g_get_num_processors();
    return true;
}

/* Each running child holds one, for its log. */
static size_t descriptors_to_spare(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0) {
        return SIZE_MAX;
    }
    return limit.rlim_cur - MIN(limit.rlim_cur, SPARE_DESCRIPTORS);
}

static size_t count_slots(const struct qf_executor *executor, uint64_t memory_bytes)
{
    size_t by_descriptors = descriptors_to_spare();
    size_t by_memory = memory_bytes ? qf_memory_available_bytes("/") / memory_bytes : SIZE_MAX;
    return MIN(executor->jobs, MIN(by_descriptors, by_memory));
}

static size_t count_timing_tasks(const struct qf_executor *executor, size_t points)
{
    (void)points;
    return executor->jobs;
}

bool qf_task_start(struct qf_child *child, const char *program, char **arguments, size_t task,
                   size_t tasks, struct qf_error *error)
{
    g_autofree char *part = g_strdup_printf("--part=%zu/%zu", task, tasks);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    /* Through /proc, a task is this very build even if the program's file is replaced. */
    g_strv_builder_add(builder, program ? program : "/proc/self/exe");
    g_strv_builder_addv(builder, (const char **)arguments);
    g_strv_builder_add(builder, part);
    g_auto(GStrv) argv = g_strv_builder_end(builder);
    return qf_child_start(child, argv, NULL, NULL, 0, error);
}

static bool start_task(struct pool *pool, struct qf_error *error)
{
    struct slot *slot = &pool->slots[pool->running++];
    slot->task = pool->started++;
    return qf_task_start(&slot->child, pool->work->program, pool->batch->arguments, slot->task,
                         pool->batch->tasks, error);
}

static bool judge(const struct pool *pool, const struct slot *slot, int status,
                  struct qf_error *error)
{
    qf_task_log_pass_warnings(slot->child.log, pool->warnings);
    if (status == 0) {
        return true;
    }
    if (WIFEXITED(status) && qf_task_log_find_error(slot->child.log, WEXITSTATUS(status), error)) {
        return false;
    }
    g_autofree char *tail = qf_log_tail(slot->child.log, LOG_LINES);
    g_autofree char *end = WIFSIGNALED(status)
                               ? g_strdup_printf("died of signal %d (%s)", WTERMSIG(status),
                                                 strsignal(WTERMSIG(status)))
                               : g_strdup_printf("exited with status %d", WEXITSTATUS(status));
    qf_fail(error, "the worker for %s task %zu/%zu %s%s", pool->batch->name, slot->task,
            pool->batch->tasks, end, tail);
    return qf_hint(error, QF_TASK_KEPT_HINT);
}

static bool collect_ended(struct pool *pool, struct qf_error *error)
{
    for (size_t i = pool->running; i-- > 0;) {
        struct slot *slot = &pool->slots[i];
        int status;
        if (qf_child_poll(&slot->child, &status)) {
            if (!judge(pool, slot, status, error)) {
                return false;
            }
            qf_child_stop(&slot->child);
            *slot = pool->slots[--pool->running];
        }
    }
    return true;
}

static bool drain(struct pool *pool, struct qf_error *error)
{
    int64_t ticked_us = 0;
    unsigned long nap_us = SHORTEST_NAP_US;
    while (pool->started < pool->batch->tasks || pool->running > 0) {
        while (pool->started < pool->batch->tasks && pool->running < pool->width) {
            if (!start_task(pool, error)) {
                return false;
            }
            nap_us = SHORTEST_NAP_US;
        }
        if (pool->work->tick && g_get_monotonic_time() - ticked_us >= TICK_US) {
            pool->work->tick(pool->work->context);
            ticked_us = g_get_monotonic_time();
        }
        g_usleep(nap_us);
        nap_us = MIN(2 * nap_us, LONGEST_NAP_US);
        if (!collect_ended(pool, error)) {
            return false;
        }
    }
    return true;
}

static size_t choose_width(const struct qf_executor *executor, const struct qf_batch *batch)
{
    size_t wanted = MIN(executor->jobs, batch->tasks);
    size_t slots = qf_executor_slots(executor, batch->memory_bytes);
    if (slots < wanted) {
        qf_say("%s: running %zu at once, not %zu, for lack of %s", batch->name, slots, wanted,
               slots < descriptors_to_spare() ? "memory" : "file descriptors");
    }
    return MIN(slots, wanted);
}

static bool execute(const struct qf_executor *executor, const struct qf_work *work,
                    struct qf_error *error)
{
    g_autoptr(GHashTable) warnings = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    bool sound = true;
    for (size_t i = 0; sound && i < work->batch_count; i++) {
        struct pool pool = {.work = work, .batch = &work->batches[i], .warnings = warnings};
        pool.width = choose_width(executor, pool.batch);
        pool.slots = g_new(struct slot, pool.width);
        sound = drain(&pool, error);
        while (pool.running > 0) {
            qf_child_stop(&pool.slots[--pool.running].child);
        }
        g_free(pool.slots);
    }
    return sound;
}

const struct qf_executor_ops qf_local_executor = {
    .name = "local",
    .init = init,
    .slots = count_slots,
    .timing_tasks = count_timing_tasks,
    .execute = execute,
};
