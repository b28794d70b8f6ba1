/*
 * A slice of the L2 under the token protocol: it finds each message's line, shares out ways, MSHRs
 * and eviction buffers, and queues the requests that must wait.
 *
 * A fill holds an MSHR and its way, a persistent request its way, and an eviction a buffer. They
 * wait only for memory or the arbiter, and the arbiter only for messages, so nothing can deadlock.
 * A transient request that hits needs none of these, and passes those that wait.
 */
#include <inttypes.h>

#include "timing/coherence/token-home.h"

static struct qf_token_line line_in_buffer(struct qf_token_eviction *eviction)
{
    return (struct qf_token_line){
        eviction->slice, {&eviction->held, eviction->slot}, eviction->line};
}

static struct qf_token_eviction *buffer_of(struct qf_home_entry entry)
{
    return QF_CONTAINER_OF(entry.held, struct qf_token_eviction, held);
}

static QF_NEVER_INLINE struct qf_home_entry find_outside(struct qf_token_slice *slice,
                                                         uint64_t line)
{
    for (struct qf_token_eviction *at = slice->evictions; at; at = at->next) {
        if (at->line == line) {
            return line_in_buffer(at).entry;
        }
    }
    struct qf_l2 *l2 = &slice->token->l2;
    return (struct qf_home_entry){&l2->absent, l2->empty_slot};
}

struct qf_home_entry qf_token_find(struct qf_token *token, uint64_t line)
{
    struct qf_home home = qf_home_of(&token->l2, line);
    uint32_t found = qf_ways_find(qf_home_set(&token->l2, home.first_slot), line);
    return G_LIKELY(found) ? qf_home_entry(&token->l2, home.first_slot + qf_first_way(found))
                           : find_outside(&token->slices[home.tile], line);
}

static void recall_timed_out(struct qf_timer *event)
{
    qf_token_home_recall_timed_out(
        line_in_buffer(QF_CONTAINER_OF(event, struct qf_token_eviction, timeout)));
}

void qf_token_slice_init(struct qf_token *token, unsigned tile)
{
    struct qf_token_slice *slice = &token->slices[tile];
    unsigned mshrs = (unsigned)token->fabric->target.l2.mshrs;
    *slice = (struct qf_token_slice){
        .token = token, .tile = tile, .mshrs_free = mshrs, .waiting_end = &slice->waiting};
    for (unsigned i = 0; i < mshrs; i++) {
        struct qf_token_eviction *eviction = &token->all_evictions[tile * mshrs + i];
        *eviction = (struct qf_token_eviction){.timeout.fire = recall_timed_out,
                                               .slice = slice,
                                               .next = slice->spare_evictions,
                                               .slot = qf_l2_buffer_slot(&token->l2, tile, i)};
        slice->spare_evictions = eviction;
    }
}

static void move_to_buffer(struct qf_token_line victim)
{
    struct qf_token_slice *slice = victim.slice;
    struct qf_token_eviction *eviction = slice->spare_evictions;
    slice->spare_evictions = eviction->next;
    eviction->next = slice->evictions;
    slice->evictions = eviction;
    eviction->line = victim.line;
    qf_l2_move(&slice->token->l2, victim.entry, line_in_buffer(eviction).entry);
}

static void free_buffer(struct qf_token_eviction *eviction)
{
    struct qf_token_slice *slice = eviction->slice;
    struct qf_token_eviction **link = &slice->evictions;
    while (*link != eviction) {
        link = &(*link)->next;
    }
    *link = eviction->next;
    eviction->next = slice->spare_evictions;
    slice->spare_evictions = eviction;
    qf_token_retry_waiting(slice);
}

