/*
 * The out-of-order core's renaming: in program order, a slot takes its entries in the queues and
 * its physical registers, and is linked to the slots that it must wait for.
 */
#include "timing/core/ooo.h"

#include "base/inline.h"

/*
 * What is free of each resource counts down to a guard bit, so one subtraction takes what a slot
 * needs, and one mask shows whether it was there.
 */
#define GUARDS UINT64_C(0x8000800080008000)

enum { ARCHITECTURAL_REGISTERS = 32 };

void qf_ooo_init_rename(struct qf_ooo *core)
{
    const struct qf_target *target = core->target;
    core->free_resources =
        GUARDS | qf_amount(QF_LOAD_ENTRIES, target->core.load_queue) |
        qf_amount(QF_STORE_ENTRIES, target->core.store_queue) |
        qf_amount(QF_INTEGER_REGISTERS, target->core.integer_registers - ARCHITECTURAL_REGISTERS) |
        qf_amount(QF_FP_REGISTERS, target->core.fp_registers - ARCHITECTURAL_REGISTERS);
    core->free_issue_entries = target->core.issue_queue;
}

static inline qf_edge edge_of(uint64_t place, unsigned index)
{
    return (qf_edge)place << QF_EDGE_SLOT_SHIFT | (index + 1) << QF_EDGE_NUMBER_SHIFT;
}

/* The slot that is being renamed is always number `renamed`. */
static void join(const struct qf_ooo *core, struct qf_slot *slot, qf_edge *waiters, bool late)
{
    slot->edges[slot->edge_count] = *waiters;
    *waiters = edge_of(core->renamed & core->slot_mask, slot->edge_count++) | late;
    if (late) {
        slot->done.unknown++;
    } else {
        slot->issue_waits++;
    }
}

static inline void wait_for(struct qf_ooo *core, struct qf_slot *slot, struct qf_writer writer,
                            bool late)
{
    if (writer.number < core->retired) {
        return;
    }
    uint64_t *cycle = late ? &slot->done.cycle : &slot->ready_cycle;
    *cycle = MAX(*cycle, writer.result->cycle);
    if (writer.result->unknown > 0) {
        join(core, slot, &writer.result->waiters, late);
    }
}

