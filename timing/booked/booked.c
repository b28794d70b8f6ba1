/* The fast engine's life: each time that it wakes, its stages go as far as they can. */
#include <inttypes.h>

#include "timing/booked/issue.h"

/* Other cores would go on and hide a core that has stopped for good, so look at once. */
static void check_that_something_will_come(const struct qf_booked *core)
{
    if (core->under_way == 0 && core->turned_away_count == 0 && !core->distant_timer.pending) {
        qf_bug("cycle %" PRIu64 ": core %u waits for nothing, with slots %" PRIu64 ", %" PRIu64
               " and %" PRIu64 " to retire, rename and fetch; the first has traits 0x%x",
               qf_booked_now(core), core->base.id, core->retired, core->renamed, core->fetched,
               qf_booked_slot(core, core->retired)->traits);
    }
}

static void advance(struct qf_booked *core)
{
    qf_booked_catch_up(core);
    core->wake_cycle = QF_CYCLE_UNKNOWN;
    do {
        core->stirred = false;
        if (core->renamed < core->fetched) {
            qf_booked_rename(core);
        }
        qf_booked_fetch(core);
        if (G_UNLIKELY(core->asleep)) {
            return;
        }
        uint64_t oldest = core->retired;
        qf_booked_retire(core);
        core->stirred |=
            core->retired > oldest && (core->renamed < core->fetched || core->front.draining);
    } while (core->stirred);
    if (core->wake_cycle < QF_CYCLE_UNKNOWN) {
        qf_booked_wake(core, core->wake_cycle);
    } else {
        check_that_something_will_come(core);
    }
}

static void fire(struct qf_timer *timer)
{
    advance(QF_CONTAINER_OF(timer, struct qf_booked, timer));
}

void qf_booked_wake(struct qf_booked *core, uint64_t cycle)
{
    struct qf_event_queue *queue = core->base.clock.queue;
    if (!core->asleep && cycle < (core->timer.pending ? core->timer.cycle : QF_CYCLE_UNKNOWN)) {
        qf_event_queue_cancel(queue, &core->timer);
        qf_event_queue_schedule(queue, &core->timer, MAX(cycle, queue->now));
    }
}

/* The clock's own timer fires only at the start, and after a sleep. */
static void run(struct qf_core *base)
{
    struct qf_booked *core = QF_CONTAINER_OF(base, struct qf_booked, base);
    core->asleep = false;
    core->front.cycle = MAX(core->front.cycle, qf_booked_now(core));
    advance(core);
}

static struct qf_core *create(struct qf_core_shared *shared, unsigned id)
{
    struct qf_booked *core = g_new0(struct qf_booked, 1);
    const struct qf_target *target = core->target = &shared->target;
    qf_core_init(&core->base, shared, id);
    shared->decoded.out_of_order = shared->decoded.booked = true;
    core->timer.fire = fire;
    qf_booked_init_fetch(core);
    /* Each stage also looks back by its width. */
    uint64_t most = target->core.rob + core->front.capacity +
                    MAX(target->core.width, target->core.retire_width);
    size_t slots = MAX(64, (size_t)1 << g_bit_storage(most - 1));
    core->slot_mask = (uint32_t)slots - 1;
    core->released = core->retired = core->renamed = core->fetched = slots;
    core->slots = g_aligned_alloc0(slots, sizeof *core->slots, _Alignof(struct qf_booked_slot));
    core->waits = g_aligned_alloc0(slots, sizeof *core->waits, _Alignof(struct qf_booked_wait));
    core->accesses = g_new(struct qf_booked_access, slots);
    core->retired_by = g_new0(uint64_t, slots);
    core->taken_by = g_new(uint64_t, slots);
    core->woken = g_new0(uint64_t, slots / 64);
    core->distant = g_new0(uint64_t, slots / 64);
    core->contenders = g_new0(uint64_t, slots / 64);
    core->turned_away = g_new(uint32_t, target->core.rob);
    qf_booked_init_rename(core);
    qf_booked_init_issue(core);
    qf_booked_init_memory(core);
    return &core->base;
}

static void destroy(struct qf_core *base)
{
    struct qf_booked *core = QF_CONTAINER_OF(base, struct qf_booked, base);
    qf_walker_release(&core->walker);
    g_free(core->turned_away);
    g_free(core->contenders);
    g_free(core->distant);
    g_free(core->woken);
    g_free(core->taken_by);
    g_free(core->retired_by);
    g_free(core->accesses);
    g_aligned_free(core->waits);
    g_aligned_free(core->slots);
    g_free(core);
}

const struct qf_core_ops qf_booked_ops = {.create = create, .destroy = destroy, .run = run};
