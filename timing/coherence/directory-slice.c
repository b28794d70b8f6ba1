/*
 * A slice of the L2: it finds each message's line, shares out ways, MSHRs and eviction buffers,
 * and queues the requests that must wait.
 *
 * A busy line in the cache holds an MSHR, and a busy line outside it holds an eviction buffer.
 * Neither ever waits for a request, so the queue cannot deadlock. Look-ups are fully pipelined,
 * which flatters a slice that gets more than one request in a cycle.
 */
#include <inttypes.h>

#include "timing/coherence/directory.h"

static struct qf_home_eviction *find_eviction(const struct qf_slice *slice, uint64_t line)
{
    for (unsigned i = 0; i < slice->eviction_count; i++) {
        if (slice->evictions[i].line == line) {
            return &slice->evictions[i];
        }
    }
    return NULL;
}

static unsigned ask_policy_for_victim(const struct qf_slice *slice, struct qf_set set)
{
    uint32_t evictable = 0;
    for (unsigned way = 0; way < set.ways; way++) {
        evictable |= (uint32_t)!qf_home_line_is_busy(&slice->lines[set.first_slot + way]) << way;
    }
    uint32_t candidates =
        slice->policy->candidates(&slice->policy_states[set.first_slot], evictable);
    for (unsigned rank = set.ways; rank-- > 0;) {
        if (candidates >> qf_set_way(set, rank) & 1) {
            return rank;
        }
    }
    return set.ways;
}

/* An empty way, or the oldest that is not busy and that the policy allows, or none. */
static unsigned choose_victim(const struct qf_slice *slice, struct qf_set set)
{
    if (slice->policy_states && qf_set_present(set, set.ways - 1)) {
        return ask_policy_for_victim(slice, set);
    }
    for (unsigned rank = set.ways; rank-- > 0;) {
        if (!qf_home_line_is_busy(&slice->lines[qf_set_slot(set, rank)])) {
            return rank;
        }
    }
    return set.ways;
}

/* Empties a way for the line and returns its rank, or none. The victim leaves in the background. */
static unsigned take_way(struct qf_slice *slice, struct qf_set set, uint64_t line)
{
    unsigned rank = choose_victim(slice, set);
    if (rank == set.ways) {
        return rank;
    }
    struct qf_home_line *way = &slice->lines[qf_set_slot(set, rank)], *victim = way;
    if (qf_home_line_evicts_slowly(way)) {
        if (slice->eviction_count == slice->fabric->target.l2.mshrs) {
            return set.ways;
        }
        struct qf_home_eviction *eviction = &slice->evictions[slice->eviction_count++];
        *eviction = (struct qf_home_eviction){qf_set_line(set, rank), *way};
        victim = &eviction->held;
    }
    if (qf_set_present(set, rank)) {
        qf_home_evict(slice, victim, qf_set_line(set, rank));
    }
    if (slice->policy_states) {
        slice->policy->fill(&slice->policy_states[set.first_slot], set.ways, qf_set_way(set, rank),
                            qf_set_present(set, rank));
    }
    *way = (struct qf_home_line){0};
    qf_set_assign(set, rank, line);
    return rank;
}

/* `rank` is where the line is, if it is in the cache. */
static bool start_get(struct qf_slice *slice, struct qf_set set, unsigned rank,
                      const struct qf_message *message)
{
    bool may_start = !slice->starved && slice->mshrs_used < slice->fabric->target.l2.mshrs;
    if (may_start && rank == set.ways) {
        rank = take_way(slice, set, message->line);
    } else if (may_start && slice->policy_states) {
        slice->policy->hit(&slice->policy_states[qf_set_slot(set, rank)]);
    }
    if (!may_start || rank == set.ways) {
        slice->starved = true;
        return false;
    }
    slice->mshrs_used++;
    qf_set_touch(set, rank);
    return qf_home_receive(slice, &slice->lines[qf_set_slot(set, 0)], message);
}

enum outcome { MUST_WAIT, DONE, DONE_AND_FREED };

