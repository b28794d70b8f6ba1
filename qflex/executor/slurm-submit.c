/* Deals a run's tasks to job arrays, within the site's limits, and ties the arrays together. */
#include <inttypes.h>
#include <math.h>

#include "qflex/executor/slurm-run.h"
#include "qflex/executor/slurm-verdict.h"
#include "qflex/host/interrupt.h"
#include "qflex/host/paths.h"
#include "qflex/progress.h"

#define ADD(arguments, ...) g_ptr_array_add(arguments, g_strdup_printf(__VA_ARGS__))

/* The tasks for one array: those from `first` to before `end` that are yet to be submitted. */
struct share {
    size_t batch, first, end, count;
};

static bool is_due(const struct qf_slurm_task *task)
{
    return !task->is_done && !task->array;
}

static struct share next_share(const struct qf_slurm_run *run, size_t batch, size_t from)
{
    const struct qf_slurm_task *tasks = run->tasks[batch];
    size_t total = run->work->batches[batch].tasks;
    size_t most = MAX(MIN(run->limits.tasks, run->room), 1), span = MAX(run->limits.indices, 1);
    while (from < total && !is_due(&tasks[from])) {
        from++;
    }
    struct share share = {.batch = batch, .first = from, .end = from};
    while (share.end < MIN(total, from + span) && share.count < most) {
        share.count += is_due(&tasks[share.end++]);
    }
    return share;
}

static void add_indices(const struct qf_slurm_run *run, const struct share *share,
                        GPtrArray *arguments)
{
    const struct qf_slurm_task *tasks = run->tasks[share->batch] + share->first;
    size_t span = share->end - share->first;
    GString *option = g_string_new("--array");
    for (size_t i = 0; i < span; i++) {
        if (!is_due(&tasks[i])) {
            continue;
        }
        if (i == 0 || !is_due(&tasks[i - 1])) {
            g_string_append_printf(option, "%c%zu", i ? ',' : '=', i);
        } else if (i + 1 == span || !is_due(&tasks[i + 1])) {
            g_string_append_printf(option, "-%zu", i);
        }
    }
    if (run->jobs) {
        g_string_append_printf(option, "%%%u", run->jobs);
    }
    g_ptr_array_add(arguments, g_string_free(option, false));
}

/*
 * An array needs the batch before it to succeed. Slurm throttles each array by itself, so to keep
 * to -j it also waits for all but the latest arrays of its own batch.
 */
static void add_dependencies(const struct qf_slurm_run *run, const struct share *share,
                             GPtrArray *arguments)
{
    g_autoptr(GString) list = g_string_new(NULL);
    size_t at_once = MIN(share->count, run->jobs);
    for (unsigned i = run->arrays->len; i-- > 0;) {
        const struct qf_slurm_array *array = run->arrays->pdata[i];
        if (array->live > 0 && array->batch + 1 == share->batch) {
            g_string_append_printf(list, ",afterok:%" PRIu32, array->job);
        } else if (array->live > 0 && array->batch == share->batch) {
            at_once += MIN(array->live, run->jobs);
            if (at_once > run->jobs) {
                g_string_append_printf(list, ",afterany:%" PRIu32, array->job);
            }
        }
    }
    if (list->len > 0) {
        ADD(arguments, "--dependency=%s", list->str + 1);
        ADD(arguments, "--kill-on-invalid-dep=yes");
    }
}

static void add_script(const struct qf_slurm_run *run, const struct share *share,
                       GPtrArray *arguments)
{
    const struct qf_batch *batch = &run->work->batches[share->batch];
    g_ptr_array_add(arguments, qf_path_in_prefix(QF_SLURM_SCRIPT));
    ADD(arguments, "%s", run->folder.path);
    g_ptr_array_add(arguments, g_get_current_dir());
    ADD(arguments, "%.0f", ceil(run->options->file_wait_seconds));
    ADD(arguments, "%s", run->checksum);
    ADD(arguments, "%s", batch->name);
    ADD(arguments, "%zu", share->batch);
    ADD(arguments, "%zu", share->first);
    ADD(arguments, "%zu", batch->tasks);
    ADD(arguments, "%zu", share->batch ? batch[-1].tasks : 0);
    ADD(arguments, "%s", run->program);
    for (char **argument = batch->arguments; *argument; argument++) {
        ADD(arguments, "%s", *argument);
    }
}

