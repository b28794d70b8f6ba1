/* Renaming and booking the usual instruction, which is most of the engine's work. */
#ifndef QF_TIMING_BOOKED_RENAME_H
#define QF_TIMING_BOOKED_RENAME_H

#include "timing/booked/hits.h"
#include "timing/booked/issue.h"

/* `most_taken` less `taken` has a guard bit left for each resource that is not overdrawn. */
#define QF_RESOURCE_GUARDS UINT64_C(0x8000800080008000)

/*
 * For the next slot, which would be renamed by `cycle` and bring `taken` to this. Returns by when
 * it has room, or 0 if that is not known yet.
 */
uint64_t qf_booked_find_room(struct qf_booked *core, uint64_t cycle, uint64_t taken);

/* For the slot being renamed, if it is not of the usual kind or cannot be timed at once. */
void qf_booked_rename_any(struct qf_booked *core, uint32_t place);

static inline uint64_t *qf_booked_store_chain(struct qf_booked *core, uint64_t line)
{
    return &core->latest_stores[line % QF_BOOKED_STORE_CHAINS];
}

static inline void qf_booked_chain_store(struct qf_booked *core, struct qf_booked_slot *slot,
                                         uint64_t number)
{
    uint64_t *latest = qf_booked_store_chain(core, slot->line);
    slot->store_distance = (uint32_t)MIN(number - *latest, core->slot_mask + 1);
    *latest = number;
}

/*
 * The youngest store in flight to any of these bytes, or 0. The core knows each address from the
 * stream, so it is as if it had a perfect predictor of dependences: optimistic, as no load ever
 * goes too early.
 */
static inline uint64_t qf_booked_find_store(struct qf_booked *core, uint64_t line,
                                            uint64_t byte_mask)
{
    for (uint64_t number = *qf_booked_store_chain(core, line); number >= core->released;) {
        const struct qf_booked_slot *store = qf_booked_slot(core, number);
        if ((store->line == line) & ((store->byte_mask & byte_mask) != 0)) {
            return number;
        }
        number -= store->store_distance;
    }
    return 0;
}

/* Each of these three returns false, having booked nothing, unless it can time the slot at once. */

static QF_ALWAYS_INLINE bool qf_booked_compute(struct qf_booked *core, struct qf_booked_slot *slot,
                                               const struct qf_quick_uop *uop, uint64_t cycle)
{
    uint64_t *ready = core->ready;
    cycle = MAX(cycle, MAX(ready[uop->sources[2]], ready[uop->sources[3]]));
    cycle = qf_booked_take_ports(core, QF_ALL_SLOTS, qf_ports_needed[uop->unit], cycle);
    if (cycle >= core->booking_horizon) {
        return false;
    }
    slot->issue = cycle;
    slot->done = ready[uop->results[0]] = ready[uop->results[1]] = cycle + uop->latency;
    return true;
}

static QF_ALWAYS_INLINE bool qf_booked_load(struct qf_booked *core, struct qf_booked_slot *slot,
                                            const struct qf_quick_uop *uop,
                                            const struct qf_event *event, uint64_t pc,
                                            uint64_t cycle)
{
    uint64_t *ready = core->ready;
    cycle = MAX(cycle, ready[QF_REG_ORDER]);
    uint64_t source = qf_booked_find_store(core, slot->line, slot->byte_mask);
    if (source) {
        const struct qf_booked_slot *store = qf_booked_slot(core, source);
        if (slot->byte_mask & ~store->byte_mask || store->blame.action != QF_ACT_STORE) {
            return false;
        }
        cycle = MAX(cycle, store->done);
    }
    if (cycle > core->hit_horizon || !qf_booked_tlb_hits(core, QF_MMU_DATA, event->ref, cycle) ||
        !qf_l1_read_hits(core->base.l1d, slot->line)) {
        return false;
    }
    cycle = qf_booked_take_ports(core, QF_ALL_SLOTS, qf_ports_needed[QF_UNIT_MEMORY], cycle);
    if (G_UNLIKELY(cycle >= core->booking_horizon)) {
        return false;
    }
    slot->issue = cycle;
    slot->blame.issued = QF_CAUSE_L1D;
    slot->done = ready[uop->results[0]] = ready[uop->results[1]] =
        cycle + core->l1d_latency + uop->latency;
    ready[uop->writeback] = cycle + 1;
    qf_booked_show_load(core, event, pc, cycle);
    return true;
}