static enum outcome handle(struct qf_slice *slice, const struct qf_message *message)
{
    struct qf_set set = qf_home_of(slice->fabric->protocol, message->line).set;
    unsigned rank = qf_set_find(set, message->line);
    struct qf_home_eviction *eviction = NULL;
    struct qf_home_line absent = {0}, *held = &absent;
    if (rank < set.ways) {
        held = &slice->lines[qf_set_slot(set, rank)];
    } else if ((eviction = find_eviction(slice, message->line)) != NULL) {
        held = &eviction->held;
    }
    bool was_busy = qf_home_line_is_busy(held);
    bool is_get = message->type < QF_PUT;
    if (is_get && qf_home_line_is_missing(held)) {
        qf_directory_note_supplier(message, QF_FROM_MEMORY);
    }
    if (is_get && !was_busy) {
        return start_get(slice, set, rank, message) ? DONE : MUST_WAIT;
    }
    if (!qf_home_receive(slice, held, message)) {
        return MUST_WAIT;
    }
    if (!was_busy || qf_home_line_is_busy(held)) {
        return DONE;
    }
    if (eviction) {
        *eviction = slice->evictions[--slice->eviction_count];
    } else {
        slice->mshrs_used--;
    }
    return DONE_AND_FREED;
}

static void retry_waiting(struct qf_slice *slice)
{
    slice->starved = false;
    struct qf_message **link = &slice->waiting;
    while (*link && !slice->starved) {
        struct qf_message *message = *link;
        if (handle(slice, message) == MUST_WAIT) {
            link = &message->next;
        } else {
            *link = message->next;
            qf_message_recycle(message);
        }
    }
    if (!*link) {
        slice->waiting_end = link;
    }
}

void qf_directory_deliver_to_home(struct qf_timer *event)
{
    struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    struct qf_directory *directory = message->fabric->protocol;
    struct qf_slice *slice = &directory->slices[message->to_tile];
    enum outcome outcome = handle(slice, message);
    if (outcome == MUST_WAIT) {
        message->next = NULL;
        *slice->waiting_end = message;
        slice->waiting_end = &message->next;
        return;
    }
    qf_message_recycle(message);
    if (outcome == DONE_AND_FREED && slice->waiting) {
        retry_waiting(slice);
    }
}

/* The host fetches the set while the request travels. GCC drops the call unless it is inlined. */
static inline __attribute__((always_inline)) void prefetch_set(struct qf_home home)
{
    const char *lines = (const char *)&home.slice->lines[home.set.first_slot];
    __builtin_prefetch(home.set.keys);
    for (size_t at = 0; at < home.set.ways * sizeof(struct qf_home_line);
         at += QF_HOST_LINE_BYTES) {
        __builtin_prefetch(lines + at);
    }
}

/* A request pays for its look-up once, on arrival, whether or not it then has to wait. */
void qf_directory_send_to_home(struct qf_message *message, unsigned cache)
{
    const struct qf_fabric *fabric = message->fabric;
    struct qf_home home = qf_home_of(fabric->protocol, message->line);
    uint64_t lookup_cycles = 0;
    if (qf_directory_is_request(message)) {
        lookup_cycles = fabric->target.l2.latency;
        prefetch_set(home);
    }
    message->cache = message->requester = (uint8_t)cache;
    message->network = qf_directory_network(message);
    message->deliver = qf_directory_deliver_to_home;
    qf_message_send(message, qf_l1_core(cache), home.slice->tile, lookup_cycles);
}

static void dump_line(const struct qf_slice *slice, uint64_t line, const struct qf_home_line *held,
                      GString *text)
{
    if (qf_home_line_is_busy(held)) {
        g_string_append_printf(text,
                               "L2 slice %u: address 0x%" PRIx64 " is %s; L1Is 0x%" PRIx64
                               ", L1Ds 0x%" PRIx64 "\n",
                               slice->tile, line << QF_LINE_SHIFT,
                               qf_directory_home_controller.state_names[held->state],
                               held->holders[false], held->holders[true]);
    }
}

void qf_slice_dump(const struct qf_slice *slice, GString *text)
{
    for (uint64_t index = 0; index <= slice->tags.set_mask; index++) {
        struct qf_set set = qf_tags_set(&slice->tags, index);
        for (unsigned rank = 0; rank < set.ways; rank++) {
            dump_line(slice, qf_set_line(set, rank), &slice->lines[qf_set_slot(set, rank)], text);
        }
    }
    for (unsigned i = 0; i < slice->eviction_count; i++) {
        dump_line(slice, slice->evictions[i].line, &slice->evictions[i].held, text);
    }
    for (const struct qf_message *message = slice->waiting; message; message = message->next) {
        g_string_append_printf(
            text, "L2 slice %u: %s %u waits to %s address 0x%" PRIx64 "\n", slice->tile,
            qf_l1_name(message->requester), qf_l1_core(message->requester),
            message->type == QF_PUT ? "evict" : "get", message->line << QF_LINE_SHIFT);
    }
}
