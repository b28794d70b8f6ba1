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
enum { ORDERING_TRAITS = QF_OLDEST | QF_AFTER_RELEASES | QF_HOLDS_LOADS | QF_RELEASE };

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

static uint64_t resources_of(const struct qf_slot *slot, const struct qf_ooo_uop *uop)
{
    uint64_t registers =
        amount(INTEGER_REGISTERS, uop->integer_results) | amount(FP_REGISTERS, uop->fp_results);
    bool accesses = slot->kind.action >= QF_ACT_LOAD, writes = slot->kind.traits & QF_WRITES;
    return (slot->kind.traits & QF_PIECE ? 0 : registers) | amount(STORE_ENTRIES, writes) |
           amount(LOAD_ENTRIES, accesses != writes);
}

/* The slot that is being renamed is always number `renamed`. */
static inline void join(const struct qf_ooo *core, struct qf_slot *slot, unsigned edge,
                        qf_edge *waiters, bool late)
{
    slot->edges[edge] = *waiters;
    *waiters = (qf_edge)(core->renamed & core->slot_mask) << QF_EDGE_SLOT_SHIFT |
               (edge + 1) << QF_EDGE_NUMBER_SHIFT | late;
}

static inline struct qf_result *result_of(struct qf_ooo *core, struct qf_writer writer)
{
    struct qf_result *const choices[] = {writer.result, &core->long_ago};
    return choices[writer.number < core->retired];
}

/*
 * The host cannot guess whether a result is known, so this does not ask: a known one never reads
 * its list again, and the cycle of an unknown one can only grow.
 */
static inline void wait_for(struct qf_ooo *core, struct qf_slot *slot, struct qf_writer writer,
                            bool late)
{
    struct qf_result *result = result_of(core, writer);
    join(core, slot, slot->edge_count++, &result->waiters, late);
    if (late) {
        slot->done.cycle = MAX(slot->done.cycle, result->cycle);
        slot->done.unknown += result->unknown > 0;
    } else {
        slot->ready_cycle = MAX(slot->ready_cycle, result->cycle);
        slot->issue_waits = (uint8_t)(slot->issue_waits + (result->unknown > 0));
    }
}

static inline void wait_for_result(struct qf_ooo *core, struct qf_slot *slot, uint64_t number,
                                   bool late)
{
    if (number >= core->retired) {
        wait_for(core, slot, (struct qf_writer){number, &qf_ooo_slot(core, number)->done}, late);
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
            bool forwards = store->kind.action == QF_ACT_STORE &&
                            !(byte_mask & ~store->byte_mask) &&
                            !(load->kind.traits & QF_UNBUFFERED);
            if (forwards || store->kind.action == QF_ACT_ATOMIC) {
                wait_for_result(core, load, number, false);
            } else {
                join(core, load, load->edge_count++, &store->retire_waiters, false);
                load->issue_waits++;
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

static inline void wait_for_usual_sources(struct qf_ooo *core, struct qf_slot *slot,
                                          const struct qf_ooo_uop *uop)
{
    struct qf_result *first = result_of(core, core->writers[uop->sources[0]]);
    struct qf_result *second = result_of(core, core->writers[uop->sources[1]]);
    uint64_t operands_cycle = MAX(first->cycle, second->cycle);
    slot->ready_cycle = MAX(qf_ooo_now(core) + 1, operands_cycle);
    join(core, slot, 0, &first->waiters, false);
    join(core, slot, 1, &second->waiters, false);
    slot->issue_waits = (uint8_t)((first->unknown > 0) + (second->unknown > 0));
    slot->edge_count = QF_USUAL_SOURCES;
}

static void write_other_results(struct qf_ooo *core, struct qf_slot *slot,
                                const struct qf_ooo_uop *uop)
{
    for (unsigned i = 1; i < uop->result_count; i++) {
        core->writers[uop->results[i]] = (struct qf_writer){core->renamed, &slot->done};
    }
    if (slot->kind.traits & QF_UPDATES_BASE) {
        core->writers[uop->writeback] = (struct qf_writer){core->renamed, &slot->base};
    }
}

/* For any slot but one that only computes one result from its usual sources. */
static void rename_the_rest(struct qf_ooo *core, struct qf_slot *slot, const struct qf_ooo_uop *uop)
{
    for (unsigned i = QF_USUAL_SOURCES; i < uop->source_count; i++) {
        wait_for(core, slot, core->writers[uop->sources[i]], i >= uop->issue_source_count);
    }
    if (slot->kind.action >= QF_ACT_LOAD) {
        order_access(core, slot);
    }
    if (G_UNLIKELY(slot->kind.traits & ORDERING_TRAITS)) {
        note_order(core, slot);
    }
    if (slot->kind.traits & QF_UPDATES_BASE) {
        slot->base = (struct qf_result){.unknown = 1};
    }
    if (G_LIKELY(!(slot->kind.traits & QF_PIECE))) {
        write_other_results(core, slot, uop);
    }
}

static inline void rename_slot(struct qf_ooo *core, struct qf_slot *slot,
                               const struct qf_ooo_uop *uop)
{
    bool issues = slot->kind.action != QF_ACT_NOTHING;
    slot->done = (struct qf_result){.cycle = qf_ooo_now(core) + 1, .unknown = issues};
    if (G_UNLIKELY(!issues)) {
        return;
    }
    core->free_issue_entries--;
    wait_for_usual_sources(core, slot, uop);
    if ((slot->kind.unit == QF_UNIT_MEMORY) | (uop->source_count > QF_USUAL_SOURCES) |
        (uop->result_count > 1) | ((slot->kind.traits & ORDERING_TRAITS) != 0)) {
        rename_the_rest(core, slot, uop);
    }
    unsigned result = slot->kind.traits & QF_PIECE ? QF_REG_NO_RESULT : uop->results[0];
    core->writers[result] = (struct qf_writer){core->renamed, &slot->done};
    /* It is the youngest, so it goes last among the candidates, if it is one. */
    bool is_candidate = slot->issue_waits == 0;
    struct qf_candidates *list = &core->candidates;
    list->items[list->count] = (struct qf_candidate){
        slot->ready_cycle, (uint32_t)(core->renamed & core->slot_mask), slot->kind.unit};
    list->count += is_candidate;
    core->issue_cycle =
        MIN(core->issue_cycle, slot->ready_cycle | QF_CYCLE_UNKNOWN * !is_candidate);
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
        const struct qf_ooo_uop *uop = &core->base.shared->decoded.uops[slot->word].ooo;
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
