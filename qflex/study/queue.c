#include "qflex/study/queue.h"

#include "qflex/study/unit.h"
#include "sampler/early-stop.h"
#include "sampler/plan.h"

struct qf_turns qf_first_turns(const struct qf_recipe *recipe, size_t points)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    return (struct qf_turns){
        0, sampling->early_stop
               ? qf_early_stop_first_size(points, sampling->confidence, sampling->error)
               : points};
}

static int by_key(const void *left, const void *right, void *context)
{
    const uint64_t *keys = context;
    uint64_t a = keys[*(const size_t *)left], b = keys[*(const size_t *)right];
    return (a > b) - (a < b);
}

static void shuffle(struct qf_queue *queue, uint64_t seed)
{
    size_t count = queue->library->count;
    g_autofree uint64_t *keys = g_new(uint64_t, count);
    for (size_t i = 0; i < count; i++) {
        keys[i] = qf_plan_shuffle_key(seed, qf_unit_name(queue->library, i));
    }
    qsort_r(queue->indices, count, sizeof *queue->indices, by_key, keys);
}

void qf_queue_init(struct qf_queue *queue, const struct qf_library *library,
                   const struct qf_recipe *recipe)
{
    *queue = (struct qf_queue){library, recipe->sampling.early_stop, g_new(size_t, library->count)};
    for (size_t i = 0; i < library->count; i++) {
        queue->indices[i] = i;
    }
    if (queue->is_shuffled) {
        shuffle(queue, recipe->sampling.seed);
    }
}

void qf_queue_release(struct qf_queue *queue)
{
    g_clear_pointer(&queue->indices, g_free);
}

/* Unshuffled, points go by name: those just added lie at every other place, but have names in a
 * row.
 */
size_t qf_queue_task_of(const struct qf_queue *queue, size_t turn, size_t tasks)
{
    return (queue->is_shuffled ? turn : qf_unit_name(queue->library, turn)) % tasks;
}

static int by_value(const void *left, const void *right)
{
    size_t a = *(const size_t *)left, b = *(const size_t *)right;
    return (a > b) - (a < b);
}

size_t *qf_queue_head(const struct qf_queue *queue, size_t count)
{
    size_t *indices = g_memdup2(queue->indices, count * sizeof *indices);
    qsort(indices, count, sizeof *indices, by_value);
    return indices;
}
