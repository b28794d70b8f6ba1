#include "qflex/experiment/tasks.h"

#include <signal.h>
#include <string.h>
#include <sys/wait.h>

#include "qflex/executor/task-log.h"
#include "qflex/host/child.h"
#include "qflex/host/interrupt.h"
#include "qflex/host/memory.h"
#include "qflex/progress.h"

enum { MOST_AT_ONCE = 64, LOG_LINES = 8, NAP_US = 10 * 1000 };

struct pool {
    const struct qf_tasks *tasks;
    struct qf_progress progress;
    GHashTable *warnings;
    struct slot {
        struct qf_child child;
        const char *label;
    } slots[MOST_AT_ONCE]; /* the first `running` are in use */
    size_t width, running, started;
};

static void free_words(void *words)
{
    g_strfreev(words);
}

void qf_tasks_init(struct qf_tasks *tasks)
{
    tasks->labels = g_ptr_array_new_with_free_func(g_free);
    tasks->arguments = g_ptr_array_new_with_free_func(free_words);
}

void qf_tasks_release(struct qf_tasks *tasks)
{
    g_ptr_array_unref(tasks->labels);
    g_ptr_array_unref(tasks->arguments);
}

void qf_tasks_add(struct qf_tasks *tasks, const char *label, char **words, char **assignments)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_addv(builder, (const char **)words);
    for (; *assignments; assignments++) {
        g_strv_builder_add_many(builder, "--set", *assignments, NULL);
    }
    g_ptr_array_add(tasks->labels, g_strdup(label));
    g_ptr_array_add(tasks->arguments, g_strv_builder_end(builder));
}

static bool start_next(struct pool *pool, struct qf_error *error)
{
    const struct qf_invocation *invocation = pool->tasks->invocation;
    g_autofree char *jobs = g_strdup_printf("--jobs=%zu", invocation->jobs / pool->width);
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    /* Through /proc, a task is this very build even if the program's file is replaced. */
    g_strv_builder_add(builder, "/proc/self/exe");
    g_strv_builder_addv(builder, pool->tasks->arguments->pdata[pool->started]);
    if (invocation->executor) {
        g_strv_builder_add_many(builder, "--executor", invocation->executor, NULL);
    }
    /* A farm is not bound by this host's cores. */
    if (invocation->jobs_given || !invocation->executor ||
        strcmp(invocation->executor, "local") == 0) {
        g_strv_builder_add(builder, jobs);
    }
    g_auto(GStrv) argv = g_strv_builder_end(builder);
    struct slot *slot = &pool->slots[pool->running++];
    slot->label = pool->tasks->labels->pdata[pool->started++];
    return qf_child_start(&slot->child, argv, NULL, NULL, 0, error);
}

static bool judge(const struct pool *pool, const struct slot *slot, int status,
                  struct qf_error *error)
{
    if (pool->tasks->passes_warnings) {
        qf_task_log_pass_warnings(slot->child.log, pool->warnings);
    }
    if (status == 0) {
        return true;
    }
    bool exited = WIFEXITED(status);
    if (!exited || !qf_task_log_find_error(slot->child.log, WEXITSTATUS(status), error)) {
        g_autofree char *tail = qf_log_tail(slot->child.log, LOG_LINES);
        qf_fail(error, "its process ended with %s %d%s", exited ? "status" : "signal",
                exited ? WEXITSTATUS(status) : WTERMSIG(status), tail);
        qf_hint(error, QF_TASK_KEPT_HINT);
    }
    return qf_context(error, "%s", slot->label);
}

static bool collect_ended(struct pool *pool, struct qf_error *error)
{
    for (size_t i = pool->running; i-- > 0;) {
        struct slot *slot = &pool->slots[i];
        int status;
        if (!qf_child_poll(&slot->child, &status)) {
            continue;
        }
        if (!judge(pool, slot, status, error)) {
            return false;
        }
        qf_say("%s: %s is done (%zu of %u)", pool->tasks->stage, slot->label,
               pool->started - pool->running + 1, pool->tasks->labels->len);
        qf_child_stop(&slot->child);
        *slot = pool->slots[--pool->running];
    }
    return true;
}

/* The first words of what one of them last said, to fit a line of the terminal. */
static void show_progress(struct pool *pool)
{
    enum { MOST_BYTES = 36 };
    g_autofree char *line = qf_log_tail(pool->slots[0].child.log, 1);
    g_strstrip(line);
    line[strcspn(line, ",(")] = '\0';
    bool is_cut = strlen(line) > MOST_BYTES;
    while (strlen(line) > MOST_BYTES) {
        *(strrchr(line, ' ') ? strrchr(line, ' ') : line) = '\0';
    }
    qf_progress_update(&pool->progress, 0, "%s%s%s%s", pool->slots[0].label, *line ? ", " : "",
                       g_strchomp(line), is_cut ? "..." : "");
}

static bool drain(struct pool *pool, struct qf_error *error)
{
    size_t count = pool->tasks->labels->len;
    while (pool->started < count || pool->running > 0) {
        while (pool->started < count && pool->running < pool->width) {
            if (!start_next(pool, error)) {
                return false;
            }
        }
        show_progress(pool);
        g_usleep(NAP_US);
        if (qf_interrupt_is_pending()) {
            return qf_fail(error, "interrupted");
        }
        if (!collect_ended(pool, error)) {
            return false;
        }
    }
    return true;
}

static void end_the_rest(struct pool *pool)
{
    for (size_t i = 0; i < pool->running; i++) {
        if (pool->slots[i].child.pid > 0) {
            kill(pool->slots[i].child.pid, SIGTERM);
        }
    }
    for (size_t i = 0; i < pool->running; i++) {
        if (pool->slots[i].child.pid > 0) {
            g_free(qf_child_wait(&pool->slots[i].child));
        }
        qf_child_stop(&pool->slots[i].child);
    }
}

static size_t choose_width(const struct qf_tasks *tasks)
{
    size_t wanted = MIN(MIN(tasks->invocation->jobs, tasks->labels->len), MOST_AT_ONCE);
    size_t by_memory = MAX(qf_memory_available_bytes("/") / MAX(tasks->memory_bytes, 1), 1);
    if (by_memory < wanted) {
        qf_say("%s: running %zu at once, not %zu, for lack of memory", tasks->stage, by_memory,
               wanted);
    }
    return MIN(wanted, by_memory);
}

bool qf_tasks_run(const struct qf_tasks *tasks, struct qf_error *error)
{
    g_autoptr(GHashTable) warnings = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    struct pool pool = {tasks, .warnings = warnings, .width = choose_width(tasks)};
    qf_progress_start(&pool.progress, tasks->stage);
    qf_interrupt_defer();
    bool done = drain(&pool, error);
    end_the_rest(&pool);
    qf_progress_clear();
    qf_interrupt_resume();
    return done;
}