static QF_ALWAYS_INLINE bool qf_booked_store(struct qf_booked *core, struct qf_booked_slot *slot,
                                             uint64_t number, const struct qf_quick_uop *uop,
                                             const struct qf_event *event, uint64_t cycle)
{
    uint64_t *ready = core->ready;
    uint64_t data = MAX(ready[uop->sources[2]], ready[uop->sources[3]]);
    if ((cycle > core->hit_horizon) | (data >= QF_CYCLE_UNKNOWN) ||
        !qf_booked_tlb_hits(core, QF_MMU_DATA, event->ref, cycle)) {
        return false;
    }
    cycle = qf_booked_take_ports(core, QF_ALL_SLOTS, qf_ports_needed[QF_UNIT_MEMORY], cycle);
    if (G_UNLIKELY(cycle >= core->booking_horizon)) {
        return false;
    }
    slot->issue = cycle;
    slot->done = MAX(cycle + 1, data);
    ready[uop->writeback] = cycle + 1;
    qf_booked_chain_store(core, slot, number);
    return true;
}

/* Renames the next slot, or returns false if it is not known yet when that has room. */
static QF_ALWAYS_INLINE bool qf_booked_rename_next(struct qf_booked *core,
                                                   const struct qf_quick_uop *uop, bool accesses)
{
    uint64_t number = core->renamed;
    uint32_t place = qf_booked_place(core, number);
    struct qf_booked_slot *slot = &core->slots[place];
    uint64_t cycle = MAX(slot->fetched_by + core->front.depth_cycles, core->renamed_by);
    cycle = MAX(cycle, qf_booked_slot(core, number - core->front.width)->renamed_by + 1);
    uint64_t amounts = uop->registers;
    if (accesses) {
        amounts = (slot->traits & QF_PIECE ? 0 : amounts) |
                  qf_amount(slot->traits & QF_WRITES ? QF_STORE_ENTRIES : QF_LOAD_ENTRIES, 1);
    }
    uint64_t taken = core->taken + amounts;
    if (G_UNLIKELY(number >= core->room_until ||
                   ~(core->most_taken - taken) & QF_RESOURCE_GUARDS)) {
        cycle = qf_booked_find_room(core, cycle, taken);
        if (cycle == 0) {
            return false;
        }
    }
    core->taken = core->taken_by[place] = taken;
    core->renamed_by = slot->renamed_by = cycle;
    cycle = MAX(cycle, MAX(core->ready[uop->sources[0]], core->ready[uop->sources[1]]));
    const struct qf_booked_access *access = &core->accesses[place];
    bool timed;
    if (!accesses) {
        timed =
            G_LIKELY(uop->form == QF_QUICK_COMPUTE) && qf_booked_compute(core, slot, uop, cycle);
    } else if (G_UNLIKELY(slot->traits & (QF_PIECE | QF_AFTER_PIECE))) {
        timed = false;
    } else if (slot->blame.action == QF_ACT_LOAD) {
        timed = G_LIKELY(uop->form == QF_QUICK_LOAD) &&
                qf_booked_load(core, slot, uop, &access->event, access->pc, cycle);
    } else {
        timed = G_LIKELY(slot->blame.action == QF_ACT_STORE && uop->form == QF_QUICK_STORE) &&
                qf_booked_store(core, slot, number, uop, &access->event, cycle);
    }
    if (!timed) {
        qf_booked_rename_any(core, place);
    }
    core->renamed = number + 1;
    return true;
}

#endif
