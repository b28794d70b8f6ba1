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
#include "timing/coherence/tags.h"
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

static inline bool qf_directory_is_request(const struct qf_message *message)
{
    return message->type <= QF_PUT;
}

static inline bool qf_directory_is_probe(const struct qf_message *message)
{
    return message->type >= QF_FORWARD_READ && message->type <= QF_RECALL;
}

static inline enum qf_virtual_network qf_directory_network(const struct qf_message *message)
{
    if (qf_directory_is_request(message)) {
        return QF_NETWORK_REQUEST;
    }
    return qf_directory_is_probe(message) ? QF_NETWORK_FORWARD : QF_NETWORK_RESPONSE;
}

/* A line of the L2. All zeros is an empty way. */
struct qf_home_line {
    uint64_t holders[2]; /* the cores with a copy in their L1I, and in their L1D; the owner too */
    uint32_t value;
    uint8_t state;
    uint8_t owner; /* an L1's id, while there is an owner */
    bool dirty;
    uint8_t recalls_due;
};

/* A line that has lost its way, but is still in an L1 or on its way to memory. */
struct qf_home_eviction {
    uint64_t line;
    struct qf_home_line held;
};

struct qf_slice {
    struct qf_tags tags;
    struct qf_home_line *lines; /* by slot */
    const struct qf_replacement_ops *policy;
    uint8_t *policy_states; /* by slot; NULL if the policy has none */
    struct qf_home_eviction *evictions;
    unsigned tile, mshrs_used, eviction_count;
    struct qf_message *waiting, **waiting_end; /* requests, oldest first */
    bool starved; /* a waiting request lacks an MSHR, a way or a buffer, and none may pass it */
    struct qf_fabric *fabric;
};

struct qf_directory {
    struct qf_fabric *fabric;
    struct qf_l1 *l1s;
    void *l2_storage; /* every slice's tags and lines */
    struct qf_slice slices[];
};

/* Where a line belongs in the L2. */
struct qf_home {
    struct qf_slice *slice;
    struct qf_set set;
};

static inline struct qf_home qf_home_of(struct qf_directory *directory, uint64_t line)
{
    uint64_t tiles = directory->fabric->tiles;
    bool power_of_two = (tiles & (tiles - 1)) == 0;
    uint64_t index = power_of_two ? line >> __builtin_ctzll(tiles) : line / tiles;
    struct qf_slice *slice = &directory->slices[line - index * tiles];
    return (struct qf_home){slice, qf_tags_set(&slice->tags, index)};
}

/* directory-l1.c */
extern const struct qf_controller qf_directory_l1_controller;
void qf_directory_request(struct qf_l1 *l1, struct qf_l1_transaction *mshr, bool write);
void qf_directory_evict(struct qf_l1 *l1, struct qf_l1_transaction *eviction);
void qf_directory_deliver_to_l1(struct qf_timer *event);

/* directory-home.c */
extern const struct qf_controller qf_directory_home_controller;
/* Whether a transaction is under way on it, so that requests wait and it is not evicted. */
bool qf_home_line_is_busy(const struct qf_home_line *held);
/* Whether a request for it has to wait for memory: for its own fill, or for another's. */
bool qf_home_line_is_missing(const struct qf_home_line *held);
/* Whether to evict it takes a buffer. */
bool qf_home_line_evicts_slowly(const struct qf_home_line *held);
/*
 * These run the table, on a line for which the slice has found whatever room it needs. The first
 * returns false if the message is a request that must wait.
 */
bool qf_home_receive(struct qf_slice *slice, struct qf_home_line *held,
                     const struct qf_message *message);
void qf_home_evict(struct qf_slice *slice, struct qf_home_line *held, uint64_t line);
/* For loading: a line that no L1 holds, and then each copy. False if the copies conflict. */
void qf_home_line_init(struct qf_home_line *held, bool dirty);
bool qf_home_line_add_copy(struct qf_home_line *held, unsigned cache, enum qf_copy copy);

/* directory-slice.c */
void qf_directory_send_to_home(struct qf_message *message, unsigned cache);
void qf_directory_deliver_to_home(struct qf_timer *event);
void qf_slice_dump(const struct qf_slice *slice, GString *text);

/* directory-load.c */
bool qf_directory_load(void *protocol, const struct qf_warm_state *warm, struct qf_error *error);

/* This is bookkeeping for the requester's counters and CPI stack, so it takes no message. */
static inline void qf_directory_note_supplier(const struct qf_message *get,
                                              enum qf_supplier supplier)
{
    const struct qf_directory *directory = get->fabric->protocol;
    const struct qf_l1 *l1 = &directory->l1s[get->requester];
    qf_l1_note_supplier(l1, qf_l1_transaction(l1, get->transaction), supplier);
}

/* A probe takes an L1 as long as a load that hits. */
static inline void qf_directory_send_to_l1(struct qf_message *message, unsigned from_tile,
                                           unsigned cache)
{
    message->cache = (uint8_t)cache;
    message->network = qf_directory_network(message);
    message->deliver = qf_directory_deliver_to_l1;
    qf_message_send(message, from_tile, qf_l1_core(cache),
                    qf_directory_is_probe(message) ? message->fabric->target.l1d.latency : 0);
}

#endif
