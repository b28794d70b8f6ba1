/*
 * A slice of the L2: it finds each message's line, shares out ways, MSHRs and eviction buffers,
 * and queues the requests that must wait.
 *
 * A busy line in the cache holds an MSHR, and a busy line outside it holds an eviction buffer.
 * Neither ever waits for a request, so the queue cannot deadlock. Look-ups are fully pipelined,
 * which flatters a slice that gets more than one request in a cycle.
 */
#include <inttypes.h>

#include "timing/coherence/directory-home.h"

static struct qf_home_eviction *find_eviction(const struct qf_slice *slice, uint64_t line)
{
    for (unsigned i = 0; i < slice->eviction_count; i++) {
        if (slice->evictions[i].line == line) {
            return &slice->evictions[i];
        }
    }
    return NULL;
}

static struct qf_home_entry move_to_buffer(struct qf_slice *slice, struct qf_home_entry way,
                                           uint64_t line)
{
    struct qf_home_eviction *eviction = &slice->evictions[slice->eviction_count++];
    struct qf_home_entry buffer = {&eviction->held, eviction->slot};
    eviction->line = line;
    qf_l2_move(&slice->directory->l2, way, buffer);
    return buffer;
}

static void free_buffer(struct qf_slice *slice, struct qf_home_eviction *eviction)
{
    struct qf_home_eviction *last = &slice->evictions[--slice->eviction_count];
    unsigned slot = eviction->slot;
    *eviction = *last;
    last->slot = slot;
}

/* Empties a way for the line and returns its mask, or 0. The victim leaves in the background. */
static QF_NEVER_INLINE uint32_t take_way(struct qf_slice *slice, struct qf_ways set, uint64_t line)
{
    const struct qf_directory *directory = slice->directory;
    uint32_t mask = qf_l2_choose_victim(&directory->l2, set);
    if (!mask) {
        return 0;
    }
    unsigned way = qf_first_way(mask);
    struct qf_home_entry victim =
        qf_home_entry(&directory->l2, qf_home_slot(&directory->l2, set, way));
    if (qf_home_line_evicts_slowly(victim.held)) {
        if (slice->eviction_count == slice->fabric->target.l2.mshrs) {
            return 0;
        }
        victim = move_to_buffer(slice, victim, qf_way_line(set, way));
    }
    if (qf_way_is_present(set, way)) {
        qf_home_evict(slice, victim, qf_way_line(set, way));
    }
    qf_l2_replace(&directory->l2, set, way, line);
    return mask;
}

/* A line that has no way is in an eviction buffer, or else `absent` stands for it. */
static QF_NEVER_INLINE struct qf_home_entry find_outside(struct qf_slice *slice, uint64_t line)
{
    struct qf_directory *directory = slice->directory;
    struct qf_home_eviction *eviction = find_eviction(slice, line);
    return eviction ? (struct qf_home_entry){&eviction->held, eviction->slot}
                    : (struct qf_home_entry){&directory->l2.absent, directory->l2.empty_slot};
}

/* For a line that is not busy. */
static QF_ALWAYS_INLINE bool start_get(struct qf_slice *slice, struct qf_ways set, unsigned way,
                                       struct qf_message *message)
{
    slice->mshrs_free--;
    qf_ways_touch(set, way);
    return qf_home_receive_get(slice, qf_home_entry(&slice->directory->l2, message->slot + way),
                               message);
}

static inline bool has_room(const struct qf_slice *slice)
{
    return !slice->starved && slice->mshrs_free > 0;
}

/* Each of these three returns false if the request must wait. */
static QF_NEVER_INLINE bool handle_any_get(struct qf_slice *slice, struct qf_message *message,
                                           uint32_t found)
{
    const struct qf_directory *directory = slice->directory;
    struct qf_ways set = qf_home_set(&directory->l2, message->slot);
    struct qf_home_entry entry =
        found ? qf_home_entry(&directory->l2, message->slot + qf_first_way(found))
              : find_outside(slice, message->line);
    if (qf_home_line_is_missing(entry.held)) {
        qf_directory_note_supplier(message, QF_FROM_MEMORY);
    }
    if (qf_home_line_is_busy(entry.held)) {
        return qf_home_receive_get(slice, entry, message);
    }
    if (!has_room(slice)) {
        found = 0;
    } else if (!found) {
        found = take_way(slice, set, message->line);
    } else if (directory->l2.policy_states) {
        directory->l2.policy->hit(&directory->l2.policy_states[entry.slot]);
    }
    slice->starved = !found;
    return found && start_get(slice, set, qf_first_way(found), message);
}

/* Most are hits that nothing holds up. */
static QF_ALWAYS_INLINE bool handle_get(struct qf_slice *slice, struct qf_message *message)
{
    struct qf_ways set = qf_home_set(&slice->directory->l2, message->slot);
    uint32_t found = qf_ways_find(set, message->line);
    if (found && !qf_home_line_is_busy(qf_way_state(set, qf_first_way(found))) && has_room(slice) &&
        !slice->directory->l2.policy_states) {
        return start_get(slice, set, qf_first_way(found), message);
    }
    return handle_any_get(slice, message, found);
}

