/* Holds a run's tasks against Slurm's list: which are done, which are lost, and which end the run.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "qflex/executor/slurm-run.h"
#include "qflex/executor/slurm-verdict.h"
#include "qflex/executor/task-log.h"
#include "qflex/progress.h"

static const struct qf_slurm_row *find_row(const struct qf_slurm_run *run,
                                           const struct qf_slurm_queue *queue, size_t batch,
                                           size_t task)
{
    const struct qf_slurm_array *array = run->tasks[batch][task].array;
    return qf_slurm_queue_find(queue, array->job, task - array->first_task);
}

static void count_live(struct qf_slurm_run *run, const struct qf_slurm_queue *queue)
{
    for (unsigned i = 0; i < run->arrays->len; i++) {
        ((struct qf_slurm_array *)run->arrays->pdata[i])->live = 0;
    }
    for (size_t batch = run->current; batch < run->work->batch_count; batch++) {
        for (size_t i = 0; i < run->work->batches[batch].tasks; i++) {
            struct qf_slurm_array *array = run->tasks[batch][i].array;
            const struct qf_slurm_row *row = array ? find_row(run, queue, batch, i) : NULL;
            if (row && row->is_live) {
                array->live++;
            }
        }
    }
}

static void forget_later_batches(struct qf_slurm_run *run)
{
    for (size_t batch = run->current + 1; batch < run->work->batch_count; batch++) {
        memset(run->tasks[batch], 0, run->work->batches[batch].tasks * sizeof **run->tasks);
    }
    for (unsigned i = run->arrays->len; i-- > 0;) {
        if (((const struct qf_slurm_array *)run->arrays->pdata[i])->batch > run->current) {
            g_ptr_array_remove_index(run->arrays, i);
        }
    }
}

/* Puts the task's name before a verdict's message. */
static void name_task(const struct qf_slurm_run *run, size_t index, const struct qf_slurm_row *row,
                      const char *log, struct qf_error *error)
{
    const struct qf_batch *batch = &run->work->batches[run->current];
    const struct qf_slurm_array *array = run->tasks[run->current][index].array;
    g_autoptr(GString) text = g_string_new(NULL);
    g_string_printf(text, "%s task %zu/%zu (job %" PRIu32, batch->name, index, batch->tasks,
                    array->job);
    if (run->limits.tasks > 0) {
        g_string_append_printf(text, "_%zu", index - array->first_task);
    }
    if (row && row->node[0]) {
        g_string_append_printf(text, " on %s", row->node);
    }
    if (log) {
        g_string_append_printf(text, ", log in %s", log);
    }
    g_string_append_printf(text, ") %s", error->message);
    g_strlcpy(error->message, text->str, sizeof error->message);
}

static bool review_waiting(struct qf_slurm_run *run, size_t index, const struct qf_slurm_row *row,
                           struct qf_error *error)
{
    static const char *const of_no_note[] = {"None", "Dependency", "DependencyNeverSatisfied",
                                             "JobArrayTaskLimit", NULL};
    if (strcmp(row->state, "PENDING") != 0 || g_strv_contains(of_no_note, row->reason) ||
        !g_hash_table_add(run->said, g_strdup(row->reason))) {
        return true;
    }
    if (!qf_slurm_reason_is_final(row->reason)) {
        qf_say("slurm: jobs wait in the queue (%s)", row->reason);
        return true;
    }
    qf_reject(error, "can never start: Slurm's reason is %s", row->reason);
    name_task(run, index, row, NULL, error);
    qf_slurm_blame(row->reason, error);
    return false;
}

static bool retry(struct qf_slurm_run *run, struct qf_slurm_task *task, struct qf_error *error)
{
    if (task->losses++ == run->options->retries) {
        return qf_context(error, "giving up after %u %s", task->losses,
                          task->losses == 1 ? "try" : "tries");
    }
    qf_say("slurm: %s; retry %u of %" PRIu64, error->message, task->losses, run->options->retries);
    task->array->is_spoilt = true;
    forget_later_batches(run);
    return true;
}

static enum qf_verdict judge(struct qf_slurm_run *run, struct qf_slurm_task *task,
                             const struct qf_slurm_row *row, const char *path,
                             struct qf_error *error)
{
    int64_t now = g_get_monotonic_time();
    task->ended_us = task->ended_us ? task->ended_us : now;
    bool has_waited =
        (double)(now - task->ended_us) >= run->options->file_wait_seconds * G_USEC_PER_SEC;
    int log = open(path, O_RDONLY | O_CLOEXEC);
    enum qf_verdict verdict = qf_slurm_judge(row, log, has_waited, error);
    if (log >= 0) {
        if (verdict != QF_VERDICT_UNSEEN) {
            qf_task_log_pass_warnings(log, run->said);
        }
        close(log);
    }
    return verdict;
}

static bool review_ended(struct qf_slurm_run *run, size_t index, const struct qf_slurm_row *row,
                         struct qf_error *error)
{
    struct qf_slurm_task *task = &run->tasks[run->current][index];
    g_autofree char *log = qf_slurm_folder_log(&run->folder, run->work->batches[run->current].name,
                                               index, task->array->job);
    enum qf_verdict verdict = judge(run, task, row, log, error);
    if (verdict == QF_VERDICT_UNSEEN) {
        return true;
    }
    task->is_done = verdict == QF_VERDICT_SUCCEEDED;
    if (!task->is_done) {
        g_autofree char *kept = qf_slurm_folder_keep_log(&run->folder, log);
        if (verdict != QF_VERDICT_OWN_ERROR) {
            name_task(run, index, row, kept, error);
        }
        if (verdict != QF_VERDICT_LOST || !retry(run, task, error)) {
            return false;
        }
    }
    task->array->open--;
    task->array = NULL;
    return true;
}

/* Only the current batch is judged: the jobs of later ones may have ended for its faults. */
bool qf_slurm_run_review(struct qf_slurm_run *run, const struct qf_slurm_queue *queue,
                         struct qf_error *error)
{
    count_live(run, queue);
    qf_slurm_folder_refresh(&run->folder);
    for (; run->current < run->work->batch_count; run->current++) {
        bool is_done = true;
        for (size_t i = 0; i < run->work->batches[run->current].tasks; i++) {
            const struct qf_slurm_task *task = &run->tasks[run->current][i];
            const struct qf_slurm_row *row =
                task->array ? find_row(run, queue, run->current, i) : NULL;
            if (task->array && !(row && row->is_live ? review_waiting(run, i, row, error)
                                                     : review_ended(run, i, row, error))) {
                return false;
            }
            is_done &= task->is_done;
        }
        if (!is_done) {
            break;
        }
    }
    return true;
}
