/*
 * Issue, for slots that are not of the usual kind or that had to wait for a promise.
 *
 * Ports go to the oldest ready instruction, which booking in program order gives for nothing. But
 * a slot that waited comes late, when younger ones may have booked its cycle.
 */
#include "timing/booked/issue.h"

#include <string.h>

#include "base/inline.h"
#include "timing/booked/slow-units.h"

/* A cycle's ports are one word, with 8 bits for the issue width and 6 for each kind of port. */
enum field { WIDTH = 0, INTEGER = 8, MEMORY = 14, FP = 20, BRANCH = 26 };
enum { MOST_WIDTH = 126, MOST_PORTS = 30 };

const uint32_t qf_ports_needed[QF_UNIT_KINDS] = {
    [QF_UNIT_ANY] = 0,
    [QF_UNIT_INTEGER] = 1U << WIDTH | 1U << INTEGER,
    [QF_UNIT_MULTIPLY] = 1U << WIDTH | 1U << INTEGER,
    [QF_UNIT_FP_DIVIDE] = 1U << WIDTH | 1U << FP,
    [QF_UNIT_MEMORY] = 1U << WIDTH | 1U << MEMORY,
    [QF_UNIT_FP] = 1U << WIDTH | 1U << FP,
    [QF_UNIT_BRANCH] = 1U << WIDTH | 1U << BRANCH,
};

void qf_booked_turn_calendars(struct qf_booked *core)
{
    uint64_t now = qf_booked_now(core), start = now - now % QF_CALENDAR_STEP;
    uint64_t end = MIN(start, core->calendar_start + QF_CALENDAR_CYCLES);
    for (uint64_t cycle = core->calendar_start; cycle < end; cycle += QF_CALENDAR_STEP) {
        memset(core->ports[cycle % QF_CALENDAR_CYCLES], 0, QF_CALENDAR_STEP * sizeof *core->ports);
        if (cycle < core->slow_until) {
            memset(&core->slow_units[cycle % QF_CALENDAR_CYCLES], 0,
                   QF_CALENDAR_STEP * sizeof *core->slow_units);
        }
    }
    core->calendar_start = start;
    core->booking_horizon = start + QF_CALENDAR_CYCLES - QF_LONGEST_BUSY;
}

/*
 * A late slot competes only with other late ones, as those that booked before it are mostly
 * younger. It then takes the first cycle that they left, so that no port does more than it can.
 * Bias: a younger one that it would have delayed keeps its cycle.
 */
static uint64_t take_port(struct qf_booked *core, uint32_t place, uint64_t cycle, bool late)
{
    unsigned unit = core->waits[place].unit;
    if (late) {
        cycle = qf_booked_take_ports(core, QF_LATE_SLOTS, qf_ports_needed[unit], cycle);
    }
    uint64_t first_free = qf_booked_take_ports(core, QF_ALL_SLOTS, qf_ports_needed[unit], cycle);
    return late ? cycle : first_free;
}

static void put_off(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    core->waits[place].ready = cycle;
    core->distant[place / 64] |= UINT64_C(1) << place % 64;
    if (!core->distant_timer.pending) {
        qf_event_queue_schedule(core->base.clock.queue, &core->distant_timer,
                                MAX(core->calendar_start + QF_CALENDAR_STEP, qf_booked_now(core)));
    }
}

/* They book the calendar's new cycles before any younger slot can. */
static void offer_distant(struct qf_timer *timer)
{
    struct qf_booked *core = QF_CONTAINER_OF(timer, struct qf_booked, distant_timer);
    qf_booked_catch_up(core);
    for (uint64_t number = core->retired; number < core->renamed; number++) {
        uint32_t place = qf_booked_place(core, number);
        if (core->distant[place / 64] >> place % 64 & 1) {
            core->distant[place / 64] ^= UINT64_C(1) << place % 64;
            qf_booked_offer(core, place, core->waits[place].ready, false);
            qf_booked_offer_woken(core);
        }
    }
    qf_booked_wake(core, qf_booked_now(core));
}

static void compute(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    struct qf_booked_slot *slot = &core->slots[place];
    const struct qf_booked_wait *wait = &core->waits[place];
    if (G_UNLIKELY(slot->traits & (QF_HOLDS_RENAME | QF_HOLDS_LOADS))) {
        bool barrier = slot->traits & (QF_AFTER_STORES | QF_HOLDS_LOADS);
        slot->blame.issued = barrier ? QF_CAUSE_ORDERING : QF_CAUSE_SERIALISE;
    }
    /* An instruction for memory that has no access, such as a store-exclusive that failed. */
    uint64_t cache_cycles = wait->unit == QF_UNIT_MEMORY ? core->l1d_latency : 0;
    qf_booked_done_at(core, place, cycle + cache_cycles + wait->latency);
}

static void keep_register(struct qf_booked *core, unsigned reg, uint64_t promise, uint64_t cycle)
{
    core->ready[reg] = core->ready[reg] == promise ? cycle : core->ready[reg];
}

