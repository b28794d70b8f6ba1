/*
 * Fetching, renaming and booking in one loop, for as long as nothing holds renaming back and the
 * instructions are of the usual kinds. It gives what fetch.c and rename.h would, but keeps their
 * state in the host's registers and writes down only what retiring reads.
 */
#ifndef QF_TIMING_BOOKED_SPRINT_H
#define QF_TIMING_BOOKED_SPRINT_H

#include <string.h>

#include "timing/booked/rename.h"

struct qf_sprint {
    struct qf_booked *core;
    struct qf_booked_slot *slot;
    const struct qf_quick_uop *uop;
    const struct qf_event *event;
    uint64_t number, fetched_by, renamed_by, taken;
    uint32_t hindrance; /* the bytes of the next slot's blame for its fetch */
};

static QF_ALWAYS_INLINE uint32_t qf_blame_bytes(struct qf_blame blame)
{
    uint32_t bytes;
    memcpy(&bytes, &blame, sizeof bytes);
    return bytes;
}

/* Fetches and renames the next slot, or returns false if its resources are not plainly there. */
static QF_ALWAYS_INLINE bool qf_sprint_rename(struct qf_sprint *sprint, uint64_t entries,
                                              uint32_t traits, struct qf_blame blame)
{
    struct qf_booked *core = sprint->core;
    const struct qf_quick_uop *uop = sprint->uop;
    struct qf_booked_slot *slot = sprint->slot;
    uint64_t taken = sprint->taken + uop->registers + entries;
    if (QF_RARELY(~(core->most_taken - taken) & QF_RESOURCE_GUARDS)) {
        return false;
    }
    const struct qf_booked_slot *group = slot - core->front.width;
    sprint->taken = core->taken_by[slot - core->slots] = taken;
    slot->fetched_by = sprint->fetched_by = MAX(sprint->fetched_by, group->fetched_by + 1);
    slot->renamed_by = sprint->renamed_by = MAX(sprint->renamed_by, group->renamed_by + 1);
    slot->word = (uint32_t)(uop - core->base.shared->decoded.quick);
    slot->traits = uop->traits | traits;
    uint32_t bytes = qf_blame_bytes(blame) | sprint->hindrance;
    memcpy(&slot->blame, &bytes, sizeof bytes);
    sprint->hindrance = 0;
    return true;
}

static QF_ALWAYS_INLINE uint64_t qf_sprint_operands(const struct qf_sprint *sprint)
{
    const uint64_t *ready = sprint->core->ready;
    const uint8_t *sources = sprint->uop->sources;
    return MAX(sprint->renamed_by, MAX(ready[sources[0]], ready[sources[1]]));
}

static QF_ALWAYS_INLINE void qf_sprint_put_off(const struct qf_sprint *sprint)
{
    struct qf_booked *core = sprint->core;
    core->renamed = sprint->number;
    core->fetched = sprint->number + 1;
    qf_booked_rename_any(core, (uint32_t)(sprint->slot - core->slots));
}

static QF_ALWAYS_INLINE bool qf_sprint_compute(struct qf_sprint *sprint, uint32_t mode)
{
    if (QF_RARELY(sprint->uop->form != QF_QUICK_COMPUTE) ||
        !qf_sprint_rename(sprint, 0, mode, (struct qf_blame){.issued = QF_CAUSE_EXECUTE})) {
        return false;
    }
    if (QF_RARELY(!qf_booked_compute(sprint->core, sprint->slot, sprint->uop,
                                     qf_sprint_operands(sprint)))) {
        qf_sprint_put_off(sprint);
    }
    return true;
}

