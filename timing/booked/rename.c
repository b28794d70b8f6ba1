/* Renaming any instruction: it is linked to whatever it must wait for. rename.h has the usual case.
 */
#include "timing/booked/rename.h"

#include <string.h>

/* When the slot retires: a cycle or a promise. */
static uint64_t retiring_of(struct qf_booked *core, uint64_t number)
{
    uint32_t place = qf_booked_place(core, number);
    if (number >= core->retired) {
        qf_booked_retire(core);
    }
    return number < core->retired ? core->retired_by[place] - 1
                                  : qf_booked_promise(place, QF_PROMISE_RETIRED);
}

/* Makes the load wait for the youngest older store to these bytes. Returns whether that forwards.
 */
static bool wait_for_store(struct qf_booked *core, uint32_t place, uint64_t byte_mask)
{
    struct qf_booked_slot *load = &core->slots[place];
    uint64_t number = qf_booked_find_store(core, load->line, byte_mask);
    if (!number) {
        return false;
    }
    struct qf_booked_slot *store = qf_booked_slot(core, number);
    core->waits[place].source_store = MAX(core->waits[place].source_store, number);
    bool forwards = store->blame.action == QF_ACT_STORE && !(byte_mask & ~store->byte_mask) &&
                    !(load->traits & QF_UNBUFFERED);
    if (forwards || store->blame.action == QF_ACT_ATOMIC) {
        qf_booked_depend(core, place, store->done, false);
        return forwards;
    }
    /* It reads the store buffer and the cache together. */
    uint64_t retiring = retiring_of(core, number);
    if (retiring >= load->renamed_by) {
        bool known = retiring < QF_CYCLE_UNKNOWN;
        store->traits |= known ? 0 : QF_BOOKED_AWAITED;
        qf_booked_depend(core, place, known ? retiring + core->l1d_latency : retiring, false);
        load->blame.unissued = QF_CAUSE_L1D;
    }
    return false;
}

/* As on an N1, each half of a load of more than 8 bytes may come from a store of its own. */
static void wait_for_stores(struct qf_booked *core, uint32_t place)
{
    struct qf_booked_slot *load = &core->slots[place];
    unsigned size = core->accesses[place].event.size;
    core->waits[place].source_store = 0;
    uint64_t upper = size > 8 ? load->byte_mask & load->byte_mask << size / 2 : 0;
    bool lower_comes = wait_for_store(core, place, load->byte_mask & ~upper);
    bool upper_comes = !upper || wait_for_store(core, place, upper);
    load->traits |= lower_comes && upper_comes ? QF_FORWARDED : 0;
    core->base.clock.counts.failed_forwards += load->blame.unissued == QF_CAUSE_L1D;
}

static void order_access(struct qf_booked *core, uint32_t place)
{
    struct qf_booked_slot *slot = &core->slots[place];
    if (slot->blame.action == QF_ACT_LOAD) {
        qf_booked_depend(core, place, core->ready[QF_REG_ORDER], false);
        if (*qf_booked_store_chain(core, slot->line) >= core->released) {
            wait_for_stores(core, place);
        }
    } else if (slot->blame.action == QF_ACT_STORE || slot->blame.action == QF_ACT_ATOMIC) {
        qf_booked_chain_store(core, slot, core->renamed);
    }
    if (G_UNLIKELY(slot->traits & QF_AFTER_PIECE)) {
        qf_booked_depend(core, place, qf_booked_slot(core, core->renamed - 1)->done, true);
    }
}

/* One of which it is not known yet when it leaves counts as under way: slightly pessimistic. */
static bool release_is_under_way(struct qf_booked *core, uint64_t renamed_by)
{
    return (core->latest_release >= core->released &&
            retiring_of(core, core->latest_release) >= renamed_by) ||
           qf_store_buffer_left_at(&core->stores, core->buffered_release) >= renamed_by;
}

