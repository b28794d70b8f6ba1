/*
 * Transient requests. Each crosses the mesh to every peer, but an L1 with no tokens ignores it, and
 * so needs no event. There is one for each L1 that has tokens when the request leaves, and another
 * for any that gets some before the request has reached it. So every snoop that could change
 * something still happens in its cycle.
 */
#include "timing/coherence/token.h"

static inline struct qf_token_broadcast **bucket_of(struct qf_token *token, uint64_t line)
{
    return &token->broadcasts[qf_token_bucket(line)];
}

static inline uint64_t snoop_cycles(const struct qf_token *token)
{
    return token->fabric->target.l1d.latency;
}

/* Forgets the bucket's broadcasts that are over, and puts a new one first in it. */
static struct qf_token_broadcast *new_broadcast(struct qf_token *token, uint64_t line)
{
    struct qf_token_broadcast **bucket = bucket_of(token, line), *broadcast;
    for (struct qf_token_broadcast **link = bucket; (broadcast = *link);) {
        if (broadcast->last_arrival + snoop_cycles(token) <= token->fabric->queue->now) {
            *link = broadcast->next;
            broadcast->next = token->spare_broadcasts;
            token->spare_broadcasts = broadcast;
        } else {
            link = &broadcast->next;
        }
    }
    broadcast = token->spare_broadcasts;
    if (broadcast) {
        token->spare_broadcasts = broadcast->next;
    } else {
        broadcast = g_malloc(sizeof *broadcast + token->l2.tiles * sizeof *broadcast->arrivals);
    }
    broadcast->next = *bucket;
    broadcast->line = line;
    return *bucket = broadcast;
}

static void snoop(struct qf_token *token, struct qf_token_broadcast *broadcast, unsigned cache)
{
    unsigned tile = qf_l1_core(cache);
    uint64_t *unsnooped = &broadcast->unsnooped[qf_l1_is_data(cache)];
    if (!(*unsnooped >> tile & 1)) {
        return;
    }
    *unsnooped &= ~(UINT64_C(1) << tile);
    uint64_t cycle = broadcast->arrivals[tile] + snoop_cycles(token);
    if (cycle > token->fabric->queue->now) {
        struct qf_message *copy =
            qf_fabric_message(token->fabric, broadcast->type, broadcast->line);
        copy->cache = (uint8_t)cache;
        copy->requester = broadcast->requester;
        copy->deliver = qf_token_deliver_snoop;
        qf_message_arrive(copy, tile, cycle);
    }
}

/* Only the owner answers a read. */
static void snoop_holders(struct qf_token *token, struct qf_token_broadcast *broadcast)
{
    struct qf_home_entry entry = qf_token_find(token, broadcast->line);
    if (broadcast->type <= QF_TOKEN_FETCH ? !entry.held->owner_is_lent : !entry.held->tokens_lent) {
        return;
    }
    const uint8_t *holders = qf_home_holders(&token->l2, entry.slot);
    for (unsigned i = 0; i < token->l2.holder_bytes; i++) {
        for (unsigned rest = holders[i]; rest; rest &= rest - 1) {
            snoop(token, broadcast, 8 * i + (unsigned)__builtin_ctz(rest));
        }
    }
}

void qf_token_broadcast(struct qf_message *request, unsigned from_tile)
{
    struct qf_token *token = qf_token_of(request);
    struct qf_home home = qf_home_of(&token->l2, request->line);
    qf_home_prefetch_all(&token->l2, home.first_slot);
    bool recall = request->type == QF_TOKEN_RECALL;
    uint64_t peers = qf_fabric_peers(token->fabric, request->line);
    struct qf_token_broadcast *broadcast = new_broadcast(token, request->line);
    request->network = recall ? QF_NETWORK_FORWARD : QF_NETWORK_REQUEST;
    uint64_t reached = qf_message_multicast(request, from_tile, peers | UINT64_C(1) << home.tile,
                                            broadcast->arrivals);
    broadcast->type = request->type;
    broadcast->requester = request->requester;
    broadcast->unsnooped[false] = broadcast->unsnooped[true] = reached & peers;
    uint64_t last = 0;
    for (uint64_t rest = reached; rest; rest &= rest - 1) {
        last = MAX(last, broadcast->arrivals[__builtin_ctzll(rest)]);
    }
    broadcast->last_arrival = last;
    if (!recall) {
        broadcast->unsnooped[qf_l1_is_data(request->requester)] &= ~(UINT64_C(1) << from_tile);
    }
    if (!recall && reached >> home.tile & 1) {
        request->deliver = qf_token_deliver_request;
        qf_message_arrive(request, home.tile,
                          broadcast->arrivals[home.tile] + token->l2.lookup_cycles);
    } else {
        qf_message_recycle(request);
    }
    snoop_holders(token, broadcast);
}

void qf_token_note_gain(struct qf_token *token, unsigned cache, uint64_t line)
{
    qf_home_holders(&token->l2, qf_token_find(token, line).slot)[cache / 8] |=
        (uint8_t)(1 << cache % 8);
    for (struct qf_token_broadcast *at = *bucket_of(token, line); at; at = at->next) {
        if (at->line == line) {
            snoop(token, at, cache);
        }
    }
}

void qf_token_note_loss(struct qf_token *token, unsigned cache, struct qf_home_entry entry)
{
    qf_home_holders(&token->l2, entry.slot)[cache / 8] &= (uint8_t) ~(1 << cache % 8);
}

static void free_list(struct qf_token_broadcast *broadcast)
{
    while (broadcast) {
        struct qf_token_broadcast *next = broadcast->next;
        g_free(broadcast);
        broadcast = next;
    }
}

void qf_token_free_broadcasts(struct qf_token *token)
{
    for (size_t i = 0; i < QF_TOKEN_BUCKETS; i++) {
        free_list(token->broadcasts[i]);
    }
    free_list(token->spare_broadcasts);
}
