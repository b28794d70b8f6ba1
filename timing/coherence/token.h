/*
 * The MOESI token protocol: what its parts share. docs/token.md explains it.
 *
 * A line has a fixed number of tokens, of which one is the owner token. An L1 may read with one
 * token and valid data, and write with all of them. That alone makes it safe, so transient requests
 * are broadcast in no order and may fail. Persistent requests make it live.
 *
 * The L2 includes the L1s: memory has every token of a line that the L2 lacks. "Dirty" means newer
 * than the L2's copy, so a clean owner token goes home without its data.
 */
#ifndef QF_TIMING_COHERENCE_TOKEN_H
#define QF_TIMING_COHERENCE_TOKEN_H

#include "timing/coherence/l2.h"

enum qf_token_message {
    /* Transient requests, which are broadcast. The last is a home's, for a line that it evicts. */
    QF_TOKEN_READ,
    QF_TOKEN_FETCH,
    QF_TOKEN_WRITE,
    QF_TOKEN_RECALL,
    /* A persistent request, from an L1 to the home's arbiter and from there to all. */
    QF_TOKEN_PERSIST,
    QF_TOKEN_ACTIVATE, /* these two have the arbiter's serial number in `slot` */
    QF_TOKEN_DEACTIVATE,
    QF_TOKEN_DONE,
    QF_TOKEN_CARRY, /* the only one with tokens */
    /* To memory and back. A fill keeps its request's type in `transaction`. */
    QF_TOKEN_FILL,
    QF_TOKEN_WRITE_BACK,
};

/* A message's `cause`. */
enum qf_token_cause {
    QF_TOKEN_FIRST_TRY, /* of a request */
    QF_TOKEN_LATER_TRY,
    QF_TOKEN_OF_L2, /* of tokens */
    QF_TOKEN_OF_MEMORY,
    QF_TOKEN_OF_L1,
    QF_TOKEN_EVICTED, /* `cache` and `transaction` name the buffer */
};

enum {
    QF_TOKEN_HOME = UINT8_MAX, /* stands for the line's home where an L1's id could be */
    QF_TOKEN_REISSUES = 2,     /* before a request becomes persistent */
    QF_TOKEN_BUCKETS = 128,
};

/*
 * One for each L1 and two more. So with a token in every other L1, an owner still has one to give,
 * one to keep and the owner token to send home.
 */
static inline unsigned qf_token_total(unsigned tiles)
{
    return 2 * tiles + 2;
}

/* What an MSHR needs beyond l1.h's. */
struct qf_token_miss {
    struct qf_timer timeout;
    struct qf_l1 *l1;
    struct qf_l1_transaction *mshr;
    uint64_t start_cycle;
    unsigned reissues;
};

struct qf_token_cache {
    struct qf_token_miss *misses; /* by the MSHR's id */
    uint64_t starving;            /* a bit for each that has given up transient requests */
    bool at_arbiter;              /* an L1 has one persistent request at a time */
};

/* The last that a tile has heard from one arbiter. */
struct qf_token_activation {
    uint64_t line; /* QF_NO_LINE if none is active */
    uint32_t serial;
    unsigned starver; /* an L1's id, or QF_TOKEN_HOME */
};

/* A line that has lost its way, but has tokens to collect or is on its way to memory. */
struct qf_token_eviction {
    struct qf_timer timeout;
    struct qf_token_slice *slice;
    struct qf_token_eviction *next;
    uint64_t line;
    struct qf_home_line held;
    unsigned slot;
};

struct qf_token_slice {
    struct qf_token *token;
    unsigned tile, mshrs_free;
    bool starved; /* a waiting request lacks an MSHR, a way or a buffer */
    struct qf_message *waiting, **waiting_end; /* requests, oldest first */
    struct qf_token_eviction *evictions, *spare_evictions;
    struct qf_message *claims; /* the arbiter's persistent requests; the first is active */
    uint32_t serial;
};

/* A transient request that may still be on its way to some tiles. */
struct qf_token_broadcast {
    struct qf_token_broadcast *next;
    uint64_t line, last_arrival;
    uint64_t unsnooped[2]; /* the tiles whose L1I, and whose L1D, it reaches with no event yet */
    uint8_t type, requester;
    uint64_t arrivals[]; /* by tile */
};

struct qf_token {
    struct qf_fabric *fabric;
    struct qf_l1 *l1s;
    /* Its holders are the simulator's, to spare events. No controller decides anything by them. */
    struct qf_l2 l2;
    unsigned total;
    struct qf_l1_line no_copy; /* stands for a line that an L1 lacks, and stays all zeros */
    uint64_t dice, longest_mean_cycles;
    uint64_t recall_cycles; /* after which a recall becomes persistent */
    uint64_t
        memory_sums[QF_MAX_CORES]; /* by tile: its misses to memory, as a scaled running mean */
    struct qf_token_activation *actives; /* by tile, then by arbiter */
    struct qf_token_broadcast *broadcasts[QF_TOKEN_BUCKETS], *spare_broadcasts;
    struct qf_token_eviction *all_evictions;
    struct qf_token_cache caches[2 * QF_MAX_CORES];
    struct qf_token_slice slices[QF_MAX_CORES];
};

