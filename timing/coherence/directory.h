/*
 * The MOESI directory protocol: what its parts share. docs/coherence.md explains it.
 *
 * Two rules make it safe on a network that keeps no order. A line's home serves one request at a
 * time, until the requester says that it is done. And an L1 reports every eviction and waits for
 * the answer before it asks for that line again, so the directory is exact.
 */
#ifndef QF_TIMING_COHERENCE_DIRECTORY_H
#define QF_TIMING_COHERENCE_DIRECTORY_H

#include "timing/coherence/l2.h"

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

struct qf_directory {
    struct qf_fabric *fabric;
    struct qf_l1 *l1s;
    struct qf_l2 l2;
    struct qf_slice slices[];
};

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
    struct qf_home home = qf_home_of(&directory->l2, message->line);
    bool request = qf_directory_is_request(type);
    if (request) {
        message->slot = home.first_slot;
        qf_home_prefetch_all(&directory->l2, home.first_slot);
    }
    message->cache = message->requester = (uint8_t)cache;
    message->network = request ? QF_NETWORK_REQUEST : QF_NETWORK_RESPONSE;
    message->deliver = type == QF_PUT       ? qf_directory_deliver_put
                       : request            ? qf_directory_deliver_get
                       : type == QF_UNBLOCK ? qf_directory_deliver_unblock
                                            : qf_directory_deliver_to_buffer;
    qf_message_send(message, qf_l1_core(cache), home.tile,
                    request ? directory->l2.lookup_cycles : 0);
}

#endif
