/*
 * The out-of-order core's issue queue. A slot becomes a candidate once it is known when its
 * operands come. In each cycle the oldest candidates that are ready take the ports.
 */
#include "timing/core/ooo.h"

#include "base/inline.h"

/* The free units of a cycle are one word with a byte for each kind, counting down to a guard. */
#define GUARDS UINT64_C(0x8080808080808080)
#define UNITS(kind, count) ((uint64_t)(count) << 8 * QF_UNIT_##kind)

enum { MAX_ISSUE_WIDTH = 64 };

static const uint64_t units_needed[QF_UNIT_KINDS] = {
    [QF_UNIT_ANY] = UNITS(ANY, 1),
    [QF_UNIT_INTEGER] = UNITS(ANY, 1) | UNITS(INTEGER, 1),
    [QF_UNIT_MULTIPLY] = UNITS(ANY, 1) | UNITS(INTEGER, 1),
    [QF_UNIT_FP_DIVIDE] = UNITS(ANY, 1) | UNITS(FP, 1),
    [QF_UNIT_MEMORY] = UNITS(ANY, 1) | UNITS(MEMORY, 1),
    [QF_UNIT_FP] = UNITS(ANY, 1) | UNITS(FP, 1),
    [QF_UNIT_BRANCH] = UNITS(ANY, 1) | UNITS(BRANCH, 1),
};

void qf_ooo_init_issue(struct qf_ooo *core)
{
    const struct qf_target *target = core->target;
    if (target->core.issue_width > MAX_ISSUE_WIDTH || target->core.multiply_ports > QF_MAX_PORTS) {
        qf_bug("the range of target.core.issue_width or multiply_ports is too wide");
    }
    core->all_units = GUARDS | UNITS(ANY, target->core.issue_width) |
                      UNITS(INTEGER, target->core.integer_ports) |
                      UNITS(MEMORY, target->core.memory_ports) | UNITS(FP, target->core.fp_ports) |
                      UNITS(BRANCH, target->core.branch_ports);
    core->issue_cycle = QF_CYCLE_UNKNOWN;
}

void qf_ooo_tell(struct qf_ooo *core, qf_edge waiters, uint64_t cycle)
{
    while (waiters) {
        struct qf_slot *slot = &core->slots[waiters >> QF_EDGE_SLOT_SHIFT];
        if (waiters & QF_EDGE_LATE) {
            qf_ooo_done_at(core, slot, cycle);
        } else {
            qf_ooo_ready_at(core, slot, cycle);
        }
        waiters = slot->edges[(waiters % (1 << QF_EDGE_SLOT_SHIFT) >> QF_EDGE_NUMBER_SHIFT) - 1];
    }
}

static bool divides(const struct qf_slot *slot)
{
    return slot->kind.action == QF_ACT_DIVIDE || slot->kind.action == QF_ACT_FP_DIVIDE;
}

static uint64_t *first_free_multiplier(struct qf_ooo *core)
{
    uint64_t *first = core->multiplier_cycles;
    for (unsigned i = 1; i < core->target->core.multiply_ports; i++) {
        first = core->multiplier_cycles[i] < *first ? &core->multiplier_cycles[i] : first;
    }
    return first;
}

/* Takes the multiplier and the divider that the candidate needs, or makes it wait for them. */
static QF_NEVER_INLINE bool take_slow_units(struct qf_ooo *core, struct qf_candidate *candidate)
{
    struct qf_slot *slot = &core->slots[candidate->place];
    uint64_t now = qf_ooo_now(core), unneeded = 0;
    uint64_t *multiplier =
        slot->kind.unit == QF_UNIT_MULTIPLY ? first_free_multiplier(core) : &unneeded;
    uint64_t *divider =
        divides(slot) ? &core->divider_cycles[slot->kind.action - QF_ACT_DIVIDE] : &unneeded;
    if (MAX(*multiplier, *divider) > now) {
        candidate->cycle = MAX(*multiplier, *divider);
        slot->cause = QF_CAUSE_EXECUTE;
        return false;
    }
    *multiplier = now + core->base.shared->decoded.uops[slot->word].ooo.multiplier_cycles;
    *divider = now + slot->kind.latency;
    return true;
}

/* Moves those that issue now from the candidates to `chosen`, and returns how many they are. */
static unsigned choose(struct qf_ooo *core, uint32_t *chosen)
{
    uint64_t now = qf_ooo_now(core), units = core->all_units, next = QF_CYCLE_UNKNOWN;
    struct qf_candidate *items = core->candidates.items, *kept = items;
    unsigned count = 0;
    for (const struct qf_candidate *end = items + core->candidates.count; items < end; items++) {
        if (items->cycle <= now) {
            uint64_t left = units - units_needed[items->unit];
            if (!(~left & GUARDS) &&
                (G_LIKELY(items->unit < QF_UNIT_MULTIPLY) || take_slow_units(core, items))) {
                units = left;
                chosen[count++] = items->place;
                continue;
            }
        }
        next = MIN(next, items->cycle);
        *kept++ = *items;
    }
    core->candidates.count = (size_t)(kept - core->candidates.items);
    core->issue_cycle = next;
    return count;
}

static void compute(struct qf_ooo *core, struct qf_slot *slot)
{
    uint64_t now = qf_ooo_now(core);
    /* An instruction for memory that has no access, such as a store-exclusive that failed. */
    uint64_t cache_cycles = slot->kind.unit == QF_UNIT_MEMORY ? core->target->l1d.latency : 0;
    slot->cause = QF_CAUSE_EXECUTE;
    if (G_UNLIKELY(slot->kind.traits & (QF_HOLDS_RENAME | QF_HOLDS_LOADS))) {
        bool barrier = slot->kind.traits & (QF_AFTER_STORES | QF_HOLDS_LOADS);
        slot->cause = barrier ? QF_CAUSE_ORDERING : QF_CAUSE_SERIALISE;
    }
    qf_ooo_done_at(core, slot, now + cache_cycles + slot->kind.latency);
}

static void announce_issue(struct qf_ooo *core, struct qf_slot *slot)
{
    if (slot->kind.traits & QF_MISPREDICT) {
        core->front.cycle = qf_ooo_now(core) + core->front.redirect_cycles;
    }
    if (slot->kind.traits & QF_UPDATES_BASE) {
        slot->base.cycle = qf_ooo_now(core) + 1;
        slot->base.unknown = 0;
        qf_ooo_tell(core, slot->base.waiters, slot->base.cycle);
    }
}

void qf_ooo_issue(struct qf_ooo *core)
{
    uint32_t chosen[MAX_ISSUE_WIDTH];
    unsigned count = choose(core, chosen);
    for (unsigned i = 0; i < count; i++) {
        struct qf_slot *slot = &core->slots[chosen[i]];
        /* An access that has to be tried again waits in the load or store queue. */
        bool is_first = !(slot->kind.traits & QF_ISSUED);
        core->free_issue_entries += is_first;
        if (G_UNLIKELY(slot->kind.traits & (QF_MISPREDICT | QF_UPDATES_BASE)) && is_first) {
            announce_issue(core, slot);
        }
        if (slot->kind.action < QF_ACT_LOAD) {
            compute(core, slot);
        } else {
            qf_ooo_access(core, slot);
        }
    }
}
