/*
 * The MOESI directory protocol: what its parts share. docs/coherence.md explains it.
 *
 * Two rules make it safe on a network that keeps no order. A line's home serves one request at a
 * time, until the requester says that it is done. And an L1 reports every eviction and waits for
 * the answer before it asks for that line again, so the directory is exact.
 */
#ifndef QF_TIMING_COHERENCE_DIRECTORY_H
#define QF_TIMING_COHERENCE_DIRECTORY_H

#include "timing/coherence/protocol.h"
#include "uarch/replacement/policy.h"

enum qf_directory_message {
    /* Requests from an L1 to the home. These alone may have to wait there. */
    QF_GET_READ,
    QF_GET_FETCH,
    QF_GET_WRITE,
    QF_PUT, /* an eviction, with data if it is dirty */
    /* Answers to the home. */
    QF_UNBLOCK,    /* `dirty` is copied from QF_DATA_SHARED */
    QF_RECALL_ACK, /* with data if it is dirty */
    QF_FILL_READ,  /* these four go to memory and come back */
    QF_FILL_FETCH,
    QF_FILL_WRITE,
    QF_WRITE_BACK,
    /* Probes, from the home to an L1 that holds the line. */
    QF_FORWARD_READ,
    QF_FORWARD_WRITE, /* `acks` is passed on to the requester */
    QF_INVALIDATE,
    QF_RECALL,
    /* Answers to an L1. */
    QF_DATA_SHARED, /* `dirty` if it is from an L1 that stays the owner */
    QF_DATA_EXCLUSIVE,
    QF_DATA_WRITE, /* `acks` says how many QF_INVALIDATE_ACK to wait for */
    QF_GRANT,      /* the same, for a requester that has the data */
    QF_INVALIDATE_ACK,
    QF_PUT_ACK,
};

static inline bool qf_directory_is_request(unsigned type)
{
    return type <= QF_PUT;
}

static inline bool qf_directory_is_probe(unsigned type)
{
    return type >= QF_FORWARD_READ && type <= QF_RECALL;
}

/* The state of a way of the L2. All zeros is an empty one. */
struct qf_home_line {
    uint8_t state;
    uint8_t owner;        /* an L1's id, while there is an owner */
    uint8_t holder_count; /* the L1s with a copy; the owner too */
    bool dirty;
};

/* A line at its home. The directory has its holders and its value by `slot`. */
struct qf_home_entry {
    struct qf_home_line *held;
    size_t slot;
};

/* A line that has lost its way, but is still in an L1 or on its way to memory. */
struct qf_home_eviction {
    uint64_t line;
    struct qf_home_line held;
    unsigned slot;
};

struct qf_slice {
    struct qf_directory *directory;
    struct qf_fabric *fabric;
    struct qf_home_eviction *evictions;
    unsigned tile, mshrs_free, eviction_count;
    bool starved; /* a waiting request lacks an MSHR, a way or a buffer, and none may pass it */
    struct qf_message *waiting, **waiting_end; /* requests, oldest first */
} __attribute__((aligned(QF_HOST_LINE_BYTES)));

/*
 * The slices' sets are interleaved as their lines are, so that neighbours in the target's memory
 * are neighbours in the host's. Slots are those of the ways, one that stays empty, and then those
 * of the eviction buffers.
 */
struct qf_directory {
    struct qf_fabric *fabric;
    struct qf_l1 *l1s;
    struct qf_quad *quads;
    uint32_t set_count;  /* of all slices */
    bool power_of_two;   /* whether that is */
    unsigned quad_count; /* in a set */
    uint32_t all_ways;
    uint32_t tiles, lookup_cycles;
    uint8_t *holders;    /* by slot, a bit for each L1's id */
    size_t holder_bytes; /* of a slot */
    size_t empty_slot;
    struct qf_home_line absent; /* it stays all zeros */
    struct qf_values values;
    const struct qf_replacement_ops *policy;
    uint8_t *policy_states; /* by slot; NULL if the policy has none */
    struct qf_slice slices[];
};

/* Where a line belongs. */
struct qf_home {
    unsigned tile;
    uint32_t first_slot;
};

static QF_ALWAYS_INLINE struct qf_home qf_home_of(const struct qf_directory *directory,
                                                  uint64_t line)
{
    uint32_t set = (uint32_t)line & (directory->set_count - 1), tile = set & (directory->tiles - 1);
    if (G_UNLIKELY(!directory->power_of_two)) {
        set = (uint32_t)(line % directory->set_count);
        tile = set % directory->tiles;
    }
    return (struct qf_home){tile, set * directory->quad_count * QF_LANES};
}

static inline struct qf_ways qf_home_set(const struct qf_directory *directory, size_t first_slot)
{
    return (struct qf_ways){&directory->quads[first_slot / QF_LANES], directory->quad_count};
}

