/* The out-of-order core's cycle, and its last stage: retiring in order. */
#include "timing/core/ooo.h"

#include <inttypes.h>

/* The cycle from which the oldest slot, which waited to be that, may issue. */
static uint64_t older_stores_left_at(const struct qf_ooo *core, const struct qf_slot *slot)
{
    uint64_t store = slot->kind.traits & QF_AFTER_STORES     ? core->stores.newest
                     : slot->kind.traits & QF_AFTER_RELEASES ? core->buffered_release
                                                             : 0;
    return qf_store_buffer_left_at(&core->stores, store);
}

/* For the oldest slot, which is not done. Returns the cycle when to look at it again. */
static uint64_t let_oldest_issue(struct qf_ooo *core, struct qf_slot *slot)
{
    if (!(slot->kind.traits & QF_OLDEST)) {
        return QF_CYCLE_UNKNOWN;
    }
    uint64_t cycle = older_stores_left_at(core, slot);
    if (cycle > qf_ooo_now(core)) {
        slot->cause = QF_CAUSE_ORDERING;
        return cycle;
    }
    slot->kind.traits &= ~(unsigned)QF_OLDEST;
    qf_ooo_ready_at(core, slot, qf_ooo_now(core));
    return QF_CYCLE_UNKNOWN;
}

/* Returns whether the slot ends an instruction. */
static bool count_rare(struct qf_ooo *core, const struct qf_slot *slot)
{
    unsigned traits = slot->kind.traits;
    if (traits & (QF_MISPREDICT | QF_LATE_TARGET)) {
        qf_core_count_redirect(&core->base, slot->kind.branch,
                               traits & QF_MISPREDICT ? QF_MISPREDICTED : QF_PREDICTED_LATE);
    }
    core->base.clock.counts.unknown_instructions +=
        (traits & (QF_UNKNOWN | QF_PIECE)) == QF_UNKNOWN;
    return !(traits & QF_PIECE);
}

static inline void count(struct qf_ooo *core, const struct qf_slot *slot)
{
    struct qf_timing_counters *counts = &core->base.clock.counts;
    unsigned traits = slot->kind.traits;
    counts->loads += (traits & QF_READS) != 0;
    counts->stores += (traits & QF_WRITES) != 0;
    counts->branches += (traits & QF_PREDICTED_BRANCH) != 0;
    if (G_LIKELY(!(traits & (QF_PIECE | QF_UNKNOWN | QF_MISPREDICT | QF_LATE_TARGET))) ||
        count_rare(core, slot)) {
        qf_clock_retire(&core->base.clock, slot->user);
    }
}

/* Returns when to try again, if that is known and does not follow from the oldest slot's result. */
static uint64_t retire(struct qf_ooo *core)
{
    uint64_t now = qf_ooo_now(core);
    uint64_t last = core->retired + core->target->core.retire_width;
    for (; core->retired < core->renamed; core->retired++) {
        struct qf_slot *slot = qf_ooo_slot(core, core->retired);
        if (slot->done.unknown > 0) {
            return let_oldest_issue(core, slot);
        }
        if (slot->done.cycle > now || core->retired == last) {
            return MAX(slot->done.cycle, now + 1);
        }
        uint64_t again = slot->kind.action == QF_ACT_STORE ? qf_ooo_buffer_store(core, slot) : 0;
        if (again) {
            slot->cause = QF_CAUSE_STORE_BUFFER;
            return again;
        }
        core->free_resources += slot->resources;
        count(core, slot);
    }
    if (core->front.draining && core->retired == core->fetched) {
        core->front.draining = false;
        core->front.cycle = now + 1;
    }
    return QF_CYCLE_UNKNOWN;
}

/* When the oldest slot, which may have been renamed or issued since `retire`, needs a look. */
static uint64_t oldest_moves_at(const struct qf_ooo *core)
{
    const struct qf_slot *slot = qf_ooo_slot(core, core->retired);
    if (core->retired == core->renamed) {
        return QF_CYCLE_UNKNOWN;
    }
    if (slot->done.unknown == 0) {
        return slot->done.cycle > qf_ooo_now(core) ? slot->done.cycle : QF_CYCLE_UNKNOWN;
    }
    bool is_new = slot->kind.traits & QF_OLDEST && slot->cause != QF_CAUSE_ORDERING;
    return is_new ? qf_ooo_now(core) + 1 : QF_CYCLE_UNKNOWN;
}