static QF_ALWAYS_INLINE bool qf_sprint_access(struct qf_sprint *sprint, uint32_t mode, bool write)
{
    struct qf_booked *core = sprint->core;
    struct qf_booked_slot *slot = sprint->slot;
    const struct qf_event *event = sprint->event;
    const struct qf_mmu_shortcut *page = qf_mmu_shortcut(&core->base.mmu, QF_MMU_DATA, event->ref);
    struct qf_blame blame = {.issued = QF_CAUSE_EXECUTE,
                             .action = write ? QF_ACT_STORE : QF_ACT_LOAD};
    if (QF_RARELY(event->kind != (write ? QF_EVENT_STORE : QF_EVENT_LOAD)) ||
        QF_RARELY(page->page != event->ref) ||
        !qf_sprint_rename(sprint, qf_amount(write ? QF_STORE_ENTRIES : QF_LOAD_ENTRIES, 1),
                          mode | (write ? QF_WRITES : QF_READS), blame)) {
        return false;
    }
    slot->line = (event->value + page->to_paddr) >> QF_LINE_SHIFT;
    slot->byte_mask = qf_access_byte_mask(event);
    uint64_t cycle = qf_sprint_operands(sprint);
    uint64_t pc = core->front.block.pc + UINT64_C(4) * event->index;
    if (QF_RARELY(write ? !qf_booked_store(core, slot, sprint->number, sprint->uop, event, cycle)
                        : !qf_booked_load(core, slot, sprint->uop, event, pc, cycle))) {
        core->accesses[slot - core->slots] = (struct qf_booked_access){*event, pc};
        qf_sprint_put_off(sprint);
    }
    sprint->event++;
    return true;
}

/* The address of the instruction that `event` is an access of. Rarer events pass for the first's.
 */
static QF_ALWAYS_INLINE uintptr_t qf_sprint_accessor(const struct qf_quick_uop *first,
                                                     const struct qf_event *event,
                                                     const struct qf_event *end)
{
    if (QF_RARELY(event == end)) {
        return UINTPTR_MAX;
    }
    return (uintptr_t)(first + event->index) | -(uintptr_t)(event->kind == QF_EVENT_BLOCK);
}

/* Goes through the block's instructions from fetch's `index`, at most up to `end`. */
static QF_ALWAYS_INLINE void qf_booked_sprint(struct qf_booked *core, unsigned end)
{
    struct qf_booked_front *front = &core->front;
    struct qf_cursor *cursor = &core->base.cursor;
    uint64_t number = core->fetched, count = end - front->index;
    uint32_t place = qf_booked_place(core, number);
    /* It does not wrap round the ring, forwards or back. */
    if (QF_RARELY(core->renamed != number || number + count > core->room_until ||
                  place < front->least_place || place + count > core->slot_mask ||
                  front->in_pieces)) {
        return;
    }
    const struct qf_quick_uop *first = core->base.shared->decoded.quick + front->block.first_word;
    uint32_t mode = front->block.user ? QF_BOOKED_USER : 0;
    struct qf_sprint sprint = {
        .core = core,
        .slot = &core->slots[place],
        .uop = first + front->index,
        .event = cursor->next,
        .number = number,
        .fetched_by = front->cycle + 1,
        .renamed_by = MAX(core->renamed_by, front->cycle + 1 + front->depth_cycles),
        .taken = core->taken,
        .hindrance = qf_blame_bytes((struct qf_blame){.unfetched = front->blame.unfetched,
                                                      .unissued = front->blame.unissued})};
    const struct qf_quick_uop *last = first + end;
    uintptr_t accessor = qf_sprint_accessor(first, sprint.event, cursor->end);
    do {
        if ((uintptr_t)sprint.uop < accessor) {
            if (!qf_sprint_compute(&sprint, mode)) {
                break;
            }
        } else {
            accessor = qf_sprint_accessor(first, sprint.event + 1, cursor->end);
            if (QF_RARELY(accessor <= (uintptr_t)sprint.uop) ||
                (sprint.uop->form == QF_QUICK_LOAD
                     ? !qf_sprint_access(&sprint, mode, false)
                     : QF_RARELY(sprint.uop->form != QF_QUICK_STORE) ||
                           !qf_sprint_access(&sprint, mode, true))) {
                break;
            }
        }
        sprint.slot++;
        sprint.number++;
    } while (++sprint.uop < last);
    if (QF_RARELY(sprint.number == number)) {
        return;
    }
    /* A full front end holds back the last of them most, and their renaming not at all. */
    front->cycle = MAX(sprint.fetched_by - 1,
                       qf_booked_slot(core, sprint.number - 1 - front->capacity)->renamed_by);
    sprint.slot[-1].fetched_by = front->cycle + 1;
    front->blame = QF_UNHINDERED;
    front->index = (unsigned)(sprint.uop - first);
    core->renamed = core->fetched = sprint.number;
    core->renamed_by = sprint.renamed_by;
    core->taken = sprint.taken;
    qf_cursor_move(cursor, sprint.event);
}

#endif
