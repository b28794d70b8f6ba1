/*
 * Memory with one latency. Each controller starts accesses in order of arrival, one in every
 * line_interval. With no banks or rows, it is too slow for streams and too fast for conflicts.
 */
#include <glib.h>

#include "timing/memory/bus-meter.h"
#include "timing/memory/memory.h"

struct fixed_controller {
    struct qf_bus_meter bus;
    unsigned tile;
    struct qf_timing_counters *counters;
};

struct fixed_memory {
    struct qf_event_queue *queue;
    uint64_t latency_cycles, interval_cycles;
    unsigned controller_count;
    struct fixed_controller controllers[QF_MAX_CORES];
};

static void *fixed_create(const struct qf_target *target, struct qf_event_queue *queue)
{
    struct fixed_memory *memory = g_new0(struct fixed_memory, 1);
    memory->queue = queue;
    memory->latency_cycles = qf_target_cycles(target, target->memory.latency);
    memory->interval_cycles = target->memory.line_interval;
    memory->controller_count = (unsigned)target->memory.controllers;
    for (unsigned i = 0; i < memory->controller_count; i++) {
        memory->controllers[i].tile = qf_memory_controller_tile(target, i);
    }
    return memory;
}

static void fixed_access(void *model, unsigned controller, uint64_t line, bool write,
                         struct qf_timer *done)
{
    (void)line;
    struct fixed_memory *memory = model;
    struct qf_timing_counters *counters = memory->controllers[controller].counters;
    uint64_t now = memory->queue->now;
    uint64_t cycle = qf_bus_meter_book(&memory->controllers[controller].bus, now,
                                       memory->interval_cycles, &counters->dram_busy_cycles);
    if (write) {
        counters->dram_writes++;
    } else {
        cycle += memory->latency_cycles;
        counters->dram_reads++;
        counters->dram_read_cycles += cycle - now;
    }
    qf_event_queue_schedule(memory->queue, done, cycle);
}

static void fixed_count_into(void *model, struct qf_timing_counters *counters)
{
    struct fixed_memory *memory = model;
    for (unsigned i = 0; i < memory->controller_count; i++) {
        memory->controllers[i].counters = &counters[memory->controllers[i].tile];
    }
}

static void fixed_update_counters(void *model)
{
    struct fixed_memory *memory = model;
    for (unsigned i = 0; i < memory->controller_count; i++) {
        struct fixed_controller *controller = &memory->controllers[i];
        qf_bus_meter_update(&controller->bus, memory->queue->now,
                            &controller->counters->dram_busy_cycles);
    }
}

const struct qf_memory_ops qf_fixed_memory = {.create = fixed_create,
                                              .destroy = g_free,
                                              .access = fixed_access,
                                              .count_into = fixed_count_into,
                                              .update_counters = fixed_update_counters};
