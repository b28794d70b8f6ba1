/*
 * Simulated time: events fire in order of cycle and, within a cycle, in the order they were
 * scheduled. Events are embedded in their owners, so the queue never allocates. It is a timing
 * wheel for the near future, with a sorted list for the rare event beyond that.
 */
#ifndef QF_BASE_EVENT_QUEUE_H
#define QF_BASE_EVENT_QUEUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define QF_NEVER UINT64_MAX

/* The struct of `type` whose `field` is at `pointer`: how `fire` finds an event's owner. */
#define QF_CONTAINER_OF(pointer, type, field) \
    ((type *)(void *)((char *)(pointer)-offsetof(type, field)))

/* The owner zeroes it and sets `fire`, and may read `cycle` and `pending`. */
struct qf_timer {
    void (*fire)(struct qf_timer *event); /* no longer pending when called */
    struct qf_timer *next;
    uint64_t cycle;
    bool pending;
    /*
     * May be NULL. It is called, or not, an event before `fire`, to have the host fetch what that
     * will read. It changes nothing.
     */
    void (*prefetch)(const struct qf_timer *event);
};

enum { QF_WHEEL_CYCLES = 1024 };

struct qf_timer_list {
    struct qf_timer *first;
    struct qf_timer **end; /* the link that is NULL */
};

/* Users may read `now`. It must not be moved, and there is nothing to release. */
struct qf_event_queue {
    uint64_t now;
    uint64_t next_cycle;
    bool stopped;
    struct qf_timer *overflow; /* events from now + QF_WHEEL_CYCLES on, in firing order */
    uint64_t occupied[QF_WHEEL_CYCLES / 64];
    struct qf_timer_list wheel[QF_WHEEL_CYCLES];
};

/* Empty, at cycle 0. */
void qf_event_queue_init(struct qf_event_queue *queue);

/* The two halves of qf_event_queue_schedule. */
__attribute__((cold)) void qf_event_queue_schedule_far(struct qf_event_queue *queue,
                                                       struct qf_timer *event, uint64_t cycle);

static inline void qf_event_queue_add_to_wheel(struct qf_event_queue *queue, struct qf_timer *event,
                                               uint64_t cycle)
{
    size_t slot = cycle % QF_WHEEL_CYCLES;
    struct qf_timer **end = queue->wheel[slot].end;
    queue->wheel[slot].end = &event->next;
    queue->occupied[slot / 64] |= UINT64_C(1) << slot % 64;
    event->next = NULL;
    *end = event;
}

/* The event must not be pending, and `cycle` is `now` or later. */
static inline void qf_event_queue_schedule(struct qf_event_queue *queue, struct qf_timer *event,
                                           uint64_t cycle)
{
    if (__builtin_expect(event->pending || cycle - queue->now >= QF_WHEEL_CYCLES, 0)) {
        qf_event_queue_schedule_far(queue, event, cycle);
        return;
    }
    queue->next_cycle = cycle < queue->next_cycle ? cycle : queue->next_cycle;
    event->cycle = cycle;
    event->pending = true;
    qf_event_queue_add_to_wheel(queue, event, cycle);
}

/* Does nothing if the event is not pending. */
void qf_event_queue_cancel(struct qf_event_queue *queue, struct qf_timer *event);

/* The cycle of the earliest pending event, or QF_NEVER. */
static inline uint64_t qf_event_queue_next(const struct qf_event_queue *queue)
{
    return queue->next_cycle;
}

/*
 * Moves `now` forward to `cycle`, which must not be past the earliest pending event. An event
 * that is firing may use this to go on into later cycles without scheduling itself again; it is
 * then up to that event to stay before the `end` of the run.
 */
void qf_event_queue_advance(struct qf_event_queue *queue, uint64_t cycle);

/*
 * Fires every event before cycle `end`, those scheduled meanwhile too, and leaves `now` at `end`.
 * Returns false, with `now` where it was, if an event called qf_event_queue_stop.
 */
bool qf_event_queue_run(struct qf_event_queue *queue, uint64_t end);

static inline void qf_event_queue_stop(struct qf_event_queue *queue)
{
    queue->stopped = true;
}

#endif
