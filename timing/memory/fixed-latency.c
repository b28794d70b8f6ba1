/*
 * Memory with one latency. Each controller starts accesses in order of arrival, one in every
 * line_interval. With no banks or rows, it is too slow for streams and too fast for conflicts.
 */
#include <glib.h>

#include "timing/memory/memory.h"

struct fixed_memory {
    struct qf_event_queue *queue;
    uint64_t latency_cycles, interval_cycles;
    uint64_t free_at[QF_MAX_CORES];
};

static void *fixed_create(const struct qf_target *target, struct qf_event_queue *queue)
{
    struct fixed_memory *memory = g_new0(struct fixed_memory, 1);
    memory->queue = queue;
    memory->latency_cycles = qf_target_cycles(target, target->memory.latency);
    memory->interval_cycles = target->memory.line_interval;
    return memory;
}

static void fixed_access(void *model, unsigned controller, uint64_t line, bool write,
                         struct qf_timer *done)
{
    (void)line;
    struct fixed_memory *memory = model;
    uint64_t start = MAX(memory->queue->now, memory->free_at[controller]);
    memory->free_at[controller] = start + memory->interval_cycles;
    qf_event_queue_schedule(memory->queue, done, write ? start : start + memory->latency_cycles);
}

static void fixed_count_into(void *model, struct qf_timing_counters *counters)
{
    (void)model;
    (void)counters;
}

const struct qf_memory_ops qf_fixed_memory = {fixed_create, g_free, fixed_access, fixed_count_into};
