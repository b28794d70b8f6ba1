#include "base/event-queue.h"

#include <inttypes.h>
#include <string.h>

#include "base/error.h"
#include "base/lanes.h"

enum { WORDS = QF_WHEEL_CYCLES / 64, SOON_CYCLES = 32 };

void qf_event_queue_init(struct qf_event_queue *queue)
{
    memset(queue, 0, sizeof *queue);
    queue->next_cycle = QF_NEVER;
    for (unsigned slot = 0; slot < QF_WHEEL_CYCLES; slot++) {
        queue->wheel[slot].end = &queue->wheel[slot].first;
    }
}

static bool on_wheel(const struct qf_event_queue *queue, uint64_t cycle)
{
    return cycle - queue->now < QF_WHEEL_CYCLES;
}

static void add_to_overflow(struct qf_event_queue *queue, struct qf_timer *event)
{
    struct qf_timer **link = &queue->overflow;
    while (*link && (*link)->cycle <= event->cycle) {
        link = &(*link)->next;
    }
    event->next = *link;
    *link = event;
}

void qf_event_queue_schedule_far(struct qf_event_queue *queue, struct qf_timer *event,
                                 uint64_t cycle)
{
    if (event->pending || cycle < queue->now) {
        qf_bug("cycle %" PRIu64 ": an event for cycle %" PRIu64 " is %s", queue->now, cycle,
               event->pending ? "already pending" : "in the past");
    }
    event->cycle = cycle;
    event->pending = true;
    add_to_overflow(queue, event);
    queue->next_cycle = cycle < queue->next_cycle ? cycle : queue->next_cycle;
}

static uint64_t find_next_cycle(const struct qf_event_queue *queue)
{
    /* The last pass sees the first word again, for the slots behind `now`. */
    uint64_t cycle = queue->now;
    for (unsigned pass = 0; pass <= WORDS; pass++) {
        uint64_t bits = queue->occupied[cycle / 64 % WORDS] >> cycle % 64;
        if (bits) {
            return cycle + (unsigned)__builtin_ctzll(bits);
        }
        cycle = (cycle | 63) + 1;
    }
    return queue->overflow ? queue->overflow->cycle : QF_NEVER;
}

/* Returns the link that led to it. */
static struct qf_timer **unlink_event(struct qf_timer **link, const struct qf_timer *event)
{
    while (*link != event) {
        link = &(*link)->next;
    }
    *link = event->next;
    return link;
}

static inline void note_empty_slot(struct qf_event_queue *queue, size_t slot)
{
    queue->wheel[slot].end = &queue->wheel[slot].first;
    queue->occupied[slot / 64] &= ~(UINT64_C(1) << slot % 64);
}

void qf_event_queue_cancel(struct qf_event_queue *queue, struct qf_timer *event)
{
    if (!event->pending) {
        return;
    }
    event->pending = false;
    if (on_wheel(queue, event->cycle)) {
        size_t slot = event->cycle % QF_WHEEL_CYCLES;
        struct qf_timer **link = unlink_event(&queue->wheel[slot].first, event);
        if (!queue->wheel[slot].first) {
            note_empty_slot(queue, slot);
        } else if (!event->next) {
            queue->wheel[slot].end = link;
        }
    } else {
        unlink_event(&queue->overflow, event);
    }
    queue->next_cycle = find_next_cycle(queue);
}

/* Events join the wheel as soon as it reaches them, and so ahead of any scheduled later. */
static inline void turn_wheel(struct qf_event_queue *queue, uint64_t cycle)
{
    queue->now = cycle;
    while (__builtin_expect(queue->overflow != NULL, 0) &&
           on_wheel(queue, queue->overflow->cycle)) {
        struct qf_timer *event = queue->overflow;
        queue->overflow = event->next;
        qf_event_queue_add_to_wheel(queue, event, event->cycle);
    }
}

void qf_event_queue_advance(struct qf_event_queue *queue, uint64_t cycle)
{
    if (cycle < queue->now || cycle > queue->next_cycle) {
        qf_bug("cycle %" PRIu64 ": cannot move to %" PRIu64 " with the next event at %" PRIu64,
               queue->now, cycle, queue->next_cycle);
    }
    turn_wheel(queue, cycle);
}

static inline void prefetch(const struct qf_timer *next)
{
    if (next->prefetch) {
        const char *after = (const char *)(next->next ? next->next : next);
        __builtin_prefetch(after);
        __builtin_prefetch(after + QF_HOST_LINE_BYTES);
        next->prefetch(next);
    }
}

bool qf_event_queue_run(struct qf_event_queue *queue, uint64_t end)
{
    queue->stopped = false;
    while (queue->next_cycle < end) {
        uint64_t now = queue->next_cycle;
        size_t slot = now % QF_WHEEL_CYCLES;
        turn_wheel(queue, now);
        __builtin_prefetch(&queue->wheel[(now + SOON_CYCLES) % QF_WHEEL_CYCLES]);
        struct qf_timer *event = queue->wheel[slot].first;
        queue->wheel[slot].first = event->next;
        if (event->next) {
            prefetch(event->next);
        } else {
            note_empty_slot(queue, slot);
            uint64_t soon = queue->occupied[slot / 64] >> slot % 64;
            queue->next_cycle =
                soon ? now + (unsigned)__builtin_ctzll(soon) : find_next_cycle(queue);
        }
        event->pending = false;
        event->fire(event);
        if (queue->stopped) {
            return false;
        }
    }
    qf_event_queue_advance(queue, end);
    return true;
}
