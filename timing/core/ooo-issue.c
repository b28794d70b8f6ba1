/*
 * The out-of-order core's issue queue. A slot becomes a candidate once it is known when its
 * operands come. In each cycle the oldest candidates that are ready take the ports.
 */
#include "timing/core/ooo.h"

/* The free units of a cycle are one word with a byte for each kind, counting down to a guard. */
#define GUARDS UINT64_C(0x8080808080808080)
#define UNITS(kind, count) ((uint64_t)(count) << 8 * QF_UNIT_##kind)

enum { MAX_ISSUE_WIDTH = 64 };

static const uint64_t units_needed[QF_UNIT_KINDS] = {
    [QF_UNIT_ANY] = UNITS(ANY, 1),
    [QF_UNIT_INTEGER] = UNITS(ANY, 1) | UNITS(INTEGER, 1),
    [QF_UNIT_MULTIPLY] = UNITS(ANY, 1) | UNITS(INTEGER, 1),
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
        waiters = slot->edges[waiters % (1 << QF_EDGE_SLOT_SHIFT) >> QF_EDGE_NUMBER_SHIFT];
    }
}

static bool divides(const struct qf_slot *slot)
{
    return slot->action == QF_ACT_DIVIDE || slot->action == QF_ACT_FP_DIVIDE;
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
static bool take_slow_units(struct qf_ooo *core, struct qf_candidate *candidate)
{
    struct qf_slot *slot = candidate->slot;
    uint64_t now = qf_ooo_now(core), unneeded = 0;
    uint64_t *multiplier = slot->unit == QF_UNIT_MULTIPLY ? first_free_multiplier(core) : &unneeded;
    uint64_t *divider =
        divides(slot) ? &core->divider_cycles[slot->action - QF_ACT_DIVIDE] : &unneeded;
    if (MAX(*multiplier, *divider) > now) {
        candidate->cycle = MAX(*multiplier, *divider);
        slot->cause = QF_CAUSE_EXECUTE;
        return false;
    }
    *multiplier = now + core->base.shared->decoded.uops[slot->word].ooo.multiplier_cycles;
    *divider = now + slot->latency;
    return true;
}

static bool needs_slow_units(const struct qf_slot *slot)
{
    return slot->unit == QF_UNIT_MULTIPLY || slot->action == QF_ACT_FP_DIVIDE;
}

/* Moves those that issue now from the candidates to `chosen`, and returns how many they are. */
static unsigned choose(struct qf_ooo *core, struct qf_slot **chosen)
{
    uint64_t now = qf_ooo_now(core), units = core->all_units, next = QF_CYCLE_UNKNOWN;
    struct qf_candidate *items = core->candidates.items;
    size_t kept = 0;
    unsigned count = 0;
    for (size_t i = 0; i < core->candidates.count; i++) {
        struct qf_candidate candidate = items[i];
        if (candidate.cycle <= now) {
            uint64_t left = units - units_needed[candidate.slot->unit];
            if ((left & GUARDS) == GUARDS && (G_LIKELY(!needs_slow_units(candidate.slot)) ||
                                              take_slow_units(core, &candidate))) {
                units = left;
                chosen[count++] = candidate.slot;
                continue;
            }
        }
        next = MIN(next, candidate.cycle);
        items[kept++] = candidate;
    }
    core->candidates.count = kept;
    core->issue_cycle = next;
    return count;
}

static void compute(struct qf_ooo *core, struct qf_slot *slot)
{
    uint64_t now = qf_ooo_now(core);
    /* An instruction for memory that has no access, such as a store-exclusive that failed. */
    uint64_t cache_cycles = slot->unit == QF_UNIT_MEMORY ? core->target->l1d.latency : 0;
    slot->cause = QF_CAUSE_EXECUTE;
    if (G_UNLIKELY(slot->traits & (QF_HOLDS_RENAME | QF_HOLDS_LOADS))) {
        bool barrier = slot->traits & (QF_AFTER_STORES | QF_HOLDS_LOADS);
        slot->cause = barrier ? QF_CAUSE_ORDERING : QF_CAUSE_SERIALISE;
    }
    qf_ooo_done_at(core, slot, now + cache_cycles + slot->latency);
}

/* An access that has to be tried again waits in the load or store queue. */
static void leave_queue(struct qf_ooo *core, struct qf_slot *slot)
{
    slot->issued = true;
    core->free_issue_entries++;
    if (G_UNLIKELY(slot->traits & QF_MISPREDICT)) {
        core->front.cycle = qf_ooo_now(core) + core->front.redirect_cycles;
    }
    if (slot->unit == QF_UNIT_MEMORY) {
        slot->base_cycle = qf_ooo_now(core) + 1;
        if (slot->base_waiters) {
            qf_ooo_tell(core, slot->base_waiters, slot->base_cycle);
        }
    }
}

void qf_ooo_issue(struct qf_ooo *core)
{
    struct qf_slot *chosen[MAX_ISSUE_WIDTH];
    unsigned count = choose(core, chosen);
    for (unsigned i = 0; i < count; i++) {
        struct qf_slot *slot = chosen[i];
        if (!slot->issued) {
            leave_queue(core, slot);
        }
        if (slot->action < QF_ACT_LOAD) {
            compute(core, slot);
        } else {
            qf_ooo_access(core, slot);
        }
    }
}
