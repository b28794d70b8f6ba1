/*
 * The out-of-order core's renaming: in program order, a slot takes its entries in the queues and
 * its physical registers, and is linked to the slots that it must wait for.
 */
#include "timing/core/ooo.h"

/*
 * What is free of these is one word, with 16 bits for each. Each counts down to a guard bit, so one
 * subtraction takes what a slot needs, and one mask shows whether it was there.
 */
enum resource { LOAD_ENTRIES, STORE_ENTRIES, INTEGER_REGISTERS, FP_REGISTERS };
#define GUARDS UINT64_C(0x8000800080008000)

enum { ARCHITECTURAL_REGISTERS = 32 };

static uint64_t amount(enum resource resource, uint64_t count)
{
    return count << 16 * resource;
}

void qf_ooo_init_rename(struct qf_ooo *core)
{
    const struct qf_target *target = core->target;
    core->free_resources =
        GUARDS | amount(LOAD_ENTRIES, target->core.load_queue) |
        amount(STORE_ENTRIES, target->core.store_queue) |
        amount(INTEGER_REGISTERS, target->core.integer_registers - ARCHITECTURAL_REGISTERS) |
        amount(FP_REGISTERS, target->core.fp_registers - ARCHITECTURAL_REGISTERS);
    core->free_issue_entries = target->core.issue_queue;
}

static uint64_t resources_of(const struct qf_slot *slot, const struct qf_uop *uop)
{
    uint64_t registers = amount(INTEGER_REGISTERS, uop->ooo.integer_results) |
                         amount(FP_REGISTERS, uop->ooo.fp_results);
    if (slot->action < QF_ACT_LOAD) {
        return registers;
    }
    return (slot->traits & QF_PIECE ? 0 : registers) |
           amount(slot->access.kind == QF_EVENT_STORE ? STORE_ENTRIES : LOAD_ENTRIES, 1);
}

static inline void join(struct qf_ooo *core, struct qf_slot *slot, qf_edge *waiters, bool late)
{
    unsigned number = ++slot->edge_count;
    slot->edges[number] = *waiters;
    *waiters = (qf_edge)(slot->number & core->slot_mask) << QF_EDGE_SLOT_SHIFT |
               number << QF_EDGE_NUMBER_SHIFT | late;
    ++*(late ? &slot->done_waits : &slot->issue_waits);
}

static inline void wait_until(struct qf_slot *slot, uint64_t cycle, bool late)
{
    uint64_t *own = late ? &slot->done_cycle : &slot->ready_cycle;
    *own = MAX(*own, cycle);
}

static inline void wait_for_result(struct qf_ooo *core, struct qf_slot *slot, uint64_t number,
                                   bool late)
{
    if (number < core->retired) {
        return;
    }
    struct qf_slot *other = qf_ooo_slot(core, number);
    if (other->done_waits > 0) {
        join(core, slot, &other->result_waiters, late);
    } else {
        wait_until(slot, other->done_cycle, late);
    }
}

static inline void wait_for_register(struct qf_ooo *core, struct qf_slot *slot, unsigned reg,
                                     bool late)
{
    uint64_t number = core->writers[reg] / 2;
    if (G_LIKELY(core->writers[reg] % 2 == 0) || number < core->retired) {
        wait_for_result(core, slot, number, late);
        return;
    }
    struct qf_slot *other = qf_ooo_slot(core, number);
    if (other->issued) {
        wait_until(slot, other->base_cycle, late);
    } else {
        join(core, slot, &other->base_waiters, late);
    }
}

static uint64_t *store_chain(struct qf_ooo *core, uint64_t line)
{
    return &core->latest_stores[line % QF_STORE_CHAINS];
}

/*
 * Makes the load wait for the youngest older store to any of these bytes, and returns whether
 * that forwards them all. The core knows each address from the stream, so it is as if it had a
 * perfect predictor of dependences: optimistic, as no load ever goes too early.
 */
static bool wait_for_store(struct qf_ooo *core, struct qf_slot *load, uint64_t byte_mask)
{
    for (uint64_t number = *store_chain(core, load->line); number >= core->retired;) {
        struct qf_slot *store = qf_ooo_slot(core, number);
        if (store->line == load->line && store->byte_mask & byte_mask) {
            bool forwards = store->action == QF_ACT_STORE && !(byte_mask & ~store->byte_mask) &&
                            !(load->traits & QF_UNBUFFERED);
            if (forwards || store->action == QF_ACT_ATOMIC) {
                wait_for_result(core, load, number, false);
            } else {
                join(core, load, &store->retire_waiters, false);
                load->cause = QF_CAUSE_L1D;
            }
            load->previous_store = MAX(load->previous_store, number);
            return forwards;
        }
        number = store->previous_store;
    }
    return false;
}

