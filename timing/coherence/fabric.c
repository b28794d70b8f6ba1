#include "timing/coherence/fabric.h"

#include <inttypes.h>

#include "base/error.h"

void qf_fabric_init(struct qf_fabric *fabric, const struct qf_target *target,
                    struct qf_event_queue *queue, struct qf_timing_counters *counters)
{
    *fabric = (struct qf_fabric){.target = *target,
                                 .tiles = qf_target_cores(target),
                                 .queue = queue,
                                 .counters = counters,
                                 .mesh = qf_mesh_new(target),
                                 .memory_ops = qf_memory_ops_for(target),
                                 .chunks = g_ptr_array_new_with_free_func(g_free)};
    qf_mesh_count_into(fabric->mesh, counters);
    fabric->flits[false] = qf_mesh_flits(fabric->mesh, QF_HEADER_BYTES);
    fabric->flits[true] = qf_mesh_flits(fabric->mesh, QF_HEADER_BYTES + QF_LINE_BYTES);
    fabric->memory = fabric->memory_ops->create(target, queue);
    fabric->memory_ops->count_into(fabric->memory, counters);
    for (unsigned i = 0; i < target->memory.controllers; i++) {
        fabric->controller_tiles[i] = (uint8_t)qf_memory_controller_tile(target, i);
    }
}

void qf_fabric_release(struct qf_fabric *fabric)
{
    qf_mesh_free(fabric->mesh);
    fabric->memory_ops->destroy(fabric->memory);
    if (fabric->memory_values) {
        g_hash_table_unref(fabric->memory_values);
    }
    g_ptr_array_unref(fabric->chunks);
}

void qf_fabric_add_spares(struct qf_fabric *fabric)
{
    struct qf_message *chunk = g_new0(struct qf_message, QF_MESSAGES_IN_CHUNK);
    g_ptr_array_add(fabric->chunks, chunk);
    for (unsigned i = 0; i < QF_MESSAGES_IN_CHUNK; i++) {
        chunk[i].fabric = fabric;
        chunk[i].event.prefetch = fabric->prefetch;
        qf_message_recycle(&chunk[i]);
    }
}

static QF_COLD uint64_t intercept(struct qf_message *message)
{
    const struct qf_probe *probe = message->fabric->probe;
    return probe->intercept(probe->context, message);
}

static QF_ALWAYS_INLINE void carry(struct qf_message *message, unsigned from_tile, unsigned to_tile,
                                   uint64_t lookup_cycles)
{
    struct qf_fabric *fabric = message->fabric;
    message->from_tile = (uint8_t)from_tile;
    message->to_tile = (uint8_t)to_tile;
    uint64_t arrival = fabric->queue->now + QF_SAME_TILE_CYCLES;
    if (from_tile != to_tile) {
        arrival = qf_mesh_send_on(fabric->mesh, message->network, from_tile, to_tile,
                                  fabric->flits[message->has_data], fabric->queue->now);
    }
    if (G_UNLIKELY(message->fabric->probe)) {
        uint64_t delay = intercept(message);
        if (delay == QF_PROBE_DROP) {
            qf_message_recycle(message);
            return;
        }
        arrival += delay;
    }
    qf_event_queue_schedule(message->fabric->queue, &message->event, arrival + lookup_cycles);
}

void qf_message_send(struct qf_message *message, unsigned from_tile, unsigned to_tile,
                     uint64_t lookup_cycles)
{
    message->event.fire = message->deliver;
    carry(message, from_tile, to_tile, lookup_cycles);
}

uint64_t qf_message_multicast(struct qf_message *message, unsigned from_tile, uint64_t tiles,
                              uint64_t *arrivals)
{
    struct qf_fabric *fabric = message->fabric;
    message->from_tile = (uint8_t)from_tile;
    arrivals[from_tile] = fabric->queue->now + QF_SAME_TILE_CYCLES;
    qf_mesh_multicast(fabric->mesh, message->network, from_tile,
                      tiles & ~(UINT64_C(1) << from_tile), fabric->flits[message->has_data],
                      fabric->queue->now, arrivals);
    for (uint64_t rest = G_UNLIKELY(fabric->probe) ? tiles : 0; rest; rest &= rest - 1) {
        message->to_tile = (uint8_t)__builtin_ctzll(rest);
        uint64_t delay = intercept(message);
        if (delay == QF_PROBE_DROP) {
            tiles &= ~(UINT64_C(1) << message->to_tile);
        } else {
            arrivals[message->to_tile] += delay;
        }
    }
    return tiles;
}

static uint32_t read_value(const struct qf_fabric *fabric, uint64_t line)
{
    return fabric->memory_values ? GPOINTER_TO_UINT(g_hash_table_lookup(fabric->memory_values,
                                                                        GSIZE_TO_POINTER(line)))
                                 : 0;
}

static void write_value(struct qf_fabric *fabric, uint64_t line, uint32_t value)
{
    if (value == read_value(fabric, line)) {
        return;
    }
    if (!fabric->memory_values) {
        fabric->memory_values = g_hash_table_new(NULL, NULL);
    }
    g_hash_table_insert(fabric->memory_values, GSIZE_TO_POINTER(line), GUINT_TO_POINTER(value));
}

static void leave_controller(struct qf_timer *event)
{
    struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    if (message->has_data) {
        write_value(message->fabric, message->line, message->value);
        message->has_data = false;
    } else {
        qf_message_add_data(message, read_value(message->fabric, message->line));
    }
    message->network = QF_NETWORK_RESPONSE;
    qf_message_send(message, message->to_tile, message->from_tile, 0);
}

static uint64_t physical_line(const struct qf_message *message)
{
    const struct qf_hypervisor *hypervisor = message->fabric->hypervisor;
    return hypervisor ? qf_hypervisor_to_physical(hypervisor, message->line) : message->line;
}

static void reach_controller(struct qf_timer *event)
{
    struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    struct qf_fabric *fabric = message->fabric;
    event->fire = leave_controller;
    uint64_t line = physical_line(message);
    fabric->memory_ops->access(fabric->memory, qf_memory_controller_of(&fabric->target, line), line,
                               message->has_data, event);
}

void qf_message_send_to_memory(struct qf_message *message, unsigned tile)
{
    const struct qf_fabric *fabric = message->fabric;
    unsigned controller = qf_memory_controller_of(&fabric->target, physical_line(message));
    message->event.fire = reach_controller;
    message->network = QF_NETWORK_REQUEST;
    carry(message, tile, fabric->controller_tiles[controller], 0);
}

void qf_fabric_check(const struct qf_fabric *fabric, const struct qf_controller *controller,
                     unsigned tile, uint64_t line, unsigned state, unsigned event)
{
    if (fabric->probe) {
        fabric->probe->transition(fabric->probe->context, controller, state, event);
    }
    if (controller->table[state][event].actions) {
        return;
    }
    qf_bug("cycle %" PRIu64 ", address 0x%" PRIx64
           ": the %s of tile %u has no transition from state %s on event %s",
           fabric->queue->now, line << QF_LINE_SHIFT, controller->name, tile,
           controller->state_names[state], controller->event_names[event]);
}