static enum qf_slurm_answer submit_share(struct qf_slurm_run *run, const struct share *share,
                                         uint32_t *job, struct qf_error *error)
{
    g_autoptr(GPtrArray) arguments = g_ptr_array_new_with_free_func(g_free);
    /*
     * The script opens its own log. Slurm would read % and \ in the path, and on a node that lacks
     * the folder it would fail the job without saying why.
     */
    ADD(arguments, "--output=/dev/null");
    ADD(arguments, "--chdir=/");
    ADD(arguments, "--no-requeue"); /* we count the tries ourselves */
    qf_slurm_options_add(run->options, run->work->batches[share->batch].memory_bytes, arguments);
    ADD(arguments, "--ntasks=1"); /* harmless to lose, if the option before it lacks its value */
    if (run->limits.tasks > 0) {
        add_indices(run, share, arguments);
    }
    add_dependencies(run, share, arguments);
    add_script(run, share, arguments);
    g_ptr_array_add(arguments, NULL);
    return qf_slurm_submit(&run->client, (char **)arguments->pdata, job, error);
}

static void record(struct qf_slurm_run *run, const struct share *share, uint32_t job)
{
    struct qf_slurm_array *array = g_new(struct qf_slurm_array, 1);
    *array = (struct qf_slurm_array){.job = job,
                                     .batch = share->batch,
                                     .first_task = share->first,
                                     .open = share->count,
                                     .live = share->count};
    g_ptr_array_add(run->arrays, array);
    for (size_t i = share->first; i < share->end; i++) {
        struct qf_slurm_task *task = &run->tasks[share->batch][i];
        if (is_due(task)) {
            task->array = array;
            task->ended_us = 0;
        }
    }
    const struct qf_batch *batch = &run->work->batches[share->batch];
    qf_say("slurm: job %" PRIu32 " has %zu of %zu %s task%s", job, share->count, batch->tasks,
           batch->name, batch->tasks == 1 ? "" : "s");
    run->room = MAX(run->room, 2 * share->count);
}

/*
 * The limit on submitted jobs is not told, and others' jobs count too, so we feel for it. It is
 * worth waiting for half of our own tasks to end, rather than fill the queue with tiny arrays.
 */
static void make_do_with_less(struct qf_slurm_run *run, size_t refused)
{
    size_t live = 0;
    for (unsigned i = 0; i < run->arrays->len; i++) {
        live += ((const struct qf_slurm_array *)run->arrays->pdata[i])->live;
    }
    run->room = CLAMP(MAX(refused, live) / 2, 1, refused);
    if (g_hash_table_add(run->said, g_strdup("full"))) {
        qf_say("slurm: the queue takes no more jobs for now; submitting the rest as room is made");
    }
}

/* Whether Slurm can still see the earlier batches succeed, as far as we know. */
static bool may_be_depended_on(const struct qf_slurm_run *run, size_t batch)
{
    for (unsigned i = 0; i < run->arrays->len; i++) {
        const struct qf_slurm_array *array = run->arrays->pdata[i];
        if (array->batch < batch && array->open > 0 &&
            (array->is_spoilt || array->live < array->open)) {
            return false;
        }
    }
    return true;
}

static enum qf_slurm_answer submit_batch(struct qf_slurm_run *run, size_t batch,
                                         struct qf_error *error)
{
    for (struct share share = next_share(run, batch, 0); share.count > 0;
         share = next_share(run, batch, share.first)) {
        uint32_t job = 0;
        enum qf_slurm_answer answer =
            qf_interrupt_is_pending() ? QF_SLURM_SILENT : submit_share(run, &share, &job, error);
        if (answer == QF_SLURM_FULL) {
            make_do_with_less(run, share.count);
        } else if (answer == QF_SLURM_FAILED && !error->hint[0]) {
            qf_slurm_blame(error->message, error);
            qf_context(error, "Slurm refuses the %s jobs", run->work->batches[batch].name);
            error->status = QF_BAD_INPUT;
        }
        if (answer != QF_SLURM_DONE) {
            return answer;
        }
        record(run, &share, job);
    }
    return QF_SLURM_DONE;
}

bool qf_slurm_run_submit(struct qf_slurm_run *run, struct qf_error *error)
{
    enum qf_slurm_answer answer = QF_SLURM_DONE;
    for (size_t batch = run->current; answer == QF_SLURM_DONE && batch < run->work->batch_count &&
                                      may_be_depended_on(run, batch);
         batch++) {
        answer = submit_batch(run, batch, error);
    }
    return answer != QF_SLURM_FAILED;
}
