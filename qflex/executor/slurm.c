/* The executor that runs tasks as Slurm's job arrays, on a shared folder. */
#include <unistd.h>

#include "base/file.h"
#include "qflex/executor/ops.h"
#include "qflex/executor/slurm-run.h"
#include "qflex/executor/task-log.h"
#include "qflex/host/interrupt.h"
#include "qflex/progress.h"

enum {
    USUAL_SLOTS = 16, /* a farm does not tell how much of it we shall get */
    LAST_PATIENCE_SECONDS = 30,
    PROGRAM_BYTES = 1 << 30,
};

static bool init(struct qf_executor *executor, struct qf_error *error)
{
    return qf_slurm_options_check(executor->slurm, error) && qf_slurm_find_tools(error);
}

static size_t count_slots(const struct qf_executor *executor, uint64_t memory_bytes)
{
    (void)memory_bytes;
    return executor->jobs ? executor->jobs : USUAL_SLOTS;
}

static size_t count_timing_tasks(const struct qf_executor *executor, size_t points)
{
    return (points + executor->slurm->points_per_job - 1) / executor->slurm->points_per_job;
}

/* A node checks the sum, so that the results of two builds are never mixed. */
static bool identify_program(struct qf_slurm_run *run, struct qf_error *error)
{
    const char *given = run->work->program;
    g_autoptr(GBytes) bytes = qf_file_read(given ? given : "/proc/self/exe", PROGRAM_BYTES, error);
    if (!bytes) {
        return false;
    }
    run->checksum = g_compute_checksum_for_bytes(G_CHECKSUM_SHA256, bytes);
    run->program =
        given ? g_canonicalize_filename(given, NULL) : g_file_read_link("/proc/self/exe", NULL);
    if (!run->program || access(run->program, X_OK) != 0) {
        qf_fail(error, "the program was removed or replaced while it ran, so no node can run it");
        return qf_hint(error, QF_TASK_KEPT_HINT);
    }
    return true;
}

/* Cancels the jobs that we gave up, and any that sbatch made though it seemed to fail. */
static size_t cancel_strays(struct qf_slurm_run *run, const struct qf_slurm_queue *queue)
{
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    for (unsigned i = 0; i < run->arrays->len; i++) {
        const struct qf_slurm_array *array = run->arrays->pdata[i];
        g_hash_table_add(seen, GUINT_TO_POINTER(array->job));
    }
    size_t strays = 0;
    for (unsigned i = 0; i < queue->rows->len; i++) {
        const struct qf_slurm_row *row = queue->rows->pdata[i];
        if (row->is_live && g_hash_table_add(seen, GUINT_TO_POINTER(row->job))) {
            qf_slurm_cancel(&run->client, row->job);
            strays++;
        }
    }
    return strays;
}

/* Nothing is submitted while a stray lives, so that no task runs twice at once. */
static bool take_turn(struct qf_slurm_run *run, bool *is_over, struct qf_error *error)
{
    struct qf_slurm_queue queue;
    enum qf_slurm_answer answer = qf_slurm_list(&run->client, &queue, error);
    bool sound = answer != QF_SLURM_FAILED;
    if (answer == QF_SLURM_DONE) {
        sound = qf_slurm_run_review(run, &queue, error);
        if (sound && cancel_strays(run, &queue) == 0) {
            *is_over = run->current == run->work->batch_count;
            sound = qf_slurm_run_submit(run, error);
        }
    }
    qf_slurm_queue_release(&queue);
    return sound;
}

static bool see_through(struct qf_slurm_run *run, struct qf_error *error)
{
    int64_t started_us = g_get_monotonic_time();
    for (bool is_over = false; !qf_interrupt_is_pending();
         qf_slurm_pause(&run->client, started_us)) {
        if (!take_turn(run, &is_over, error)) {
            return false;
        }
        if (is_over) {
            qf_slurm_folder_refresh(&run->folder);
            return true;
        }
    }
    return qf_fail(error, "interrupted");
}

static bool learn_limits(struct qf_slurm_run *run, struct qf_error *error)
{
    int64_t started_us = g_get_monotonic_time();
    enum qf_slurm_answer answer;
    while ((answer = qf_slurm_ask_limits(&run->client, &run->limits, error)) == QF_SLURM_SILENT) {
        qf_slurm_pause(&run->client, started_us);
    }
    return answer == QF_SLURM_DONE;
}

/* If jobs may be left, so is the run's folder, by which the next qflex finds them. */
static void wind_up(struct qf_slurm_run *run, bool succeeded)
{
    struct qf_error fault;
    run->client.tick = NULL;
    run->client.patience_seconds = MIN(run->client.patience_seconds, LAST_PATIENCE_SECONDS);
    if (!succeeded && !qf_slurm_cancel_all(&run->client, &fault)) {
        qf_warn("jobs may be left in Slurm; the next qflex on this folder ends them, as does "
                "'scancel --name=%s': %s",
                run->folder.name, fault.message);
    } else if (!qf_slurm_folder_remove(&run->folder, &fault)) {
        qf_say("slurm: %s", fault.message);
    }
}

static bool run_in_folder(struct qf_slurm_run *run, struct qf_error *error)
{
    qf_interrupt_defer();
    bool succeeded =
        qf_slurm_folder_make(&run->folder, run->work->folder, run->work->batch_count, error);
    if (succeeded) {
        run->client.name = run->folder.name;
        succeeded = see_through(run, error);
        wind_up(run, succeeded);
    }
    qf_slurm_folder_release(&run->folder);
    if (qf_interrupt_is_pending()) {
        qf_progress_clear();
    }
    qf_interrupt_resume();
    return succeeded;
}

static bool execute(const struct qf_executor *executor, const struct qf_work *work,
                    struct qf_error *error)
{
    g_autoptr(GPtrArray) tasks = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GPtrArray) arrays = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GHashTable) said = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    size_t most_tasks = 0;
    for (size_t i = 0; i < work->batch_count; i++) {
        g_ptr_array_add(tasks, g_new0(struct qf_slurm_task, work->batches[i].tasks));
        most_tasks = MAX(most_tasks, work->batches[i].tasks);
    }
    struct qf_slurm_run run = {
        .work = work,
        .options = executor->slurm,
        .jobs = executor->jobs,
        .client = {.user = getuid(),
                   .patience_seconds = executor->slurm->controller_wait_seconds,
                   .tick = work->tick,
                   .context = work->context},
        .tasks = (struct qf_slurm_task **)tasks->pdata,
        .arrays = arrays,
        .room = most_tasks,
        .said = said};
    struct qf_error fault = {0}; /* also holds the setbacks that we get over */
    bool succeeded =
        identify_program(&run, &fault) && learn_limits(&run, &fault) && run_in_folder(&run, &fault);
    if (!succeeded) {
        *error = fault;
    }
    g_free(run.program);
    g_free(run.checksum);
    return succeeded;
}

const struct qf_executor_ops qf_slurm_executor = {
    .name = "slurm",
    .init = init,
    .slots = count_slots,
    .timing_tasks = count_timing_tasks,
    .execute = execute,
    .end_orphans = qf_slurm_end_orphans,
};