static QF_ALWAYS_INLINE bool handle_put(struct qf_slice *slice, struct qf_message *message)
{
    uint32_t found = qf_ways_find(qf_home_set(&slice->directory->l2, message->slot), message->line);
    return qf_home_receive_put(
        slice,
        G_LIKELY(found) ? qf_home_entry(&slice->directory->l2, message->slot + qf_first_way(found))
                        : find_outside(slice, message->line),
        message);
}

static QF_NEVER_INLINE void retry_waiting(struct qf_slice *slice)
{
    slice->starved = false;
    struct qf_message **link = &slice->waiting;
    while (*link && !slice->starved) {
        struct qf_message *message = *link, *next = message->next;
        if (message->type == QF_PUT ? handle_put(slice, message) : handle_get(slice, message)) {
            *link = next;
        } else {
            link = &message->next;
        }
    }
    if (!*link) {
        slice->waiting_end = link;
    }
}

static inline struct qf_slice *slice_of(const struct qf_message *message)
{
    struct qf_directory *directory = message->fabric->protocol;
    return &directory->slices[message->to_tile];
}

static QF_NEVER_INLINE void enqueue(struct qf_message *request)
{
    struct qf_slice *slice = slice_of(request);
    request->next = NULL;
    *slice->waiting_end = request;
    slice->waiting_end = &request->next;
}

void qf_directory_deliver_get(struct qf_timer *event)
{
    struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    if (!handle_get(slice_of(message), message)) {
        enqueue(message);
    }
}

void qf_directory_deliver_put(struct qf_timer *event)
{
    struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    if (!handle_put(slice_of(message), message)) {
        enqueue(message);
    }
}

/* A busy line keeps its way, so these two need no search. An unblock ends its transaction. */
void qf_directory_deliver_unblock(struct qf_timer *event)
{
    struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    struct qf_slice *slice = slice_of(message);
    qf_home_receive_unblock(slice, qf_home_entry(&slice->directory->l2, message->slot).held,
                            message);
    slice->mshrs_free++;
    if (slice->waiting) {
        retry_waiting(slice);
    }
}

void qf_directory_deliver_fill(struct qf_timer *event)
{
    struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    struct qf_slice *slice = slice_of(message);
    qf_home_receive_answer(slice, qf_home_entry(&slice->directory->l2, message->slot), message);
}

void qf_directory_deliver_to_buffer(struct qf_timer *event)
{
    struct qf_message *message = QF_CONTAINER_OF(event, struct qf_message, event);
    struct qf_slice *slice = slice_of(message);
    struct qf_home_entry entry = find_outside(slice, message->line);
    qf_home_receive_answer(slice, entry, message);
    if (!qf_home_line_is_busy(entry.held)) {
        free_buffer(slice, QF_CONTAINER_OF(entry.held, struct qf_home_eviction, held));
        if (slice->waiting) {
            retry_waiting(slice);
        }
    }
}

static void dump_line(const struct qf_slice *slice, uint64_t line, struct qf_home_entry entry,
                      GString *text)
{
    if (!qf_home_line_is_busy(entry.held)) {
        return;
    }
    const uint8_t *holders = qf_home_holders(&slice->directory->l2, entry.slot);
    uint64_t cores[2] = {0};
    for (unsigned id = 0; id < 2 * slice->fabric->tiles; id++) {
        cores[qf_l1_is_data(id)] |= (uint64_t)(holders[id / 8] >> id % 8 & 1) << qf_l1_core(id);
    }
    g_string_append_printf(
        text, "L2 slice %u: address 0x%" PRIx64 " is %s; L1Is 0x%" PRIx64 ", L1Ds 0x%" PRIx64 "\n",
        slice->tile, line << QF_LINE_SHIFT,
        qf_directory_home_controller.state_names[entry.held->state], cores[false], cores[true]);
}

void qf_slice_dump(const struct qf_slice *slice, GString *text)
{
    const struct qf_directory *directory = slice->directory;
    for (uint64_t i = slice->tile; i < directory->l2.set_count; i += slice->fabric->tiles) {
        struct qf_ways set = qf_home_set(&directory->l2, qf_home_of(&directory->l2, i).first_slot);
        for (unsigned way = 0; way < set.quad_count * QF_LANES; way++) {
            dump_line(slice, qf_way_line(set, way),
                      qf_home_entry(&directory->l2, qf_home_slot(&directory->l2, set, way)), text);
        }
    }
    for (unsigned i = 0; i < slice->eviction_count; i++) {
        struct qf_home_eviction *eviction = &slice->evictions[i];
        dump_line(slice, eviction->line, (struct qf_home_entry){&eviction->held, eviction->slot},
                  text);
    }
    for (const struct qf_message *message = slice->waiting; message; message = message->next) {
        g_string_append_printf(
            text, "L2 slice %u: %s %u waits to %s address 0x%" PRIx64 "\n", slice->tile,
            qf_l1_name(message->requester), qf_l1_core(message->requester),
            message->type == QF_PUT ? "evict" : "get", message->line << QF_LINE_SHIFT);
    }
}