static inline void wait_for_result(struct qf_ooo *core, struct qf_slot *slot, uint64_t number,
                                   bool late)
{
    wait_for(core, slot, (struct qf_writer){number, &qf_ooo_slot(core, number)->done}, late);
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
            bool forwards = store->kind.action == QF_ACT_STORE &&
                            !(byte_mask & ~store->byte_mask) &&
                            !(load->kind.traits & QF_UNBUFFERED);
            if (forwards || store->kind.action == QF_ACT_ATOMIC) {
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
    load->kind.traits |= lower_comes && upper_comes ? QF_FORWARDED : 0;
    core->base.clock.counts.failed_forwards += load->cause == QF_CAUSE_L1D;
}

static void order_access(struct qf_ooo *core, struct qf_slot *slot)
{
    if (slot->kind.action == QF_ACT_LOAD) {
        wait_for_result(core, slot, core->load_holder, false);
        if (*store_chain(core, slot->line) >= core->retired) {
            wait_for_stores(core, slot);
        }
    } else if (slot->kind.action == QF_ACT_STORE || slot->kind.action == QF_ACT_ATOMIC) {
        slot->previous_store = *store_chain(core, slot->line);
        *store_chain(core, slot->line) = core->renamed;
    }
    if (G_UNLIKELY(slot->kind.traits & QF_AFTER_PIECE)) {
        wait_for_result(core, slot, core->renamed - 1, true);
    }
}

static bool release_is_under_way(const struct qf_ooo *core)
{
    return core->latest_release >= core->retired ||
           qf_store_buffer_left_at(&core->stores, core->buffered_release) > qf_ooo_now(core);
}

static void note_order(struct qf_ooo *core, struct qf_slot *slot)
{
    if (slot->kind.traits & QF_AFTER_RELEASES && release_is_under_way(core)) {
        slot->kind.traits |= QF_OLDEST;
    }
    if (slot->kind.traits & QF_OLDEST) {
        slot->issue_waits++;
    }
    core->load_holder = slot->kind.traits & QF_HOLDS_LOADS ? core->renamed : core->load_holder;
    core->rename_holder = slot->kind.traits & QF_HOLDS_RENAME ? core->renamed : core->rename_holder;
    core->latest_release = slot->kind.traits & QF_RELEASE ? core->renamed : core->latest_release;
}

/*
 * The host cannot guess whether a result is known, so this does not ask: a known one never reads
 * its list again, and the cycle of an unknown one can only grow. Returns whether it is unknown.
 */
static inline bool wait_for_usual_source(struct qf_ooo *core, struct qf_slot *slot, uint64_t place,
                                         unsigned index, unsigned reg, uint64_t *ready_cycle)
{
    struct qf_writer writer = core->writers[reg];
    struct qf_result *result = writer.number < core->retired ? &core->long_ago : writer.result;
    *ready_cycle = MAX(*ready_cycle, result->cycle);
    slot->edges[index] = result->waiters;
    result->waiters = edge_of(place, index);
    return result->unknown > 0;
}

static void write_results(struct qf_ooo *core, struct qf_slot *slot, const struct qf_ooo_uop *uop)
{
    for (unsigned i = 0; i < uop->result_count; i++) {
        core->writers[uop->results[i]] = (struct qf_writer){core->renamed, &slot->done};
    }
    if (slot->kind.traits & QF_UPDATES_BASE) {
        core->writers[uop->writeback] = (struct qf_writer){core->renamed, &slot->base};
    }
}

/* Returns whether the slot issues. */
static QF_NEVER_INLINE bool rename_intricate(struct qf_ooo *core, struct qf_slot *slot,
                                             const struct qf_ooo_uop *uop)
{
    if (slot->kind.action == QF_ACT_NOTHING) {
        slot->done.unknown = 0;
        return false;
    }
    slot->edge_count = QF_USUAL_SOURCES;
    for (unsigned i = QF_USUAL_SOURCES; i < uop->source_count; i++) {
        wait_for(core, slot, core->writers[uop->sources[i]], i >= uop->issue_source_count);
    }
    if (slot->kind.action >= QF_ACT_LOAD) {
        order_access(core, slot);
    }
    if (G_UNLIKELY(slot->kind.traits & QF_ORDERING_TRAITS)) {
        note_order(core, slot);
    }
    if (slot->kind.traits & QF_UPDATES_BASE) {
        slot->base = (struct qf_result){.unknown = 1};
    }
    if (G_LIKELY(!(slot->kind.traits & QF_PIECE))) {
        write_results(core, slot, uop);
    }
    return true;
}

static inline void rename_slot(struct qf_ooo *core, struct qf_slot *slot, uint64_t place,
                               const struct qf_ooo_uop *uop, uint64_t next_cycle)
{
    uint64_t ready_cycle = next_cycle;
    unsigned waits = wait_for_usual_source(core, slot, place, 0, uop->sources[0], &ready_cycle);
    waits += wait_for_usual_source(core, slot, place, 1, uop->sources[1], &ready_cycle);
    slot->done = (struct qf_result){.cycle = next_cycle, .unknown = 1};
    slot->ready_cycle = ready_cycle;
    slot->issue_waits = (uint8_t)waits;
    if (!(slot->kind.traits & QF_INTRICATE)) {
        core->writers[uop->results[0]] = (struct qf_writer){core->renamed, &slot->done};
    } else if (!rename_intricate(core, slot, uop)) {
        return;
    }
    core->free_issue_entries--;
    /* It is the youngest, so it goes last among the candidates. */
    if (slot->issue_waits == 0) {
        core->candidates.items[core->candidates.count++] =
            (struct qf_candidate){slot->ready_cycle, (uint32_t)place, slot->kind.unit};
        core->issue_cycle = MIN(core->issue_cycle, slot->ready_cycle);
    }
}

/* The first that is lacking takes the blame. */
static QF_NEVER_INLINE uint64_t *counter_of_lack(struct qf_ooo *core, uint64_t left)
{
    struct qf_timing_counters *counts = &core->base.clock.counts;
    uint64_t *const of_resource[] = {[QF_INTEGER_REGISTERS] =
                                         &counts->integer_registers_full_cycles,
                                     [QF_FP_REGISTERS] = &counts->fp_registers_full_cycles,
                                     [QF_LOAD_ENTRIES] = &counts->load_queue_full_cycles,
                                     [QF_STORE_ENTRIES] = &counts->store_queue_full_cycles};
    if (core->renamed - core->retired == core->target->core.rob) {
        return &counts->rob_full_cycles;
    }
    return core->free_issue_entries == 0 ? &counts->issue_queue_full_cycles
                                         : of_resource[__builtin_ctzll(~left & GUARDS) / 16];
}

uint64_t qf_ooo_rename(struct qf_ooo *core)
{
    uint64_t now = qf_ooo_now(core), last = core->renamed + core->target->core.width;
    uint64_t rob_end = core->retired + core->target->core.rob;
    const struct qf_uop *uops = core->base.shared->decoded.uops;
    if (core->full_cycles) {
        *core->full_cycles += now - core->full_since;
        core->full_cycles = NULL;
    }
    for (uint64_t number = core->renamed;
         number < core->fetched && core->rename_holder < core->retired; core->renamed = ++number) {
        uint64_t place = number & core->slot_mask;
        struct qf_slot *slot = &core->slots[place];
        if (slot->ready_cycle > now || number == last) {
            return MAX(slot->ready_cycle, now + 1);
        }
        uint64_t left = core->free_resources - slot->resources;
        if (number == rob_end || ~left & GUARDS || core->free_issue_entries == 0) {
            core->full_cycles = counter_of_lack(core, left);
            core->full_since = now;
            break;
        }
        core->free_resources = left;
        rename_slot(core, slot, place, &uops[slot->word].ooo, now + 1);
    }
    return QF_CYCLE_UNKNOWN;
}
