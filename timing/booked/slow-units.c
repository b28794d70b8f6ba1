#include "timing/booked/slow-units.h"

#include "timing/booked/issue.h"

/* A cycle's busy units are a word with the guards of its ports', in a calendar of their own. */
enum field { MULTIPLIERS = 8, DIVIDER = 14, FP_DIVIDER = 20 };

/* A wrong booking is out by less than one span. So they cost under one cycle in this many. */
enum { CONTENDED_SPANS = 128 };

/* The slow units that the slot holds in the cycle that is `age` after its issue. */
static uint32_t held_at(const struct qf_booked *core, uint32_t place, unsigned age)
{
    const struct qf_booked_wait *wait = &core->waits[place];
    enum qf_action action = core->slots[place].blame.action;
    bool multiplies = wait->unit == QF_UNIT_MULTIPLY && age < wait->multiplier_cycles;
    return (uint32_t)multiplies << MULTIPLIERS |
           (uint32_t)(action == QF_ACT_DIVIDE && age < wait->latency) << DIVIDER |
           (uint32_t)(action == QF_ACT_FP_DIVIDE && age < wait->latency) << FP_DIVIDER;
}

static uint64_t *contended_until(struct qf_booked *core, uint32_t place)
{
    return &core->contended_until[core->waits[place].unit == QF_UNIT_FP_DIVIDE];
}

static void prolong_contest(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    uint64_t *until = contended_until(core, place);
    *until = MAX(*until, cycle + CONTENDED_SPANS * (uint64_t)core->waits[place].latency);
}

/*
 * The first cycle from `cycle` on that has these ports, and the slot's units for their whole span;
 * or the booking horizon. A slot that is out of order may have found a younger one there.
 */
static uint64_t find_span(struct qf_booked *core, uint32_t place, uint64_t cycle, uint32_t ports,
                          bool out_of_order)
{
    for (unsigned age = 0; cycle < core->booking_horizon;) {
        uint32_t units = held_at(core, place, age);
        if (age > 0 && !units) {
            break;
        }
        bool busy =
            (core->slow_units[(cycle + age) % QF_CALENDAR_CYCLES] + units + core->slow_limits) &
            QF_UNIT_GUARDS;
        if (busy) {
            core->slots[place].blame.unissued = QF_CAUSE_EXECUTE;
            if (age > 0 || out_of_order) {
                prolong_contest(core, place, cycle);
            }
        }
        bool fits = !busy && (age > 0 || qf_booked_fits(core, QF_ALL_SLOTS, ports, cycle));
        cycle += !fits;
        age = fits ? age + 1 : 0;
    }
    return cycle;
}

static void take_span(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    qf_booked_take_ports(core, QF_ALL_SLOTS, qf_ports_needed[core->waits[place].unit], cycle);
    for (unsigned age = 0; held_at(core, place, age); age++) {
        core->slow_units[(cycle + age) % QF_CALENDAR_CYCLES] += held_at(core, place, age);
        core->slow_until = MAX(core->slow_until, cycle + age + 1);
    }
}

static void hold_contest_by(struct qf_booked *core, uint64_t cycle)
{
    struct qf_timer *timer = &core->contest_timer;
    if (!timer->pending || cycle < timer->cycle) {
        qf_event_queue_cancel(core->base.clock.queue, timer);
        qf_event_queue_schedule(core->base.clock.queue, timer, cycle);
    }
}

uint64_t qf_booked_take_slow_units(struct qf_booked *core, uint32_t place, uint64_t cycle,
                                   bool late)
{
    if (core->waits[place].latency > QF_LONGEST_BUSY) {
        qf_bug("a unit stays busy for %u cycles", core->waits[place].latency);
    }
    if (qf_booked_now(core) < *contended_until(core, place)) {
        core->waits[place].ready = cycle;
        core->contenders[place / 64] |= UINT64_C(1) << place % 64;
        core->under_way++;
        hold_contest_by(core, cycle);
        return QF_CYCLE_UNKNOWN;
    }
    cycle = find_span(core, place, cycle, qf_ports_needed[core->waits[place].unit], late);
    if (cycle < core->booking_horizon) {
        take_span(core, place, cycle);
    }
    return cycle;
}

/* Younger slots may have booked this cycle's ports, but only older ones come before it. */
static bool has_port_now(const struct qf_booked *core, uint64_t number)
{
    uint64_t now = qf_booked_now(core);
    uint32_t ports = qf_ports_needed[core->waits[qf_booked_place(core, number)].unit];
    if (qf_booked_fits(core, QF_ALL_SLOTS, ports, now)) {
        return true;
    }
    for (uint64_t older = core->fetched - core->slot_mask; older < number; older++) {
        const struct qf_booked_slot *slot = qf_booked_slot(core, older);
        if (slot->issue == now) {
            ports += qf_ports_needed[slot->blame.action >= QF_ACT_LOAD
                                         ? QF_UNIT_MEMORY
                                         : core->base.shared->decoded.quick[slot->word].unit];
            if ((ports + core->port_limits) & QF_UNIT_GUARDS) {
                return false;
            }
        }
    }
    return true;
}

static void contend(struct qf_booked *core, uint64_t number)
{
    uint32_t place = qf_booked_place(core, number);
    struct qf_booked_wait *wait = &core->waits[place];
    uint64_t now = qf_booked_now(core);
    if (wait->ready <= now) {
        wait->ready = find_span(core, place, now, 0, true);
        wait->ready += wait->ready == now && !has_port_now(core, number);
    }
    if (wait->ready > now) {
        hold_contest_by(core, wait->ready);
        return;
    }
    core->contenders[place / 64] ^= UINT64_C(1) << place % 64;
    core->under_way--;
    qf_booked_take_ports(core, QF_LATE_SLOTS, qf_ports_needed[wait->unit], now);
    take_span(core, place, now);
    qf_booked_issue(core, place, now);
    qf_booked_follow_up(core, place);
}

static void hold_contest(struct qf_timer *timer)
{
    struct qf_booked *core = QF_CONTAINER_OF(timer, struct qf_booked, contest_timer);
    qf_booked_catch_up(core);
    for (uint64_t number = core->retired; number < core->renamed; number++) {
        uint32_t place = qf_booked_place(core, number);
        uint64_t bits = core->contenders[place / 64] >> place % 64;
        if (bits & 1) {
            contend(core, number);
        } else {
            number += bits ? (unsigned)__builtin_ctzll(bits) - 1 : 63 - place % 64;
        }
    }
}

void qf_booked_init_slow_units(struct qf_booked *core)
{
    core->slow_limits =
        ~QF_UNIT_GUARDS - ((uint32_t)core->target->core.multiply_ports << MULTIPLIERS |
                           1U << DIVIDER | 1U << FP_DIVIDER);
    core->contest_timer.fire = hold_contest;
}
