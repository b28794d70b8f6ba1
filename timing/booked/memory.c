/* Accesses that may miss, which keep step with the event queue, and what the L1s report back. */
#include <string.h>

#include "timing/booked/hits.h"
#include "timing/booked/issue.h"

static void finish_read(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    qf_booked_done_at(core, place, cycle + core->l1d_latency + core->waits[place].latency);
}

static void show_load(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    struct qf_booked_slot *slot = &core->slots[place];
    if (!(slot->traits & (QF_AFTER_PIECE | QF_BOOKED_TRAINED))) {
        slot->traits |= QF_BOOKED_TRAINED;
        qf_booked_show_load(core, &core->accesses[place].event, core->accesses[place].pc, cycle);
    }
}

void qf_booked_start_access(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    struct qf_booked_slot *slot = &core->slots[place];
    enum qf_action action = slot->blame.action;
    if (action > QF_ACT_STORE || cycle > core->hit_horizon || slot->traits & QF_ISSUED ||
        !qf_booked_tlb_hits(core, QF_MMU_DATA, core->accesses[place].event.ref, cycle)) {
        core->tlb_trust -= !(slot->traits & QF_ISSUED);
        qf_booked_access_at(core, place, cycle);
    } else if (action == QF_ACT_STORE) {
        qf_booked_done_at(core, place, cycle + 1);
    } else {
        slot->blame.issued = QF_CAUSE_L1D;
        if (qf_l1_read_hits(core->base.l1d, slot->line)) {
            finish_read(core, place, cycle);
        } else {
            slot->traits |= QF_ISSUED;
            qf_booked_access_at(core, place, cycle);
        }
        /* Not later, or a stream's hits would pass its misses and look like another stride. */
        show_load(core, place, cycle);
    }
}

/* Those that were turned away try again one by one, oldest first, until one is turned away. */
static void replay_next(struct qf_booked *core)
{
    if (core->turned_away_count > 0) {
        uint32_t place = core->turned_away[0];
        memmove(core->turned_away, core->turned_away + 1,
                --core->turned_away_count * sizeof *core->turned_away);
        core->slots[place].traits |= QF_REPLAYED;
        qf_booked_offer(core, place, qf_booked_now(core) + 1, true);
    }
}

static void turn_away(struct qf_booked *core, uint32_t place)
{
    uint32_t *item = core->turned_away + core->turned_away_count++;
    uint32_t age = qf_booked_place(core, place - core->retired);
    for (; item > core->turned_away && qf_booked_place(core, item[-1] - core->retired) > age;
         item--) {
        item[0] = item[-1];
    }
    *item = place;
}

/* Returns false if the L1D turned it away. */
static bool request(struct qf_booked *core, uint32_t place, bool write)
{
    struct qf_l1_port *l1d = core->base.l1d;
    switch (
        qf_l1_request(l1d, core->slots[place].line, write, qf_booked_token(QF_BY_SLOT, place))) {
    case QF_L1_HIT:
        finish_read(core, place, qf_booked_now(core));
        return true;
    case QF_L1_PENDING:
        qf_booked_blame(core, place, QF_CAUSE_L2, l1d->supply);
        core->under_way++;
        return true;
    default:
        turn_away(core, place);
        return false;
    }
}

/*
 * Forwarding takes as long as a hit, so it shows only when the cache lacks the line. A store that
 * has retired since the load was renamed serves it only from the store buffer.
 */
static bool is_forwarded(struct qf_booked *core, uint32_t place)
{
    const struct qf_booked_slot *slot = &core->slots[place];
    bool forwarded =
        (slot->traits & QF_FORWARDED && core->waits[place].source_store >= core->retired) ||
        (!(slot->traits & QF_UNBUFFERED) &&
         qf_store_buffer_holds(&core->stores, slot->line, slot->byte_mask, qf_booked_now(core)));
    core->base.clock.counts.forwarded_loads += forwarded;
    return forwarded;
}

static bool load(struct qf_booked *core, uint32_t place)
{
    if (qf_l1_read_hits(core->base.l1d, core->slots[place].line) || is_forwarded(core, place)) {
        finish_read(core, place, qf_booked_now(core));
    } else if (!request(core, place, false)) {
        return false;
    }
    show_load(core, place, qf_booked_now(core));
    return true;
}

static void prefetch(struct qf_booked *core, uint32_t place)
{
    const struct qf_event *access = &core->accesses[place].event;
    core->base.clock.counts.dropped_prefetches +=
        qf_booked_page(core, access->ref)->device ||
        qf_l1_request(core->base.l1d, core->slots[place].line,
                      access->kind == QF_EVENT_PREFETCH_WRITE,
                      qf_booked_token(QF_BY_PREFETCH, 0)) == QF_L1_BLOCKED;
    qf_booked_done_at(core, place, qf_booked_now(core) + 1);
}