/* Empties a way for the line and returns its mask, or 0. The victim leaves in the background. */
static uint32_t take_way(struct qf_token_slice *slice, struct qf_ways set, uint64_t line)
{
    const struct qf_l2 *l2 = &slice->token->l2;
    uint32_t mask = qf_l2_choose_victim(l2, set);
    if (!mask) {
        return 0;
    }
    unsigned way = qf_first_way(mask);
    struct qf_token_line victim = {slice, qf_home_entry(l2, qf_home_slot(l2, set, way)),
                                   qf_way_line(set, way)};
    bool slow = qf_home_line_evicts_slowly(victim.entry.held);
    if (slow && !slice->spare_evictions) {
        return 0;
    }
    if (slow) {
        move_to_buffer(victim);
    } else if (qf_way_is_present(set, way)) {
        qf_token_home_evict(victim);
    }
    /* A recall looks its line up, and must find it in the buffer. */
    qf_l2_replace(l2, set, way, line);
    if (slow) {
        struct qf_token_eviction *eviction = slice->evictions;
        qf_token_home_evict(line_in_buffer(eviction));
        if (eviction->held.state == QF_TOKEN_LINE_RECALLING) {
            struct qf_event_queue *queue = slice->token->fabric->queue;
            qf_event_queue_schedule(queue, &eviction->timeout,
                                    queue->now + slice->token->recall_cycles);
        }
    }
    return mask;
}

/* Each of these two returns false if the request must wait. */
static QF_NEVER_INLINE bool handle_miss(struct qf_token_slice *slice, struct qf_ways set,
                                        struct qf_message *request)
{
    const struct qf_l2 *l2 = &slice->token->l2;
    qf_token_note_supplier(slice->token, request->requester, request->line, QF_FROM_MEMORY);
    struct qf_token_line at = {slice, qf_token_find(slice->token, request->line), request->line};
    if (at.entry.held->state == QF_TOKEN_LINE_ABSENT) {
        uint32_t mask = slice->starved || !slice->mshrs_free ? 0 : take_way(slice, set, at.line);
        slice->starved = !mask;
        if (!mask) {
            return false;
        }
        slice->mshrs_free--;
        qf_ways_touch(set, qf_first_way(mask));
        at.entry = qf_home_entry(l2, qf_home_slot(l2, set, qf_first_way(mask)));
    }
    return qf_token_home_request(at, request);
}

static inline bool handle_request(struct qf_token_slice *slice, struct qf_message *request)
{
    const struct qf_l2 *l2 = &slice->token->l2;
    struct qf_ways set = qf_home_set(l2, qf_home_of(l2, request->line).first_slot);
    uint32_t found = qf_ways_find(set, request->line);
    if (!found) {
        return handle_miss(slice, set, request);
    }
    struct qf_home_entry entry = qf_home_entry(l2, qf_home_slot(l2, set, qf_first_way(found)));
    if (entry.held->state == QF_TOKEN_LINE_FILLING) {
        return handle_miss(slice, set, request);
    }
    /* Or else persistent requests could keep every way from the one that waits for it. */
    if (request->type == QF_TOKEN_PERSIST && slice->starved) {
        return false;
    }
    if (request->cause == QF_TOKEN_FIRST_TRY) {
        qf_ways_touch(set, qf_first_way(found));
        if (l2->policy_states) {
            l2->policy->hit(&l2->policy_states[entry.slot]);
        }
    }
    return qf_token_home_request((struct qf_token_line){slice, entry, request->line}, request);
}

void qf_token_retry_waiting(struct qf_token_slice *slice)
{
    slice->starved = false;
    struct qf_message **link = &slice->waiting;
    while (*link && !slice->starved) {
        struct qf_message *request = *link, *next = request->next;
        if (handle_request(slice, request)) {
            *link = next;
        } else {
            link = &request->next;
        }
    }
    if (!*link) {
        slice->waiting_end = link;
    }
}

static inline struct qf_token_slice *slice_of(const struct qf_message *message)
{
    return &qf_token_of(message)->slices[message->to_tile];
}

static bool repeats_one_that_waits(const struct qf_token_slice *slice,
                                   const struct qf_message *request)
{
    for (const struct qf_message *other = slice->waiting; other; other = other->next) {
        if (other->line == request->line && other->requester == request->requester &&
            other->type == request->type) {
            return true;
        }
    }
    return false;
}

void qf_token_deliver_request(struct qf_timer *event)
{
    struct qf_message *request = qf_token_message_of(event);
    struct qf_token_slice *slice = slice_of(request);
    if (request->cause == QF_TOKEN_LATER_TRY && repeats_one_that_waits(slice, request)) {
        qf_message_recycle(request);
    } else if (!handle_request(slice, request)) {
        request->next = NULL;
        *slice->waiting_end = request;
        slice->waiting_end = &request->next;
    }
}

