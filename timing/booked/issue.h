/* Booking ports, and waiting for promises. */
#ifndef QF_TIMING_BOOKED_ISSUE_H
#define QF_TIMING_BOOKED_ISSUE_H

#include "timing/booked/booked.h"

/* Its limits added to a cycle's word set a guard bit in each field that is past its limit. */
#define QF_UNIT_GUARDS 0x82082080U

extern const uint32_t qf_ports_needed[QF_UNIT_KINDS];

static inline bool qf_booked_fits(const struct qf_booked *core, enum qf_calendar_kind kind,
                                  uint32_t ports, uint64_t cycle)
{
    return !((core->ports[cycle % QF_CALENDAR_CYCLES][kind] + ports + core->port_limits) &
             QF_UNIT_GUARDS);
}

/*
 * Takes these ports in the first cycle from `cycle` on that has them, and returns that. It takes
 * nothing, and returns `booking_horizon` or more, if there is none before that.
 */
static inline uint64_t qf_booked_take_ports(struct qf_booked *core, enum qf_calendar_kind kind,
                                            uint32_t ports, uint64_t cycle)
{
    /* The host cannot guess whether the first cycle is full, but the second seldom is. */
    cycle += !qf_booked_fits(core, kind, ports, cycle) & (cycle < core->booking_horizon);
    for (; G_LIKELY(cycle < core->booking_horizon); cycle++) {
        if (G_LIKELY(qf_booked_fits(core, kind, ports, cycle))) {
            core->ports[cycle % QF_CALENDAR_CYCLES][kind] += ports;
            break;
        }
    }
    return cycle;
}

void qf_booked_init_issue(struct qf_booked *core);
void qf_booked_turn_calendars(struct qf_booked *core);

/* Moves the horizons up with the event queue. Every call from that begins here. */
static inline void qf_booked_catch_up(struct qf_booked *core)
{
    uint64_t now = qf_booked_now(core);
    core->horizon = now + QF_RUN_AHEAD_CYCLES;
    core->hit_horizon = now + QF_HIT_AHEAD_CYCLES;
    if (G_UNLIKELY(now - core->calendar_start >= QF_CALENDAR_STEP) &&
        !core->distant_timer.pending) {
        qf_booked_turn_calendars(core);
    }
}

/* A link to a promise: the waiter's place, which of its links this is, from 1, and a late bit. */
enum { QF_LINK_LATE = 1, QF_LINK_NUMBER_SHIFT = 1, QF_LINK_PLACE_SHIFT = 5 };

/*
 * Makes the slot wait for a cycle or a promise. A late wait, such as that for a store's data,
 * delays only the slot's own result and not its issue.
 */
static inline void qf_booked_depend(struct qf_booked *core, uint32_t place, uint64_t time,
                                    bool late)
{
    struct qf_booked_wait *wait = &core->waits[place];
    if (time < QF_CYCLE_UNKNOWN) {
        uint64_t *known = late ? &wait->done : &wait->ready;
        *known = MAX(*known, time);
        return;
    }
    uint32_t *list = &core->waits[(uint32_t)time >> 2].waiters[time % 4];
    wait->links[wait->link_count++] = *list;
    *list =
        place << QF_LINK_PLACE_SHIFT | (uint32_t)wait->link_count << QF_LINK_NUMBER_SHIFT | late;
    ++*(late ? &wait->done_waits : &wait->ready_waits);
}

/* Lets the slot issue, or issue again, from `cycle` on. It is late unless it is the youngest. */
void qf_booked_offer(struct qf_booked *core, uint32_t place, uint64_t cycle, bool late);

/* The slot has all that it needs to issue in that cycle. */
void qf_booked_issue(struct qf_booked *core, uint32_t place, uint64_t cycle);

/* Each of these keeps a promise, or gives the slot one of the cycles that it waits for. */
void qf_booked_tell(struct qf_booked *core, uint32_t place, enum qf_promise promise,
                    uint64_t cycle);
void qf_booked_ready_at(struct qf_booked *core, uint32_t place, uint64_t cycle);
void qf_booked_done_at(struct qf_booked *core, uint32_t place, uint64_t cycle);

/* Must follow those: offers the slots that they have woken, oldest first. */
void qf_booked_offer_woken(struct qf_booked *core);

/* Has the slot's access performed in that cycle. */
static inline void qf_booked_access_at(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    core->under_way++;
    qf_event_queue_schedule(core->base.clock.queue, &core->waits[place].timer, cycle);
}

/* Ends a call from the event queue about this slot, whose wait may be over. */
void qf_booked_follow_up(struct qf_booked *core, uint32_t place);

#endif
