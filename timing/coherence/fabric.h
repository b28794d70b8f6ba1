/* What carries any protocol's messages: between tiles over the mesh, and to memory and back. */
#ifndef QF_TIMING_COHERENCE_FABRIC_H
#define QF_TIMING_COHERENCE_FABRIC_H

#include <glib.h>
#include <string.h>

#include "base/event-queue.h"
#include "base/inline.h"
#include "timing/coherence/controller.h"
#include "timing/counters.h"
#include "timing/hypervisor/hypervisor.h"
#include "timing/memory/memory.h"
#include "timing/network/mesh.h"
#include "uarch/target.h"

enum { QF_HEADER_BYTES = 8, QF_SAME_TILE_CYCLES = 1, QF_MESSAGES_IN_CHUNK = 128 };

struct qf_message {
    struct qf_timer event;
    void (*deliver)(struct qf_timer *event);
    struct qf_fabric *fabric;
    struct qf_message *next; /* for the list of whoever holds the message */
    uint64_t line;
    uint32_t value;
    uint8_t from_tile, to_tile;
    bool has_data;
    uint8_t network; /* enum qf_virtual_network, set by the protocol; the fabric sets memory's */
    /* The rest is the protocol's. */
    uint8_t type;
    uint8_t cache; /* the L1 that it is for, or that sent it to the L2 */
    union {
        uint8_t acks;
        uint8_t tokens;
    };
    bool dirty;
    uint8_t requester;   /* the L1 whose request it serves */
    uint8_t transaction; /* the id of that request there */
    bool owner;          /* whether the owner token is among the tokens */
    uint8_t cause;
    uint32_t slot; /* at the home: the line's, or in a request the first of its set */
};

#define QF_PROBE_DROP UINT64_MAX

/* Lets a test watch a protocol, and disturb it. */
struct qf_probe {
    /*
     * Sees each message as it is sent, and a multicast once for each tile. It may change it, and
     * returns cycles to add to its journey, or QF_PROBE_DROP.
     */
    uint64_t (*intercept)(void *context, struct qf_message *message);
    void (*transition)(void *context, const struct qf_controller *controller, unsigned state,
                       unsigned event);
    void *context;
};

struct qf_fabric {
    struct qf_event_queue *queue;
    const struct qf_probe *probe;     /* NULL outside tests */
    void *protocol;                   /* for `deliver` to find */
    struct qf_hypervisor *hypervisor; /* NULL if one guest has the chip, with no hypervisor */
    struct qf_mesh *mesh;
    struct qf_message *spare;
    unsigned flits[2]; /* without data, and with */
    unsigned tiles;
    struct qf_timing_counters *counters;

    const struct qf_memory_ops *memory_ops;
    void *memory;
    uint8_t controller_tiles[QF_MAX_CORES];
    GHashTable *memory_values; /* by line; NULL until a value other than 0 is written */
    GPtrArray *chunks;
    /* For every message's event. The protocol may set it before the first. */
    void (*prefetch)(const struct qf_timer *event);
    struct qf_target target;
};

void qf_fabric_init(struct qf_fabric *fabric, const struct qf_target *target,
                    struct qf_event_queue *queue, struct qf_timing_counters *counters);
void qf_fabric_release(struct qf_fabric *fabric);

/* A bit for each tile whose L1s may hold the line. */
static inline uint64_t qf_fabric_peers(const struct qf_fabric *fabric, uint64_t line)
{
    return fabric->hypervisor
               ? qf_hypervisor_peers(fabric->hypervisor, (unsigned)(line % fabric->tiles))
               : UINT64_MAX >> (QF_MAX_CORES - fabric->tiles);
}

QF_COLD void qf_fabric_add_spares(struct qf_fabric *fabric);

/* A blank message. Whoever it is delivered to recycles it. */
static inline struct qf_message *qf_fabric_message(struct qf_fabric *fabric, unsigned type,
                                                   uint64_t line)
{
    if (G_UNLIKELY(!fabric->spare)) {
        qf_fabric_add_spares(fabric);
    }
    struct qf_message *message = fabric->spare;
    fabric->spare = message->next;
    message->line = line;
    memset(&message->value, 0, sizeof *message - offsetof(struct qf_message, value));
    message->type = (uint8_t)type;
    return message;
}

static inline void qf_message_recycle(struct qf_message *message)
{
    message->next = message->fabric->spare;
    message->fabric->spare = message;
}

static inline void qf_message_add_data(struct qf_message *message, uint32_t value)
{
    message->has_data = true;
    message->value = value;
}

/* Calls `deliver` when the message has arrived and `lookup_cycles` more have passed. */
void qf_message_send(struct qf_message *message, unsigned from_tile, unsigned to_tile,
                     uint64_t lookup_cycles);

/*
 * Books a message's way to each tile that has a bit in `tiles`, and sets arrivals[tile]. It returns
 * those bits, but for any that a probe dropped. Nothing is delivered: the caller keeps the message,
 * and gives qf_message_arrive a copy for each tile where there is something to do.
 */
uint64_t qf_message_multicast(struct qf_message *message, unsigned from_tile, uint64_t tiles,
                              uint64_t *arrivals);

static inline void qf_message_arrive(struct qf_message *message, unsigned tile, uint64_t cycle)
{
    message->to_tile = (uint8_t)tile;
    message->event.fire = message->deliver;
    qf_event_queue_schedule(message->fabric->queue, &message->event, cycle);
}

/*
 * Sends it to its line's memory controller: a write if it has data, and otherwise a read. The same
 * message comes back to `deliver` on `tile`, with data if it was a read. A read sees a write only
 * if it is sent after that write has come back.
 */
void qf_message_send_to_memory(struct qf_message *message, unsigned tile);

/* The rare half of qf_fabric_transition: it tells the probe, and stops if there is no transition.
 */
QF_COLD void qf_fabric_check(const struct qf_fabric *fabric, const struct qf_controller *controller,
                             unsigned tile, uint64_t line, unsigned state, unsigned event);

/* The transition to take. If there is none, the program stops. */
static inline struct qf_transition qf_fabric_transition(const struct qf_fabric *fabric,
                                                        const struct qf_controller *controller,
                                                        unsigned tile, uint64_t line,
                                                        unsigned state, unsigned event)
{
    struct qf_transition transition = controller->table[state][event];
    if (G_UNLIKELY(fabric->probe || !transition.actions)) {
        qf_fabric_check(fabric, controller, tile, line, state, event);
    }
    return transition;
}

#endif