static void blame(struct qf_ooo *core)
{
    if (core->retired == core->fetched) {
        qf_clock_blame(&core->base.clock, core->front.cause, core->front.supply);
    } else {
        const struct qf_slot *slot = qf_ooo_slot(core, core->retired);
        qf_clock_blame(&core->base.clock, slot->cause,
                       slot->cause == QF_CAUSE_L2 ? slot->supply : NULL);
    }
}

static bool front_end_has_room(const struct qf_ooo *core)
{
    return core->fetched - core->renamed < core->front.capacity;
}

/* Other cores would go on and hide a core that has stopped for good, so look at once. */
static void check_that_something_will_come(const struct qf_ooo *core)
{
    if (core->lines_awaited == 0 && core->walker.quiet_cycle != QF_CYCLE_UNKNOWN &&
        core->turned_away.count == 0 && !core->store_blocked && !core->front.blocked) {
        const struct qf_slot *slot = qf_ooo_slot(core, core->retired);
        qf_bug("cycle %" PRIu64 ": core %u waits for nothing, with slots %" PRIu64 ", %" PRIu64
               " and %" PRIu64 " to retire, rename and fetch; the first has action %u, traits 0x%x",
               qf_ooo_now(core), core->base.id, core->retired, core->renamed, core->fetched,
               slot->kind.action, slot->kind.traits);
    }
}

static void run(struct qf_core *base)
{
    struct qf_ooo *core = QF_CONTAINER_OF(base, struct qf_ooo, base);
    struct qf_clock *clock = &base->clock;
    uint64_t now = clock->cycle;
    core->asleep = false;
    uint64_t next = retire(core);
    if (core->issue_cycle <= now) {
        qf_ooo_issue(core);
    }
    if (core->front.cycle <= now && front_end_has_room(core)) {
        qf_ooo_fetch(core);
        if (G_UNLIKELY(core->asleep)) {
            return;
        }
    }
    uint64_t rename_cycle = core->renamed < core->fetched ? qf_ooo_rename(core) : QF_CYCLE_UNKNOWN;
    uint64_t oldest_cycle = oldest_moves_at(core);
    next = MIN(MIN(next, rename_cycle), MIN(oldest_cycle, core->issue_cycle));
    next = front_end_has_room(core) ? MIN(next, core->front.cycle) : next;
    blame(core);
    qf_clock_stop(clock);
    if (next < QF_CYCLE_UNKNOWN) {
        qf_event_queue_schedule(clock->queue, &clock->timer, MAX(next, now + 1));
    } else {
        check_that_something_will_come(core);
    }
}

void qf_ooo_wake(struct qf_ooo *core, uint64_t cycle)
{
    struct qf_clock *clock = &core->base.clock;
    if (!core->asleep && (!clock->timer.pending || clock->timer.cycle > cycle)) {
        qf_event_queue_cancel(clock->queue, &clock->timer);
        qf_event_queue_schedule(clock->queue, &clock->timer, cycle);
    }
}

static struct qf_core *create(struct qf_core_shared *shared, unsigned id)
{
    struct qf_ooo *core = g_new0(struct qf_ooo, 1);
    qf_core_init(&core->base, shared, id);
    core->target = &shared->target;
    shared->decoded.out_of_order = true;
    core->retired = core->renamed = core->fetched = 1;
    qf_ooo_init_fetch(core);
    uint64_t slots =
        UINT64_C(1) << g_bit_storage(core->target->core.rob + core->front.capacity - 1);
    core->slots = g_aligned_alloc0(slots, sizeof(struct qf_slot), _Alignof(struct qf_slot));
    core->slot_mask = slots - 1;
    core->candidates.items = g_new(struct qf_candidate, core->target->core.rob);
    core->turned_away.items = g_new(struct qf_candidate, core->target->core.rob);
    qf_ooo_init_rename(core);
    qf_ooo_init_issue(core);
    qf_ooo_init_memory(core);
    return &core->base;
}

static void destroy(struct qf_core *base)
{
    struct qf_ooo *core = QF_CONTAINER_OF(base, struct qf_ooo, base);
    qf_walker_release(&core->walker);
    g_free(core->turned_away.items);
    g_free(core->candidates.items);
    g_aligned_free(core->slots);
    g_free(core);
}

const struct qf_core_ops qf_ooo_ops = {.create = create, .destroy = destroy, .run = run};
