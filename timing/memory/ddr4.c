#include "timing/memory/ddr4.h"

#include <glib.h>
#include <xxhash.h>

#include "timing/memory/bus-meter.h"
#include "timing/memory/ddr4-scheduler.h"
#include "uarch/ddr4.h"

enum { ACCESSES_IN_CHUNK = 128 };

struct access {
    struct qf_ddr4_request request;
    struct qf_timer *done;
    uint64_t arrived_at; /* a core cycle */
};

struct controller {
    struct qf_timer wake; /* pending while there is a command to issue */
    struct ddr4_memory *memory;
    struct qf_ddr4_channel channel;
    struct qf_ddr4_scheduler *scheduler;
    struct qf_ddr4_list outside[2]; /* reads and writes that wait for room */
    uint64_t origin;                /* the DRAM cycle that begins with core cycle 0 */
    struct qf_bus_meter bus;
    uint64_t bus_remainder; /* a fraction of a core cycle, over ddr4.clock */
    struct qf_timing_counters *counters;
};

struct ddr4_memory {
    struct qf_target target;
    struct qf_event_queue *queue;
    uint64_t added_cycles; /* ddr4.controller_latency */
    struct qf_ddr4_request *spare;
    GPtrArray *chunks;
    struct controller controllers[];
};

/* The first DRAM cycle that begins after the present core cycle does. */
static uint64_t next_dram_cycle(const struct controller *controller)
{
    const struct ddr4_memory *memory = controller->memory;
    unsigned __int128 scaled = (unsigned __int128)memory->queue->now * memory->target.ddr4.clock;
    return controller->origin + (uint64_t)(scaled / memory->target.frequency) + 1;
}

/* The first core cycle that begins with a DRAM cycle, or after it does. */
static uint64_t core_cycle_of(const struct controller *controller, uint64_t dram_cycle)
{
    const struct qf_target *target = &controller->memory->target;
    unsigned __int128 scaled =
        (unsigned __int128)(dram_cycle - controller->origin) * target->frequency;
    return (uint64_t)((scaled + target->ddr4.clock - 1) / target->ddr4.clock);
}

static void recycle(struct ddr4_memory *memory, struct access *access)
{
    access->request.next = memory->spare;
    memory->spare = &access->request;
}

static struct access *access_of(struct qf_ddr4_request *request)
{
    return QF_CONTAINER_OF(request, struct access, request);
}

static struct access *take_spare(struct ddr4_memory *memory)
{
    if (memory->spare) {
        struct access *access = access_of(memory->spare);
        memory->spare = access->request.next;
        return access;
    }
    struct access *chunk = g_new(struct access, ACCESSES_IN_CHUNK);
    g_ptr_array_add(memory->chunks, chunk);
    for (unsigned i = 1; i < ACCESSES_IN_CHUNK; i++) {
        recycle(memory, &chunk[i]);
    }
    return chunk;
}

static void answer_read(struct controller *controller, const struct access *access,
                        uint64_t dram_cycle)
{
    uint64_t cycle = core_cycle_of(controller, dram_cycle) + controller->memory->added_cycles;
    controller->counters->dram_reads++;
    controller->counters->dram_read_cycles += cycle - access->arrived_at;
    qf_event_queue_schedule(controller->memory->queue, access->done, cycle);
}

/*
 * The write buffer serves a read of a line that it holds, and absorbs a write to one. Such a read
 * still pays for the PHY, which is a little slow.
 */
static void admit(struct controller *controller, struct access *access, uint64_t dram_cycle)
{
    struct ddr4_memory *memory = controller->memory;
    bool buffered = qf_ddr4_scheduler_holds_write(controller->scheduler, access->request.line);
    if (access->request.write) {
        qf_event_queue_schedule(memory->queue, access->done, memory->queue->now);
    } else if (buffered) {
        answer_read(controller, access, dram_cycle);
    }
    if (buffered) {
        recycle(memory, access);
    } else {
        qf_ddr4_scheduler_add(controller->scheduler, &access->request, dram_cycle);
    }
}

static void admit_while_room(struct controller *controller, bool write, uint64_t dram_cycle)
{
    struct qf_ddr4_list *outside = &controller->outside[write];
    while (outside->first && qf_ddr4_scheduler_has_room(controller->scheduler, write)) {
        struct access *access = access_of(outside->first);
        outside->first = access->request.next;
        admit(controller, access, dram_cycle);
    }
}

/* A burst is counted from its command on, and so a little before it is on the bus. */
static void count_burst(struct controller *controller, const struct qf_ddr4_request *request)
{
    const struct ddr4_memory *memory = controller->memory;
    struct qf_timing_counters *counters = controller->counters;
    uint64_t scaled = controller->bus_remainder + QF_DDR4_BURST_CYCLES * memory->target.frequency;
    controller->bus_remainder = scaled % memory->target.ddr4.clock;
    qf_bus_meter_book(&controller->bus, memory->queue->now, scaled / memory->target.ddr4.clock,
                      &counters->dram_busy_cycles);
    counters->dram_writes += request->write;
    counters->dram_refresh_waits += request->met_refresh;
    if (request->first_command == QF_DDR4_PRECHARGE) {
        counters->dram_row_conflicts++;
    } else if (request->first_command == QF_DDR4_ACTIVATE) {
        counters->dram_row_misses++;
    } else {
        counters->dram_row_hits++;
    }
}