/* As on an N1, each half of a load of more than 8 bytes may come from a store of its own. */
static void wait_for_stores(struct qf_ooo *core, struct qf_slot *load)
{
    unsigned size = load->access.size;
    load->previous_store = 0;
    uint64_t upper = size > 8 ? load->byte_mask & load->byte_mask << size / 2 : 0;
    bool lower_comes = wait_for_store(core, load, load->byte_mask & ~upper);
    bool upper_comes = !upper || wait_for_store(core, load, upper);
    load->traits |= lower_comes && upper_comes ? QF_FORWARDED : 0;
    core->base.clock.counts.failed_forwards += load->cause == QF_CAUSE_L1D;
}

static void order_access(struct qf_ooo *core, struct qf_slot *slot)
{
    if (slot->action == QF_ACT_LOAD) {
        wait_for_result(core, slot, core->load_holder, false);
        if (*store_chain(core, slot->line) >= core->retired) {
            wait_for_stores(core, slot);
        }
    } else if (slot->action == QF_ACT_STORE || slot->action == QF_ACT_ATOMIC) {
        slot->previous_store = *store_chain(core, slot->line);
        *store_chain(core, slot->line) = slot->number;
    }
    if (G_UNLIKELY(slot->traits & QF_AFTER_PIECE)) {
        wait_for_result(core, slot, slot->number - 1, true);
    }
}

static bool release_is_under_way(const struct qf_ooo *core)
{
    return core->latest_release >= core->retired ||
           qf_store_buffer_left_at(&core->stores, core->buffered_release) > qf_ooo_now(core);
}

static void note_order(struct qf_ooo *core, struct qf_slot *slot)
{
    if (slot->traits & QF_AFTER_RELEASES && release_is_under_way(core)) {
        slot->traits |= QF_OLDEST;
    }
    if (slot->traits & QF_OLDEST) {
        slot->issue_waits++;
    }
    core->load_holder = slot->traits & QF_HOLDS_LOADS ? slot->number : core->load_holder;
    core->rename_holder = slot->traits & QF_HOLDS_RENAME ? slot->number : core->rename_holder;
    core->latest_release = slot->traits & QF_RELEASE ? slot->number : core->latest_release;
}

static void rename_slot(struct qf_ooo *core, struct qf_slot *slot, const struct qf_uop *uop)
{
    const struct qf_insn *insn = &uop->insn;
    slot->ready_cycle = slot->done_cycle = qf_ooo_now(core) + 1;
    slot->issue_waits = slot->done_waits = slot->edge_count = 0;
    slot->result_waiters = slot->base_waiters = 0;
    slot->issued = false;
    if (slot->action == QF_ACT_NOTHING) {
        return;
    }
    core->free_issue_entries--;
    slot->done_waits = 1;
    for (unsigned i = 0; i < insn->source_count; i++) {
        wait_for_register(core, slot, insn->sources[i], !(uop->ooo.address_sources >> i & 1));
    }
    if (slot->action >= QF_ACT_LOAD) {
        order_access(core, slot);
    }
    if (G_UNLIKELY(slot->traits & (QF_OLDEST | QF_AFTER_RELEASES | QF_HOLDS_LOADS | QF_RELEASE))) {
        note_order(core, slot);
    }
    if (G_LIKELY(!(slot->traits & QF_PIECE))) {
        core->writers[insn->writeback] = 2 * slot->number + 1;
        core->writers[insn->results[0]] = 2 * slot->number;
        for (unsigned i = 1; G_UNLIKELY(i < insn->result_count); i++) {
            core->writers[insn->results[i]] = 2 * slot->number;
        }
    }
    if (slot->issue_waits == 0) {
        qf_ooo_offer(core, slot, slot->ready_cycle);
    }
}

uint64_t qf_ooo_rename(struct qf_ooo *core)
{
    uint64_t now = qf_ooo_now(core), last = core->renamed + core->target->core.width;
    uint64_t end = MIN(core->fetched, core->retired + core->target->core.rob);
    for (; core->renamed < end && core->rename_holder < core->retired; core->renamed++) {
        struct qf_slot *slot = qf_ooo_slot(core, core->renamed);
        if (slot->ready_cycle > now || core->renamed == last) {
            return MAX(slot->ready_cycle, now + 1);
        }
        const struct qf_uop *uop = &core->base.shared->decoded.uops[slot->word];
        slot->resources = resources_of(slot, uop);
        uint64_t left = core->free_resources - slot->resources;
        if ((left & GUARDS) != GUARDS || core->free_issue_entries == 0) {
            break;
        }
        core->free_resources = left;
        rename_slot(core, slot, uop);
    }
    return QF_CYCLE_UNKNOWN;
}
