/*
 * Persistent requests. Each slice has an arbiter, which activates them one at a time in order of
 * arrival. Every tile that hears of an activation sends the starver all tokens of that line, those
 * that come later too, until it hears of the next or that there is none. The starver tells the
 * arbiter when it has had them all.
 *
 * The network keeps no order, so an arbiter numbers what it broadcasts and a tile heeds only the
 * highest number. Until it hears that, it may send tokens astray, and their receiver sends them on.
 */
#include "timing/coherence/token-home.h"

static void deliver_done(struct qf_timer *event);

static void send_to_arbiter(struct qf_l1 *l1, unsigned type, uint64_t line)
{
    const struct qf_token *token = l1->fabric->protocol;
    struct qf_message *message = qf_fabric_message(l1->fabric, type, line);
    bool done = type == QF_TOKEN_DONE;
    message->requester = (uint8_t)l1->id;
    message->cause = QF_TOKEN_LATER_TRY;
    message->network = done ? QF_NETWORK_RESPONSE : QF_NETWORK_REQUEST;
    message->deliver = done ? deliver_done : qf_token_deliver_request;
    qf_message_send(message, qf_l1_core(l1->id), qf_home_of(&token->l2, line).tile,
                    done ? 0 : token->l2.lookup_cycles);
}

static void ask_for_oldest(struct qf_l1 *l1, struct qf_token_cache *cache)
{
    const struct qf_token_miss *oldest = NULL;
    for (uint64_t rest = cache->starving; rest; rest &= rest - 1) {
        const struct qf_token_miss *miss = &cache->misses[__builtin_ctzll(rest)];
        oldest = oldest && oldest->start_cycle <= miss->start_cycle ? oldest : miss;
    }
    cache->at_arbiter = oldest != NULL;
    if (oldest) {
        send_to_arbiter(l1, QF_TOKEN_PERSIST, oldest->mshr->line);
    }
}

void qf_token_persist(struct qf_l1 *l1, const struct qf_l1_transaction *mshr)
{
    struct qf_token *token = l1->fabric->protocol;
    struct qf_token_cache *cache = &token->caches[l1->id];
    cache->starving |= UINT64_C(1) << mshr->id;
    if (!cache->at_arbiter) {
        ask_for_oldest(l1, cache);
    }
}

void qf_token_end_turn(struct qf_l1 *l1, uint64_t line)
{
    struct qf_token *token = l1->fabric->protocol;
    qf_token_active(token, qf_l1_core(l1->id), line)->line = QF_NO_LINE;
    send_to_arbiter(l1, QF_TOKEN_DONE, line);
    ask_for_oldest(l1, &token->caches[l1->id]);
}

/* A request that a late transient answer has met is not withdrawn: its turn just ends at once. */
static void deliver_announcement(struct qf_timer *event)
{
    struct qf_message *message = qf_token_message_of(event);
    struct qf_token *token = qf_token_of(message);
    unsigned tile = message->to_tile;
    const struct qf_token_activation heard = {message->type == QF_TOKEN_ACTIVATE ? message->line
                                                                                 : QF_NO_LINE,
                                              message->slot, message->requester};
    struct qf_token_activation *active =
        &token->actives[tile * token->l2.tiles + message->from_tile];
    qf_message_recycle(message);
    if ((int32_t)(heard.serial - active->serial) < 0) {
        return;
    }
    *active = heard;
    for (unsigned data = 0; data < 2 && heard.line != QF_NO_LINE; data++) {
        struct qf_l1 *l1 = &token->l1s[qf_l1_id(tile, data)];
        if (l1->id != heard.starver) {
            qf_token_yield(l1, heard.line, heard.starver);
        } else if (!qf_token_take_turn(l1, heard.line)) {
            qf_token_end_turn(l1, heard.line);
        }
    }
}

static void announce(struct qf_token_slice *slice, unsigned type, const struct qf_message *claim)
{
    struct qf_fabric *fabric = slice->token->fabric;
    struct qf_message news = {.fabric = fabric,
                              .line = claim->line,
                              .network = QF_NETWORK_FORWARD,
                              .type = (uint8_t)type,
                              .requester = claim->requester,
                              .slot = ++slice->serial};
    uint64_t arrivals[QF_MAX_CORES];
    uint64_t reached =
        qf_message_multicast(&news, slice->tile, qf_fabric_peers(fabric, claim->line), arrivals);
    for (; reached; reached &= reached - 1) {
        unsigned tile = (unsigned)__builtin_ctzll(reached);
        struct qf_message *copy = qf_fabric_message(fabric, type, news.line);
        copy->from_tile = (uint8_t)slice->tile;
        copy->requester = news.requester;
        copy->slot = news.slot;
        copy->deliver = deliver_announcement;
        qf_message_arrive(copy, tile, arrivals[tile] + fabric->target.l1d.latency);
    }
}

static struct qf_token_line line_of(struct qf_token_slice *slice, const struct qf_message *claim)
{
    return (struct qf_token_line){slice, qf_token_find(slice->token, claim->line), claim->line};
}

static void activate_first(struct qf_token_slice *slice)
{
    announce(slice, QF_TOKEN_ACTIVATE, slice->claims);
    if (slice->claims->requester != QF_TOKEN_HOME) {
        qf_token_home_activate(line_of(slice, slice->claims));
    }
}

/* The link that leads to the first claim for the line from `link` on, or else the last link. */
static struct qf_message **find_claim(struct qf_message **link, uint64_t line)
{
    while (*link && (*link)->line != line) {
        link = &(*link)->next;
    }
    return link;
}

void qf_token_claim(struct qf_token_slice *slice, struct qf_message *request)
{
    request->next = NULL;
    *find_claim(&slice->claims, QF_NO_LINE) = request;
    if (slice->claims == request) {
        activate_first(slice);
    }
}

static void remove_claim(struct qf_token_slice *slice, struct qf_message **link)
{
    struct qf_message *claim = *link;
    *link = claim->next;
    if (!slice->claims) {
        announce(slice, QF_TOKEN_DEACTIVATE, claim);
    } else if (link == &slice->claims) {
        activate_first(slice);
    }
    qf_message_recycle(claim);
}

/* No L1 can claim a line that is being recalled, so a claim for it is the home's. */
void qf_token_withdraw(struct qf_token_slice *slice, uint64_t line)
{
    struct qf_message **link = find_claim(&slice->claims, line);
    if (*link) {
        remove_claim(slice, link);
    }
}

static void deliver_done(struct qf_timer *event)
{
    struct qf_message *done = qf_token_message_of(event);
    struct qf_token_slice *slice = &qf_token_of(done)->slices[done->to_tile];
    qf_token_home_release(line_of(slice, done), *find_claim(&slice->claims->next, done->line));
    qf_message_recycle(done);
    remove_claim(slice, &slice->claims);
    qf_token_retry_waiting(slice);
}
