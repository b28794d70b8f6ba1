/* The out-of-order core's accesses, and what its L1s and its walker report back. */
#include "timing/core/ooo.h"

#include <string.h>

static uint64_t queue_now(const struct qf_ooo *core)
{
    return core->base.clock.queue->now;
}

static void finish_read(struct qf_ooo *core, struct qf_slot *slot, uint64_t cycle)
{
    qf_ooo_done_at(core, slot, cycle + core->target->l1d.latency + slot->kind.latency);
}

/* Those that were turned away try again one by one, oldest first, until one is turned away. */
static void replay_next(struct qf_ooo *core)
{
    struct qf_candidates *list = &core->turned_away;
    if (list->count > 0) {
        struct qf_slot *slot = &core->slots[list->items[0].place];
        memmove(list->items, list->items + 1, --list->count * sizeof *list->items);
        slot->kind.traits |= QF_REPLAYED;
        qf_ooo_offer(core, slot, queue_now(core) + 1);
    }
}

/* Returns false if the L1D turned it away. */
static bool request(struct qf_ooo *core, struct qf_slot *slot, bool write)
{
    struct qf_l1_port *l1d = core->base.l1d;
    switch (qf_l1_request(l1d, slot->line, write,
                          qf_ooo_token(QF_FOR_SLOT, qf_ooo_place(core, slot)))) {
    case QF_L1_HIT:
        finish_read(core, slot, qf_ooo_now(core));
        return true;
    case QF_L1_PENDING:
        slot->cause = QF_CAUSE_L2;
        slot->supply = l1d->supply;
        core->lines_awaited++;
        return true;
    default:
        qf_ooo_list(core, &core->turned_away, qf_ooo_place(core, slot), 0);
        return false;
    }
}

/*
 * Forwarding takes as long as a hit, so it shows only when the cache lacks the line. A store that
 * has retired since the load was renamed serves it only from the store buffer.
 */
static bool is_forwarded(struct qf_ooo *core, const struct qf_slot *slot)
{
    bool forwarded =
        (slot->kind.traits & QF_FORWARDED && slot->previous_store >= core->retired) ||
        (!(slot->kind.traits & QF_UNBUFFERED) &&
         qf_store_buffer_holds(&core->stores, slot->line, slot->byte_mask, qf_ooo_now(core)));
    core->base.clock.counts.forwarded_loads += forwarded;
    return forwarded;
}

static bool load(struct qf_ooo *core, struct qf_slot *slot, const struct qf_page *page)
{
    if (qf_l1_read_hits(core->base.l1d, slot->line) || is_forwarded(core, slot)) {
        finish_read(core, slot, qf_ooo_now(core));
    } else if (!request(core, slot, false)) {
        return false;
    }
    if (!(slot->kind.traits & QF_AFTER_PIECE)) {
        qf_prefetchers_see_load(&core->base.prefetchers, slot->pc, page, slot->access.value);
    }
    return true;
}

static void prefetch(struct qf_ooo *core, struct qf_slot *slot, const struct qf_page *page)
{
    bool write = slot->access.kind == QF_EVENT_PREFETCH_WRITE;
    core->base.clock.counts.dropped_prefetches +=
        page->device || qf_l1_request(core->base.l1d, slot->line, write,
                                      qf_ooo_token(QF_FOR_PREFETCH, 0)) == QF_L1_BLOCKED;
    qf_ooo_done_at(core, slot, qf_ooo_now(core) + 1);
}

static bool translate(struct qf_ooo *core, struct qf_slot *slot, const struct qf_page *page)
{
    if (slot->kind.traits & QF_ISSUED) {
        return true;
    }
    slot->kind.traits |= QF_ISSUED;
    uint64_t cycle = qf_walker_translate(&core->walker, QF_MMU_DATA, page, slot->access.ref,
                                         qf_ooo_token(QF_FOR_SLOT, qf_ooo_place(core, slot)));
    if (G_LIKELY(cycle <= qf_ooo_now(core))) {
        return true;
    }
    slot->cause = QF_CAUSE_DTLB;
    if (cycle != QF_CYCLE_UNKNOWN) {
        qf_ooo_offer(core, slot, cycle);
    }
    return false;
}

void qf_ooo_access(struct qf_ooo *core, struct qf_slot *slot)
{
    const struct qf_page *page = qf_ooo_page(core, slot->access.ref);
    if (!translate(core, slot, page)) {
        return;
    }
    bool accepted = true;
    slot->cause = QF_CAUSE_L1D;
    if (slot->kind.action == QF_ACT_LOAD) {
        accepted = load(core, slot, page);
    } else if (slot->kind.action == QF_ACT_STORE) {
        slot->cause = QF_CAUSE_EXECUTE;
        qf_ooo_done_at(core, slot, qf_ooo_now(core) + 1);
    } else if (slot->kind.action == QF_ACT_ATOMIC) {
        accepted = request(core, slot, slot->access.kind == QF_EVENT_STORE);
    } else if (slot->kind.action == QF_ACT_PREFETCH) {
        prefetch(core, slot, page);
    } else {
        slot->cause = QF_CAUSE_DEVICE;
        core->base.clock.counts.device_accesses++;
        qf_ooo_done_at(core, slot, qf_ooo_now(core) + QF_DEVICE_CYCLES);
    }
    if (G_UNLIKELY(slot->kind.traits & QF_REPLAYED) && accepted) {
        replay_next(core);
    }
}