static inline struct qf_message *qf_token_message_of(struct qf_timer *event)
{
    return QF_CONTAINER_OF(event, struct qf_message, event);
}

static inline struct qf_token *qf_token_of(const struct qf_message *message)
{
    return message->fabric->protocol;
}

/* token-l1.c */
extern const struct qf_controller qf_token_l1_controller;
void qf_token_request(struct qf_l1 *l1, struct qf_l1_transaction *mshr, bool write);
void qf_token_evict(struct qf_l1 *l1, struct qf_l1_transaction *eviction);
void qf_token_time_out(struct qf_timer *event);
void qf_token_deliver_snoop(struct qf_timer *event);
void qf_token_deliver_to_l1(struct qf_timer *event);
/* The L1's tile has heard that a persistent request is active: another's, or its own. */
void qf_token_yield(struct qf_l1 *l1, uint64_t line, unsigned starver);
/* False if it no longer waits for the line. */
bool qf_token_take_turn(struct qf_l1 *l1, uint64_t line);
/* Whether it holds the line's owner token. */
bool qf_token_l1_is_owner(struct qf_l1 *l1, uint64_t line);

/* token-timeout.c */
void qf_token_init_timeouts(struct qf_token *token);
void qf_token_note_memory_latency(struct qf_token *token, unsigned tile, uint64_t cycles);
void qf_token_set_timeout(struct qf_token *token, unsigned tile, struct qf_timer *timeout,
                          unsigned reissues);

/* token-broadcast.c */
static inline size_t qf_token_bucket(uint64_t line)
{
    return (line ^ line / QF_TOKEN_BUCKETS) % QF_TOKEN_BUCKETS;
}

/* Sends a transient request to the line's peers and, unless it is a recall, to its home. */
void qf_token_broadcast(struct qf_message *request, unsigned from_tile);
/* These must follow every arrival of tokens that an L1 keeps, and its loss of the last. */
void qf_token_note_gain(struct qf_token *token, unsigned cache, uint64_t line);
void qf_token_note_loss(struct qf_token *token, unsigned cache, struct qf_home_entry entry);
void qf_token_free_broadcasts(struct qf_token *token);

/* token-persistent.c */
/* Who has the line's active persistent request, as far as the tile knows. NULL if none. */
static inline struct qf_token_activation *qf_token_active(const struct qf_token *token,
                                                          unsigned tile, uint64_t line)
{
    struct qf_token_activation *active =
        &token->actives[tile * token->l2.tiles + qf_home_of(&token->l2, line).tile];
    return active->line == line ? active : NULL;
}

/* At an L1: the MSHR has given up transient requests; and the L1's own turn is over. */
void qf_token_persist(struct qf_l1 *l1, const struct qf_l1_transaction *mshr);
void qf_token_end_turn(struct qf_l1 *l1, uint64_t line);
/* At the arbiter: a request joins the queue; and the home no longer needs its own, if it has one.
 */
void qf_token_claim(struct qf_token_slice *slice, struct qf_message *request);
void qf_token_withdraw(struct qf_token_slice *slice, uint64_t line);

/* token-slice.c */
/* A line that has no way is in an eviction buffer, or else the L2's `absent` stands for it. */
struct qf_home_entry qf_token_find(struct qf_token *token, uint64_t line);
void qf_token_slice_init(struct qf_token *token, unsigned tile);
void qf_token_deliver_request(struct qf_timer *event);
void qf_token_deliver_to_home(struct qf_timer *event);
void qf_token_deliver_fill(struct qf_timer *event);
void qf_token_deliver_write_back(struct qf_timer *event);
void qf_token_retry_waiting(struct qf_token_slice *slice);
void qf_token_slice_dump(const struct qf_token_slice *slice, GString *text);

/* Bookkeeping for the requester's counters and CPI stack, so it takes no message. */
static inline void qf_token_note_supplier(struct qf_token *token, unsigned requester, uint64_t line,
                                          enum qf_supplier supplier)
{
    struct qf_l1 *l1 = &token->l1s[requester];
    struct qf_l1_found found = qf_l1_find(l1, line);
    if (found.held && found.held->mshr) {
        qf_l1_note_supplier(l1, found.transaction, supplier);
    }
}

/* Sends tokens to an L1 or home. The home looks them up as it does a request, and so in order. */
static inline void qf_token_send(struct qf_message *tokens, unsigned from_tile, unsigned to)
{
    const struct qf_l2 *l2 = &qf_token_of(tokens)->l2;
    tokens->network = QF_NETWORK_RESPONSE;
    if (to == QF_TOKEN_HOME) {
        struct qf_home home = qf_home_of(l2, tokens->line);
        qf_home_prefetch_all(l2, home.first_slot);
        tokens->has_data = tokens->dirty;
        tokens->deliver = qf_token_deliver_to_home;
        qf_message_send(tokens, from_tile, home.tile, l2->lookup_cycles);
    } else {
        tokens->cache = (uint8_t)to;
        tokens->deliver = qf_token_deliver_to_l1;
        qf_message_send(tokens, from_tile, qf_l1_core(to), 0);
    }
}

#endif
