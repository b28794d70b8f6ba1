#include "qflex/executor/slurm-queue.h"

#include <stdlib.h>
#include <sys/wait.h>

enum { JOB, INDICES, STATE, EXIT_CODE, NODE, REASON, FIELDS };
enum { LAST_INDEX = 4000000 }; /* that Slurm allows */

static const char *const final_states[] = {"COMPLETED",     "FAILED",    "CANCELLED", "TIMEOUT",
                                           "OUT_OF_MEMORY", "NODE_FAIL", "PREEMPTED", "BOOT_FAIL",
                                           "DEADLINE",      "REVOKED",   NULL};

static gpointer key_of(uint32_t job, size_t index)
{
    return GSIZE_TO_POINTER((size_t)job << 32 | index);
}

/* Versions of Slurm differ: it is either as waitpid gives it, or "STATUS:SIGNAL". */
static int parse_status(const char *text)
{
    char *end;
    int first = (int)strtol(text, &end, 10);
    int number = *end == ':' ? (int)strtol(end + 1, NULL, 10) : WTERMSIG(first);
    return number ? 128 + number : *end == ':' ? first : WEXITSTATUS(first);
}

/* As in "3", "0-4,7,9-15:2%8", where 2 is a step and 8 a throttle, or "N/A", which reads as 0. */
static void add_tasks(struct qf_slurm_queue *queue, struct qf_slurm_row *row, char *indices)
{
    for (char *at = indices;; at++) {
        size_t first = strtoul(at, &at, 10);
        size_t last = *at == '-' ? strtoul(at + 1, &at, 10) : first;
        size_t step = *at == ':' ? strtoul(at + 1, &at, 10) : 1;
        for (size_t index = first; index <= MIN(last, LAST_INDEX); index += MAX(step, 1)) {
            const struct qf_slurm_row *other = qf_slurm_queue_find(queue, row->job, index);
            if (!other || row->is_live) {
                g_hash_table_insert(queue->tasks, key_of(row->job, index), row);
            }
            queue->live_tasks += row->is_live;
        }
        if (*at != ',') {
            return;
        }
    }
}

void qf_slurm_queue_parse(struct qf_slurm_queue *queue, const char *text)
{
    *queue = (struct qf_slurm_queue){.rows = g_ptr_array_new_with_free_func(g_free),
                                     .tasks = g_hash_table_new(NULL, NULL),
                                     .words = g_string_chunk_new(256)};
    g_auto(GStrv) lines = g_strsplit(text, "\n", -1);
    for (char **line = lines; *line; line++) {
        g_auto(GStrv) fields = g_strsplit(*line, "|", -1);
        guint64 job;
        if (g_strv_length(fields) < FIELDS ||
            !g_ascii_string_to_unsigned(g_strstrip(fields[JOB]), 10, 1, UINT32_MAX, &job, NULL)) {
            continue;
        }
        struct qf_slurm_row *row = g_new(struct qf_slurm_row, 1);
        *row = (struct qf_slurm_row){
            .job = (uint32_t)job,
            .state = g_string_chunk_insert_const(queue->words, g_strstrip(fields[STATE])),
            .node = g_string_chunk_insert_const(queue->words, g_strstrip(fields[NODE])),
            .reason = g_string_chunk_insert_const(queue->words, g_strstrip(fields[REASON])),
            .status = parse_status(fields[EXIT_CODE])};
        row->is_live = !g_strv_contains(final_states, row->state);
        g_ptr_array_add(queue->rows, row);
        add_tasks(queue, row, fields[INDICES]);
    }
}

void qf_slurm_queue_release(struct qf_slurm_queue *queue)
{
    g_ptr_array_unref(queue->rows);
    g_hash_table_unref(queue->tasks);
    g_string_chunk_free(queue->words);
}

const struct qf_slurm_row *qf_slurm_queue_find(const struct qf_slurm_queue *queue, uint32_t job,
                                               size_t index)
{
    return g_hash_table_lookup(queue->tasks, key_of(job, index));
}