static void issue_before(struct controller *controller, uint64_t end)
{
    for (uint64_t cycle; (cycle = qf_ddr4_scheduler_next(controller->scheduler)) < end;) {
        struct qf_ddr4_request *served = qf_ddr4_scheduler_issue(controller->scheduler);
        if (!served) {
            continue;
        }
        bool write = served->write;
        count_burst(controller, served);
        if (!write) {
            answer_read(controller, access_of(served), controller->channel.data_end);
        }
        recycle(controller->memory, access_of(served));
        admit_while_room(controller, write, cycle + 1);
    }
}

static void set_wake(struct controller *controller)
{
    struct qf_event_queue *queue = controller->memory->queue;
    uint64_t next = qf_ddr4_scheduler_next(controller->scheduler);
    qf_event_queue_cancel(queue, &controller->wake);
    if (next != QF_NEVER) {
        qf_event_queue_schedule(queue, &controller->wake, core_cycle_of(controller, next));
    }
}

static void wake(struct qf_timer *event)
{
    struct controller *controller = QF_CONTAINER_OF(event, struct controller, wake);
    issue_before(controller, next_dram_cycle(controller));
    set_wake(controller);
}

static void ddr4_access(void *model, unsigned index, uint64_t line, bool write,
                        struct qf_timer *done)
{
    struct ddr4_memory *memory = model;
    struct controller *controller = &memory->controllers[index];
    uint64_t dram_cycle = next_dram_cycle(controller);
    issue_before(controller,
                 dram_cycle); /* so the order of this core cycle's events is no matter */
    struct access *access = take_spare(memory);
    *access = (struct access){{.line = line, .write = write}, done, memory->queue->now};
    qf_ddr4_list_append(&controller->outside[write], &access->request);
    admit_while_room(controller, write, dram_cycle);
    set_wake(controller);
}

static void *ddr4_create(const struct qf_target *target, struct qf_event_queue *queue)
{
    struct ddr4_memory *memory =
        g_malloc0(sizeof *memory + target->memory.controllers * sizeof(struct controller));
    memory->target = *target;
    memory->queue = queue;
    memory->added_cycles = qf_target_cycles(target, target->ddr4.controller_latency);
    memory->chunks = g_ptr_array_new_with_free_func(g_free);
    for (unsigned i = 0; i < target->memory.controllers; i++) {
        struct controller *controller = &memory->controllers[i];
        controller->wake.fire = wake;
        controller->memory = memory;
        qf_ddr4_channel_init(&controller->channel, &memory->target);
        controller->scheduler = qf_ddr4_scheduler_new(&controller->channel);
    }
    return memory;
}

static void ddr4_destroy(void *model)
{
    struct ddr4_memory *memory = model;
    for (unsigned i = 0; i < memory->target.memory.controllers; i++) {
        qf_ddr4_scheduler_free(memory->controllers[i].scheduler);
        qf_ddr4_channel_release(&memory->controllers[i].channel);
    }
    g_ptr_array_unref(memory->chunks);
    g_free(memory);
}

static void ddr4_count_into(void *model, struct qf_timing_counters *counters)
{
    struct ddr4_memory *memory = model;
    for (unsigned i = 0; i < memory->target.memory.controllers; i++) {
        memory->controllers[i].counters = &counters[qf_memory_controller_tile(&memory->target, i)];
    }
}

static void ddr4_update_counters(void *model)
{
    struct ddr4_memory *memory = model;
    for (unsigned i = 0; i < memory->target.memory.controllers; i++) {
        struct controller *controller = &memory->controllers[i];
        qf_bus_meter_update(&controller->bus, memory->queue->now,
                            &controller->counters->dram_busy_cycles);
    }
}

/*
 * Each channel has been idle for one interval and a part of the next, so a refresh may be under way
 * at once. The part is a fraction, which keeps its place in the interval when tREFI changes.
 */
static void ddr4_set_phase(void *model, uint64_t seed)
{
    struct ddr4_memory *memory = model;
    uint64_t trefi = memory->target.ddr4.trefi;
    for (unsigned i = 0; i < memory->target.memory.controllers; i++) {
        uint64_t fraction = XXH3_64bits_withSeed(&(uint8_t){(uint8_t)i}, 1, seed);
        memory->controllers[i].origin =
            trefi + (uint64_t)((unsigned __int128)fraction * trefi >> 64);
    }
}

const struct qf_memory_ops qf_ddr4_memory = {.create = ddr4_create,
                                             .destroy = ddr4_destroy,
                                             .access = ddr4_access,
                                             .count_into = ddr4_count_into,
                                             .update_counters = ddr4_update_counters,
                                             .set_phase = ddr4_set_phase};

void qf_ddr4_watch(void *memory, unsigned controller, struct qf_ddr4_watcher watcher)
{
    ((struct ddr4_memory *)memory)->controllers[controller].channel.watcher = watcher;
}