static bool translate(struct qf_booked *core, uint32_t place)
{
    struct qf_booked_slot *slot = &core->slots[place];
    if (slot->traits & QF_ISSUED) {
        return true;
    }
    slot->traits |= QF_ISSUED;
    core->tlb_trust++;
    uint64_t cycle =
        qf_walker_translate_now(&core->walker, QF_MMU_DATA, core->accesses[place].event.ref,
                                qf_booked_token(QF_BY_SLOT, place));
    if (cycle <= qf_booked_now(core)) {
        return true;
    }
    qf_booked_blame(core, place, QF_CAUSE_DTLB, NULL);
    if (cycle == QF_CYCLE_UNKNOWN) {
        core->under_way++;
    } else {
        qf_booked_offer(core, place, cycle, true);
    }
    return false;
}

void qf_booked_access(struct qf_booked *core, uint32_t place)
{
    if (!translate(core, place)) {
        return;
    }
    const struct qf_booked_slot *slot = &core->slots[place];
    enum qf_action action = slot->blame.action;
    bool accepted = true;
    qf_booked_blame(core, place,
                    action == QF_ACT_STORE    ? QF_CAUSE_EXECUTE
                    : action == QF_ACT_DEVICE ? QF_CAUSE_DEVICE
                                              : QF_CAUSE_L1D,
                    NULL);
    if (action == QF_ACT_LOAD) {
        accepted = load(core, place);
    } else if (action == QF_ACT_STORE) {
        qf_booked_done_at(core, place, qf_booked_now(core) + 1);
    } else if (action == QF_ACT_ATOMIC) {
        accepted = request(core, place, true);
    } else if (action == QF_ACT_PREFETCH) {
        prefetch(core, place);
    } else {
        core->base.clock.counts.device_accesses++;
        qf_booked_done_at(core, place, qf_booked_now(core) + QF_DEVICE_CYCLES);
    }
    if (G_UNLIKELY(slot->traits & QF_REPLAYED) && accepted) {
        replay_next(core);
    }
}

static void slot_has_line(struct qf_booked *core, uint32_t place)
{
    const struct qf_supply *supply = core->waits[place].supply;
    qf_booked_catch_up(core);
    qf_booked_blame(core, place, qf_cause_with_supplier(QF_CAUSE_L2, supply->supplier), NULL);
    finish_read(core, place, qf_booked_now(core));
    qf_booked_follow_up(core, place);
}

static uint64_t number_in(uint64_t token)
{
    return token % (UINT64_C(1) << QF_BOOKED_ASKER_SHIFT);
}

static void complete(void *context, uint64_t token)
{
    struct qf_booked *core = context;
    uint64_t written = qf_booked_now(core) + core->l1d_latency;
    switch ((enum qf_booked_asker)(token >> QF_BOOKED_ASKER_SHIFT)) {
    case QF_BY_FETCH:
        qf_booked_fetch_has_line(core);
        qf_booked_wake(core, core->front.cycle);
        break;
    case QF_BY_SLOT:
        slot_has_line(core, (uint32_t)token);
        break;
    case QF_BY_STORE:
        qf_store_buffer_mark_written(&core->stores, number_in(token), written);
        if (core->awaits_stores) {
            qf_booked_wake(core, written);
        }
        break;
    case QF_BY_WALK:
        qf_walker_complete(&core->walker, (unsigned)token);
        return;
    case QF_BY_PREFETCH:
        return;
    }
    core->under_way--;
}

static void retry_fetch(void *context)
{
    struct qf_booked *core = context;
    if (core->front.blocked) {
        core->under_way--;
        core->front.blocked = false;
        core->front.cycle = qf_booked_now(core) + 1;
        qf_booked_wake(core, core->front.cycle);
    }
}

static void retry_data(void *context)
{
    struct qf_booked *core = context;
    qf_booked_catch_up(core);
    qf_walker_retry(&core->walker);
    /* In a cycle, retiring comes before issue. */
    if (core->store_cycle == QF_CYCLE_UNKNOWN) {
        core->under_way--;
        core->store_cycle = qf_booked_now(core) + 1;
        qf_booked_wake(core, core->store_cycle);
    }
    replay_next(core);
}

static void translated(struct qf_core *base, uint64_t token, uint64_t cycle)
{
    struct qf_booked *core = QF_CONTAINER_OF(base, struct qf_booked, base);
    core->under_way--;
    if (token >> QF_BOOKED_ASKER_SHIFT == QF_BY_FETCH) {
        core->front.cycle = cycle;
        qf_booked_wake(core, cycle);
    } else {
        qf_booked_catch_up(core);
        qf_booked_offer(core, (uint32_t)token, cycle, true);
    }
}

void qf_booked_init_memory(struct qf_booked *core)
{
    core->l1d_latency = (uint32_t)core->target->l1d.latency;
    core->tlb_trust = (int64_t)(core->target->dtlb.entries + 1) / 2;
    qf_store_buffer_init(&core->stores, core->target->core.store_buffer);
    qf_walker_init(&core->walker, &core->base, core->target->core.rob + 1,
                   (struct qf_walker_client){translated, qf_booked_token(QF_BY_WALK, 0)});
    qf_l1_connect(core->base.l1i, &(struct qf_l1_client){complete, retry_fetch, core});
    qf_l1_connect(core->base.l1d, &(struct qf_l1_client){complete, retry_data, core});
}