static inline struct qf_home_entry qf_home_entry(const struct qf_directory *directory, size_t slot)
{
    return (struct qf_home_entry){(void *)directory->quads[slot / QF_LANES].state[slot % QF_LANES],
                                  slot};
}

static inline uint8_t *qf_home_holders(const struct qf_directory *directory, size_t slot)
{
    return &directory->holders[slot * directory->holder_bytes];
}

/* The host fetches a set's tags ahead of time. GCC drops the call unless it is inlined. */
static QF_ALWAYS_INLINE void qf_home_prefetch(struct qf_ways set)
{
    __builtin_prefetch(set.quads);
    __builtin_prefetch(&set.quads[set.quad_count - 1]);
}

/* The same with the holders. */
static QF_ALWAYS_INLINE void qf_home_prefetch_all(const struct qf_directory *directory,
                                                  size_t first_slot)
{
    qf_home_prefetch(qf_home_set(directory, first_slot));
    __builtin_prefetch(qf_home_holders(directory, first_slot));
    __builtin_prefetch(
        qf_home_holders(directory, first_slot + (size_t)directory->quad_count * QF_LANES) - 1);
}

/* directory-l1.c */
extern const struct qf_controller qf_directory_l1_controller;
void qf_directory_request(struct qf_l1 *l1, struct qf_l1_transaction *mshr, bool write);
void qf_directory_evict(struct qf_l1 *l1, struct qf_l1_transaction *eviction);
/*
 * Each kind of message is delivered to a function of its own, here and at the home. The host then
 * mispredicts the event queue's call and little after it.
 */
void qf_directory_deliver_probe(struct qf_timer *event);
void qf_directory_deliver_answer(struct qf_timer *event);
void qf_directory_deliver_put_ack(struct qf_timer *event);

/* directory-slice.c */
void qf_directory_deliver_get(struct qf_timer *event);
void qf_directory_deliver_put(struct qf_timer *event);
void qf_directory_deliver_unblock(struct qf_timer *event);
void qf_directory_deliver_fill(struct qf_timer *event);
void qf_directory_deliver_to_buffer(struct qf_timer *event); /* a recall's answer, or a write's */
void qf_slice_dump(const struct qf_slice *slice, GString *text);

/* directory-load.c */
bool qf_directory_load(void *protocol, const struct qf_warm_state *warm, struct qf_error *error);

/*
 * Makes a message that has been dealt with into the next of its transaction, which costs less than
 * to recycle it and fill in a new one.
 */
static inline void qf_directory_turn_into(struct qf_message *message, unsigned type)
{
    message->type = (uint8_t)type;
    message->has_data = false;
    message->acks = 0;
}

/* This is bookkeeping for the requester's counters and CPI stack, so it takes no message. */
static inline void qf_directory_note_supplier(const struct qf_message *get,
                                              enum qf_supplier supplier)
{
    const struct qf_directory *directory = get->fabric->protocol;
    const struct qf_l1 *l1 = &directory->l1s[get->requester];
    qf_l1_note_supplier(l1, qf_l1_transaction(l1, get->transaction), supplier);
}

/* `type` is the message's, for the compiler to see. A probe takes as long as a load that hits. */
static QF_ALWAYS_INLINE void qf_directory_send_to_l1(struct qf_message *message, unsigned type,
                                                     unsigned from_tile, unsigned cache)
{
    bool probe = qf_directory_is_probe(type);
    message->cache = (uint8_t)cache;
    message->network = probe ? QF_NETWORK_FORWARD : QF_NETWORK_RESPONSE;
    message->deliver = probe                ? qf_directory_deliver_probe
                       : type == QF_PUT_ACK ? qf_directory_deliver_put_ack
                                            : qf_directory_deliver_answer;
    qf_message_send(message, from_tile, qf_l1_core(cache),
                    probe ? message->fabric->target.l1d.latency : 0);
}

/* A request pays for its look-up once, on arrival, whether or not it then has to wait. */
static QF_ALWAYS_INLINE void qf_directory_send_to_home(struct qf_message *message, unsigned type,
                                                       unsigned cache)
{
    const struct qf_directory *directory = message->fabric->protocol;
    struct qf_home home = qf_home_of(directory, message->line);
    bool request = qf_directory_is_request(type);
    if (request) {
        message->slot = home.first_slot;
        qf_home_prefetch_all(directory, home.first_slot);
    }
    message->cache = message->requester = (uint8_t)cache;
    message->network = request ? QF_NETWORK_REQUEST : QF_NETWORK_RESPONSE;
    message->deliver = type == QF_PUT       ? qf_directory_deliver_put
                       : request            ? qf_directory_deliver_get
                       : type == QF_UNBLOCK ? qf_directory_deliver_unblock
                                            : qf_directory_deliver_to_buffer;
    qf_message_send(message, qf_l1_core(cache), home.tile, request ? directory->lookup_cycles : 0);
}

#endif