static void end_recall(struct qf_token_eviction *eviction)
{
    qf_event_queue_cancel(eviction->slice->token->fabric->queue, &eviction->timeout);
    qf_token_withdraw(eviction->slice, eviction->line);
    qf_token_home_evict(line_in_buffer(eviction));
    if (eviction->held.state == QF_TOKEN_LINE_ABSENT) {
        free_buffer(eviction);
    }
}

/* An L1's buffer is free once its tokens have arrived. That takes no acknowledgement. */
void qf_token_deliver_to_home(struct qf_timer *event)
{
    struct qf_message *tokens = qf_token_message_of(event);
    struct qf_token *token = qf_token_of(tokens);
    struct qf_token_line at = {slice_of(tokens), qf_token_find(token, tokens->line), tokens->line};
    struct qf_l1 *evictor = tokens->cause == QF_TOKEN_EVICTED ? &token->l1s[tokens->cache] : NULL;
    unsigned buffer = tokens->transaction;
    bool recalling = at.entry.held->state == QF_TOKEN_LINE_RECALLING;
    if (evictor) {
        qf_token_note_loss(token, evictor->id, at.entry);
    }
    qf_token_home_take(at, tokens);
    if (recalling && at.entry.held->state == QF_TOKEN_LINE_UNSHARED) {
        end_recall(buffer_of(at.entry));
    }
    if (evictor) {
        qf_l1_finish_eviction(evictor, qf_l1_transaction(evictor, buffer));
    }
}

/* A reader that waits has been heard by the L1s already, so only the home can still serve it. */
static bool has_other_reader(const struct qf_token_slice *slice, const struct qf_message *fill)
{
    for (const struct qf_message *other = slice->waiting; other; other = other->next) {
        if (other->line == fill->line && other->requester != fill->requester &&
            other->type <= QF_TOKEN_FETCH) {
            return true;
        }
    }
    return false;
}

void qf_token_deliver_fill(struct qf_timer *event)
{
    struct qf_message *fill = qf_token_message_of(event);
    struct qf_token_slice *slice = slice_of(fill);
    struct qf_token_line at = {slice, qf_home_entry(&slice->token->l2, fill->slot), fill->line};
    slice->mshrs_free++;
    qf_token_home_filled(at, fill, has_other_reader(slice, fill));
    qf_token_retry_waiting(slice);
}

void qf_token_deliver_write_back(struct qf_timer *event)
{
    struct qf_message *answer = qf_token_message_of(event);
    struct qf_token_eviction *eviction = buffer_of(find_outside(slice_of(answer), answer->line));
    qf_token_home_written_back(line_in_buffer(eviction), answer);
    free_buffer(eviction);
}

static void dump_line(const struct qf_token_slice *slice, uint64_t line,
                      const struct qf_home_line *held, GString *text)
{
    if (qf_home_line_is_busy(held)) {
        g_string_append_printf(text, "L2 slice %u: address 0x%" PRIx64 " is %s; tokens out: %u\n",
                               slice->tile, line << QF_LINE_SHIFT,
                               qf_token_home_controller.state_names[held->state],
                               held->tokens_lent);
    }
}

static void dump_requests(const struct qf_token_slice *slice, const struct qf_message *request,
                          const char *doing, GString *text)
{
    for (; request; request = request->next) {
        bool own = request->requester == QF_TOKEN_HOME;
        g_string_append_printf(text, "L2 slice %u: %s %u %s address 0x%" PRIx64 "\n", slice->tile,
                               own ? "slice" : qf_l1_name(request->requester),
                               own ? slice->tile : qf_l1_core(request->requester), doing,
                               request->line << QF_LINE_SHIFT);
    }
}

void qf_token_slice_dump(const struct qf_token_slice *slice, GString *text)
{
    const struct qf_l2 *l2 = &slice->token->l2;
    for (uint64_t i = slice->tile; i < l2->set_count; i += l2->tiles) {
        struct qf_ways set = qf_home_set(l2, qf_home_of(l2, i).first_slot);
        for (unsigned way = 0; way < l2->ways; way++) {
            dump_line(slice, qf_way_line(set, way), qf_way_state(set, way), text);
        }
    }
    for (const struct qf_token_eviction *at = slice->evictions; at; at = at->next) {
        dump_line(slice, at->line, &at->held, text);
    }
    dump_requests(slice, slice->claims, "has a persistent request for", text);
    dump_requests(slice, slice->waiting, "waits to get", text);
}