/* Returns 0 once the store is in the buffer, and otherwise the cycle when to try again. */
static uint64_t enter_buffer(struct qf_ooo *core, const struct qf_slot *slot)
{
    struct qf_store_buffer *buffer = &core->stores;
    struct qf_l1_port *l1d = core->base.l1d;
    uint64_t now = qf_ooo_now(core);
    const struct qf_store *newest = qf_store_buffer_newest_for(buffer, slot->line, now);
    if (newest && (newest->cycle == QF_CYCLE_UNKNOWN || qf_l1_write_hits(l1d, slot->line))) {
        qf_store_buffer_merge(buffer, slot->byte_mask, now + core->target->l1d.latency);
        return 0;
    }
    uint64_t room = qf_store_buffer_room_at(buffer);
    if (room > now) {
        return room;
    }
    enum qf_l1_outcome outcome =
        qf_l1_write_hits(l1d, slot->line)
            ? QF_L1_HIT
            : qf_l1_request(l1d, slot->line, true, qf_ooo_token(QF_FOR_STORE, buffer->newest + 1));
    core->store_blocked = outcome == QF_L1_BLOCKED;
    if (core->store_blocked) {
        return QF_CYCLE_UNKNOWN;
    }
    core->lines_awaited += outcome == QF_L1_PENDING;
    qf_store_buffer_add(buffer, slot->line, slot->byte_mask,
                        outcome == QF_L1_HIT ? now + core->target->l1d.latency : QF_CYCLE_UNKNOWN);
    return 0;
}

uint64_t qf_ooo_buffer_store(struct qf_ooo *core, struct qf_slot *slot)
{
    uint64_t again = enter_buffer(core, slot);
    if (again == 0) {
        if (slot->kind.traits & QF_RELEASE) {
            core->buffered_release = core->stores.newest;
        }
        /* A load that it could not forward to reads the buffer and the cache together. */
        if (G_UNLIKELY(slot->retire_waiters)) {
            qf_ooo_tell(core, slot->retire_waiters, qf_ooo_now(core) + core->target->l1d.latency);
        }
    }
    return again;
}

static void slot_has_line(struct qf_ooo *core, struct qf_slot *slot)
{
    qf_stall_keep_supply(&core->base.clock.stall, slot->supply);
    slot->cause = (uint8_t)qf_cause_with_supplier(QF_CAUSE_L2, slot->supply->supplier);
    slot->supply = NULL;
    finish_read(core, slot, queue_now(core));
}

static uint64_t number_in(uint64_t token)
{
    return token % (UINT64_C(1) << QF_ASKER_SHIFT);
}

static void complete(void *context, uint64_t token)
{
    struct qf_ooo *core = context;
    uint64_t ready = queue_now(core) + core->target->l1d.latency;
    switch ((enum qf_asker)(token >> QF_ASKER_SHIFT)) {
    case QF_FOR_FETCH:
        qf_ooo_fetch_has_line(core);
        ready = core->front.cycle;
        break;
    case QF_FOR_SLOT:
        slot_has_line(core, qf_ooo_slot(core, number_in(token)));
        break;
    case QF_FOR_STORE:
        qf_store_buffer_mark_written(&core->stores, number_in(token), ready);
        break;
    case QF_FOR_WALK:
        qf_walker_complete(&core->walker, (unsigned)number_in(token));
        return;
    case QF_FOR_PREFETCH:
        return;
    }
    core->lines_awaited--;
    qf_ooo_wake(core, ready);
}

static void retry_fetch(void *context)
{
    struct qf_ooo *core = context;
    if (core->front.blocked) {
        core->front.blocked = false;
        core->front.cycle = queue_now(core) + 1;
        qf_ooo_wake(core, core->front.cycle);
    }
}

static void retry_data(void *context)
{
    struct qf_ooo *core = context;
    qf_walker_retry(&core->walker);
    replay_next(core);
    core->store_blocked = false;
    qf_ooo_wake(core, queue_now(core) + 1);
}

static void translated(struct qf_core *base, uint64_t token, uint64_t cycle)
{
    struct qf_ooo *core = QF_CONTAINER_OF(base, struct qf_ooo, base);
    if (token >> QF_ASKER_SHIFT == QF_FOR_FETCH) {
        core->front.cycle = cycle;
    } else {
        qf_ooo_offer(core, qf_ooo_slot(core, number_in(token)), cycle);
    }
    qf_ooo_wake(core, cycle);
}

void qf_ooo_init_memory(struct qf_ooo *core)
{
    qf_store_buffer_init(&core->stores, core->target->core.store_buffer);
    qf_walker_init(&core->walker, &core->base, core->target->core.rob + 1,
                   (struct qf_walker_client){translated, qf_ooo_token(QF_FOR_WALK, 0)});
    qf_l1_connect(core->base.l1i, &(struct qf_l1_client){complete, retry_fetch, core});
    qf_l1_connect(core->base.l1d, &(struct qf_l1_client){complete, retry_data, core});
}