static void note_order(struct qf_booked *core, uint32_t place)
{
    struct qf_booked_slot *slot = &core->slots[place];
    if (slot->traits & QF_AFTER_RELEASES && release_is_under_way(core, slot->renamed_by)) {
        slot->traits |= QF_OLDEST;
    }
    if (slot->traits & QF_OLDEST) {
        core->waits[place].ready_waits++;
    }
    if (slot->traits & QF_HOLDS_LOADS) {
        core->ready[QF_REG_ORDER] = slot->done;
    }
    if (slot->traits & QF_HOLDS_RENAME) {
        core->rename_holder = core->room_until = core->renamed;
    }
    core->latest_release = slot->traits & QF_RELEASE ? core->renamed : core->latest_release;
}

/* The usual instruction is not read whole, as that would often miss the host's caches. */
static void read_quick(struct qf_booked *core, uint32_t place, const struct qf_quick_uop *uop)
{
    struct qf_booked_wait *wait = &core->waits[place];
    for (unsigned i = 0; i < sizeof uop->sources; i++) {
        qf_booked_depend(core, place, core->ready[uop->sources[i]],
                         i >= QF_USUAL_SOURCES && uop->form != QF_QUICK_COMPUTE);
    }
    wait->unit = uop->unit;
    wait->latency = uop->latency;
    memcpy(wait->results, uop->results, sizeof uop->results);
    wait->results[2] = wait->results[3] = QF_REG_NO_RESULT;
}

static void read_whole(struct qf_booked *core, uint32_t place)
{
    struct qf_booked_slot *slot = &core->slots[place];
    struct qf_booked_wait *wait = &core->waits[place];
    const struct qf_ooo_uop *uop = &core->base.shared->decoded.uops[slot->word].ooo;
    for (unsigned i = 0; i < uop->source_count; i++) {
        qf_booked_depend(core, place, core->ready[uop->sources[i]], i >= uop->issue_source_count);
    }
    slot->blame.action = MAX(slot->blame.action, uop->kind.action);
    wait->unit = uop->kind.unit;
    wait->latency = uop->kind.latency;
    wait->multiplier_cycles = uop->multiplier_cycles;
    memcpy(wait->results, uop->results, sizeof uop->results);
}

void qf_booked_rename_any(struct qf_booked *core, uint32_t place)
{
    struct qf_booked_slot *slot = &core->slots[place];
    struct qf_booked_wait *wait = &core->waits[place];
    const struct qf_quick_uop *uop = &core->base.shared->decoded.quick[slot->word];
    slot->issue = QF_CYCLE_UNKNOWN;
    slot->done = qf_booked_promise(place, QF_PROMISE_DONE);
    wait->ready = wait->done = slot->renamed_by;
    wait->ready_waits = wait->done_waits = 1; /* for renaming to end, and for its own work */
    wait->link_count = 0;
    wait->writeback = uop->writeback;
    if (G_LIKELY(uop->form != QF_QUICK_NONE)) {
        read_quick(core, place, uop);
    } else {
        read_whole(core, place);
    }
    if (slot->blame.action >= QF_ACT_LOAD) {
        wait->unit = QF_UNIT_MEMORY;
        order_access(core, place);
    }
    if (G_UNLIKELY(slot->traits & (QF_ORDERING_TRAITS | QF_HOLDS_RENAME))) {
        note_order(core, place);
    }
    if (G_LIKELY(!(slot->traits & QF_PIECE))) {
        for (unsigned i = 0; i < QF_MAX_RESULTS; i++) {
            core->ready[wait->results[i]] = slot->done;
        }
        core->ready[wait->writeback] = qf_booked_promise(place, QF_PROMISE_BASE);
    }
    if (--wait->ready_waits == 0) {
        qf_booked_offer(core, place, wait->ready, false);
    }
}

void qf_booked_rename(struct qf_booked *core)
{
    const struct qf_quick_uop *uops = core->base.shared->decoded.quick;
    while (core->renamed < core->fetched) {
        const struct qf_booked_slot *slot = qf_booked_slot(core, core->renamed);
        if (slot->blame.action >= QF_ACT_LOAD
                ? !qf_booked_rename_next(core, &uops[slot->word], true)
                : !qf_booked_rename_next(core, &uops[slot->word], false)) {
            return;
        }
    }
}