static QF_ALWAYS_INLINE void issue(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    struct qf_booked_slot *slot = &core->slots[place];
    struct qf_booked_wait *wait = &core->waits[place];
    if (slot->issue == QF_CYCLE_UNKNOWN) {
        slot->issue = cycle;
        core->stirred |= core->awaits_issue || slot->traits & QF_MISPREDICT;
        if (slot->traits & QF_UPDATES_BASE) {
            keep_register(core, wait->writeback, qf_booked_promise(place, QF_PROMISE_BASE),
                          cycle + 1);
            qf_booked_tell(core, place, QF_PROMISE_BASE, cycle + 1);
        }
    }
    if (slot->blame.action < QF_ACT_LOAD) {
        compute(core, place, cycle);
    } else {
        qf_booked_start_access(core, place, cycle);
    }
}

void qf_booked_issue(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    issue(core, place, cycle);
}

void qf_booked_offer(struct qf_booked *core, uint32_t place, uint64_t cycle, bool late)
{
    cycle = MAX(cycle, qf_booked_now(core));
    cycle = G_LIKELY(core->waits[place].unit < QF_UNIT_MULTIPLY)
                ? take_port(core, place, cycle, late)
                : qf_booked_take_slow_units(core, place, cycle, late);
    if (G_LIKELY(cycle < core->booking_horizon)) {
        issue(core, place, cycle);
    } else if (cycle != QF_CYCLE_UNKNOWN) {
        put_off(core, place, cycle);
    }
}

void qf_booked_ready_at(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    struct qf_booked_wait *wait = &core->waits[place];
    wait->ready = MAX(wait->ready, cycle);
    bool woken = --wait->ready_waits == 0;
    core->woken[place / 64] |= (uint64_t)woken << place % 64;
    core->woken_count += woken;
}

void qf_booked_done_at(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    struct qf_booked_wait *wait = &core->waits[place];
    wait->done = cycle = MAX(wait->done, cycle);
    if (--wait->done_waits > 0) {
        return;
    }
    uint64_t promise = qf_booked_promise(place, QF_PROMISE_DONE);
    for (unsigned i = 0; i < QF_MAX_RESULTS; i++) {
        keep_register(core, wait->results[i], promise, cycle);
    }
    keep_register(core, QF_REG_ORDER, promise, cycle);
    core->slots[place].done = cycle;
    qf_booked_tell(core, place, QF_PROMISE_DONE, cycle);
}

void qf_booked_tell(struct qf_booked *core, uint32_t place, enum qf_promise promise, uint64_t cycle)
{
    uint32_t link = core->waits[place].waiters[promise];
    core->waits[place].waiters[promise] = 0;
    while (link) {
        uint32_t waiter = link >> QF_LINK_PLACE_SHIFT;
        if (link & QF_LINK_LATE) {
            qf_booked_done_at(core, waiter, cycle);
        } else {
            qf_booked_ready_at(core, waiter, cycle);
        }
        link = core->waits[waiter]
                   .links[(link % (1 << QF_LINK_PLACE_SHIFT) >> QF_LINK_NUMBER_SHIFT) - 1];
    }
}

/* A slot wakes only younger ones, so one pass finds them all. */
void qf_booked_offer_woken(struct qf_booked *core)
{
    uint32_t place = qf_booked_place(core, core->retired);
    while (core->woken_count > 0) {
        uint64_t bits = core->woken[place / 64] >> place % 64;
        if (!bits) {
            place = ((place | 63) + 1) & core->slot_mask;
            continue;
        }
        place += (uint32_t)__builtin_ctzll(bits);
        core->woken[place / 64] ^= UINT64_C(1) << place % 64;
        core->woken_count--;
        qf_booked_offer(core, place, core->waits[place].ready, true);
    }
}

void qf_booked_follow_up(struct qf_booked *core, uint32_t place)
{
    qf_booked_offer_woken(core);
    const struct qf_booked_slot *slot = &core->slots[place];
    if (core->stirred) {
        qf_booked_wake(core, qf_booked_now(core));
    } else if (place == qf_booked_place(core, core->retired)) {
        qf_booked_wake(core, slot->issue > core->base.clock.cycle
                                 ? MAX(slot->issue, qf_booked_now(core))
                                 : slot->done);
    }
}

static void fire(struct qf_timer *timer)
{
    struct qf_booked_wait *wait = QF_CONTAINER_OF(timer, struct qf_booked_wait, timer);
    struct qf_booked *core = wait->core;
    uint32_t place = (uint32_t)(wait - core->waits);
    core->under_way--;
    qf_booked_catch_up(core);
    qf_booked_access(core, place);
    qf_booked_follow_up(core, place);
}

void qf_booked_init_issue(struct qf_booked *core)
{
    const struct qf_target *target = core->target;
    uint64_t most = MAX(MAX(target->core.integer_ports, target->core.memory_ports),
                        MAX(target->core.fp_ports, target->core.branch_ports));
    if (target->core.issue_width > MOST_WIDTH ||
        MAX(most, target->core.multiply_ports) > MOST_PORTS) {
        qf_bug("the range of target.core.issue_width or of a number of ports is too wide");
    }
    core->port_limits =
        ~QF_UNIT_GUARDS -
        (uint32_t)(target->core.issue_width << WIDTH | target->core.integer_ports << INTEGER |
                   target->core.memory_ports << MEMORY | target->core.fp_ports << FP |
                   target->core.branch_ports << BRANCH);
    qf_booked_init_slow_units(core);
    core->distant_timer.fire = offer_distant;
    qf_booked_turn_calendars(core);
    for (uint32_t place = 0; place <= core->slot_mask; place++) {
        core->waits[place].core = core;
        core->waits[place].timer.fire = fire;
    }
}
