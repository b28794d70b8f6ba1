/*
 * When renaming has room. Resources are released only once some are needed, so renaming comes here
 * about once for each reorder buffer's worth of instructions, unless something is really full.
 */
#include "timing/booked/rename.h"

enum { ARCHITECTURAL_REGISTERS = 32 };

/* Having found so many free entries, counting the issue queue stops. */
enum { ENOUGH_ENTRIES = 32 };

void qf_booked_init_rename(struct qf_booked *core)
{
    const struct qf_target *target = core->target;
    core->most_taken =
        QF_RESOURCE_GUARDS | qf_amount(QF_LOAD_ENTRIES, target->core.load_queue) |
        qf_amount(QF_STORE_ENTRIES, target->core.store_queue) |
        qf_amount(QF_INTEGER_REGISTERS, target->core.integer_registers - ARCHITECTURAL_REGISTERS) |
        qf_amount(QF_FP_REGISTERS, target->core.fp_registers - ARCHITECTURAL_REGISTERS);
    core->all_resources = core->most_taken;
}

/* Releases the slots that are known to have retired before `cycle`. */
static inline void release(struct qf_booked *core, uint64_t cycle)
{
    uint64_t next = core->released, count = core->retired - next;
    if (count == 0 || core->retired_by[qf_booked_place(core, next)] > cycle) {
        return;
    }
    /* They retire in order, so this halves its way to the last of them. */
    while (count > 1) {
        uint64_t half = count / 2;
        next += core->retired_by[qf_booked_place(core, next + half)] <= cycle ? half : 0;
        count -= half;
    }
    core->released = next + 1;
    core->most_taken = core->all_resources + core->taken_by[qf_booked_place(core, next)];
}

/*
 * For a slot that is to be renamed by `cycle`. Returns that if the issue queue has an entry, or a
 * later one by which an entry is freed, or 0 if that depends on a promise.
 */
static uint64_t find_queue_entry(struct qf_booked *core, uint64_t cycle)
{
    const struct qf_quick_uop *uops = core->base.shared->decoded.quick;
    int64_t free = (int64_t)(core->target->core.issue_queue - (core->renamed - core->released));
    uint64_t first_issue = QF_CYCLE_UNKNOWN, any_issue = 0;
    for (uint64_t number = core->released; number < core->renamed && free < ENOUGH_ENTRIES;
         number++) {
        const struct qf_booked_slot *slot = qf_booked_slot(core, number);
        bool has_left = slot->issue < cycle ||
                        (slot->issue == slot->done && uops[slot->word].unit == QF_UNIT_ANY);
        free += has_left;
        first_issue = has_left ? first_issue : MIN(first_issue, slot->issue);
        any_issue |= slot->issue;
    }
    if (free > 0) {
        core->queue_until = core->renamed + (uint64_t)free;
        return cycle;
    }
    if (any_issue < QF_CYCLE_UNKNOWN || first_issue <= qf_booked_now(core)) {
        return first_issue + 1;
    }
    core->awaits_issue = true;
    return qf_booked_pause(core, first_issue);
}

static uint64_t *counter_of_lack(struct qf_timing_counters *counts, uint64_t lacking)
{
    uint64_t *const of_resource[] = {[QF_INTEGER_REGISTERS] =
                                         &counts->integer_registers_full_cycles,
                                     [QF_FP_REGISTERS] = &counts->fp_registers_full_cycles,
                                     [QF_LOAD_ENTRIES] = &counts->load_queue_full_cycles,
                                     [QF_STORE_ENTRIES] = &counts->store_queue_full_cycles};
    return of_resource[__builtin_ctzll(lacking) / 16];
}

/* By when that slot has retired, or 0 if that is not known yet. */
static uint64_t retired_by(struct qf_booked *core, uint64_t number)
{
    if (number >= core->retired) {
        qf_booked_retire(core);
    }
    return number < core->retired ? core->retired_by[qf_booked_place(core, number)] : 0;
}

uint64_t qf_booked_find_room(struct qf_booked *core, uint64_t cycle, uint64_t taken)
{
    struct qf_timing_counters *counts = &core->base.clock.counts;
    uint64_t rob = core->target->core.rob;
    core->awaits_issue = false;
    if (G_UNLIKELY(core->rename_holder >= core->released)) {
        uint64_t held_until = retired_by(core, core->rename_holder);
        if (held_until == 0) {
            return 0;
        }
        cycle = MAX(cycle, held_until);
    }
    release(core, cycle);
    if (core->released == core->retired) {
        qf_booked_retire(core);
        release(core, cycle);
    }
    /* The first that is lacking takes the blame. */
    for (;;) {
        uint64_t lacking = ~(core->most_taken - taken) & QF_RESOURCE_GUARDS, next = cycle;
        uint64_t *counter = &counts->issue_queue_full_cycles;
        bool rob_is_full = core->renamed - core->released == rob;
        if (!rob_is_full && core->renamed >= core->queue_until) {
            next = find_queue_entry(core, cycle);
        }
        if (next == cycle) {
            if (!rob_is_full && !lacking) {
                core->room_until = MIN(core->released + rob, core->queue_until);
                return cycle;
            }
            counter = rob_is_full ? &counts->rob_full_cycles : counter_of_lack(counts, lacking);
            next = retired_by(core, core->released);
        }
        if (next == 0) {
            core->renamed_by = cycle; /* so that no cycle is counted again */
            core->room_until = 0;
            return 0;
        }
        *counter += MAX(next, cycle) - cycle;
        cycle = MAX(next, cycle);
        release(core, cycle);
    }
}
