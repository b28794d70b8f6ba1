/*
 * The state of the out-of-order core, for its stages. docs/core.md has the rules.
 *
 * The core keeps step with the event queue. In a cycle it retires, issues, fetches and renames, in
 * that order, and then sleeps until the first cycle in which one of those can happen again. What
 * the caches and the walker report takes effect in a later cycle.
 *
 * An instruction has a slot from its fetch until it retires, and one more for each further line
 * that it touches. Slots are numbered from 1, in program order.
 */
#ifndef QF_TIMING_CORE_OOO_H
#define QF_TIMING_CORE_OOO_H

#include "timing/core/store-buffer.h"
#include "timing/core/walker.h"

/* Its sources, two stores that it reads, a barrier, and the instruction's slot before it. */
enum { QF_MAX_EDGES = QF_MAX_SOURCES + QF_USUAL_SOURCES + 4 };

/*
 * A slot's wait for a result, as a link in the result's list: the waiter's place in the ring, which
 * of its edges this is, from 1, and whether it is late. 0 ends a list. A late edge, such as that
 * of a store's data, delays only the waiter's own result and not its issue.
 */
typedef uint32_t qf_edge;
enum { QF_EDGE_LATE = 1, QF_EDGE_NUMBER_SHIFT = 1, QF_EDGE_SLOT_SHIFT = 5 };

/* A time that is the latest of several. Its waiters are told once all of those are known. */
struct qf_result {
    uint64_t cycle;
    qf_edge waiters;
    uint32_t unknown;
};

/* Laid out so that an access uses two lines of the host's cache, and most other slots one. */
struct qf_slot {
    _Alignas(64) struct qf_event access;
    uint64_t pc, line, byte_mask;
    uint64_t previous_store; /* the next in its chain of `latest_stores`, or a load's source */
    const struct qf_supply *supply; /* while it waits for its line */
    qf_edge retire_waiters;

    _Alignas(64) struct qf_result done;
    uint64_t ready_cycle; /* until it is renamed, when it may be; then, when it may issue */
    uint64_t resources;   /* amounts of enum qf_resource */
    struct qf_ooo_kind kind;
    uint32_t word;       /* the instruction, as an index into the program's words */
    uint8_t issue_waits; /* how many of the times in `ready_cycle` are not known yet */
    uint8_t cause;       /* enum qf_cause: what is to blame if it is the oldest and cannot retire */
    uint8_t edge_count;
    bool user;
    qf_edge edges[QF_MAX_EDGES];
    struct qf_result base; /* its updated base register, if it has QF_UPDATES_BASE */
};

/* Slots in program order, each with the cycle from which it may issue. */
struct qf_candidate {
    uint64_t cycle;
    uint32_t place; /* in the ring */
    uint32_t unit;
};

struct qf_candidates {
    struct qf_candidate *items;
    size_t count;
};

struct qf_writer {
    uint64_t number;
    struct qf_result *result;
};

struct qf_front_end {
    uint64_t cycle; /* of the next fetch, or QF_CYCLE_UNKNOWN */
    struct qf_block block;
    uint64_t next_pc;
    unsigned index; /* in the block, of the next instruction */
    /* How far the next fetch has got. */
    bool translated, has_line;
    bool blocked;  /* by the L1I */
    bool draining; /* it goes on once every slot has retired */
    bool in_pieces;
    enum qf_cause cause;            /* why it waits */
    const struct qf_supply *supply; /* of the miss that it waits for, or NULL */
    enum qf_cause refill_cause;     /* why the stages behind it are empty */
    uint64_t device_line;
    uint64_t depth_cycles; /* from fetch to rename */
    uint64_t redirect_cycles;
    uint64_t capacity;
};

enum { QF_STORE_CHAINS = 128, QF_MAX_PORTS = 16 };

struct qf_ooo {
    /* The numbers of the next slot to retire, to rename and to fetch. */
    uint64_t retired, renamed, fetched;
    struct qf_slot *slots;
    uint64_t slot_mask;
    const struct qf_target *target;

    uint64_t issue_cycle; /* no candidate is earlier */
    struct qf_candidates candidates;
    struct qf_candidates turned_away;         /* by the L1D, until it offers a retry */
    uint64_t all_units;                       /* ooo-issue.c explains the packing */
    uint64_t divider_cycles[2];               /* when the integer and the FP divider are free */
    uint64_t multiplier_cycles[QF_MAX_PORTS]; /* the same for each multiplier */

    uint64_t free_resources, free_issue_entries;
    /* While renaming lacks room: the counter of what it lacks, and the cycle counted up to. */
    uint64_t *full_cycles, full_since;
    uint64_t rename_holder, load_holder, latest_release; /* slots, which may have retired */
    uint64_t buffered_release;                           /* a number in the store buffer */
    unsigned lines_awaited;
    bool store_blocked, asleep;

    struct qf_front_end front;
    struct qf_writer writers[QF_REG_COUNT]; /* the latest slot to write each register */
    struct qf_result long_ago;              /* stands for the result of any that has retired */
    /* The store queue, as chains of slots by a hash of the line, youngest first. */
    uint64_t latest_stores[QF_STORE_CHAINS];

    struct qf_core base;
    struct qf_walker walker;
    struct qf_store_buffer stores;
};

static inline struct qf_slot *qf_ooo_slot(const struct qf_ooo *core, uint64_t number)
{
    return &core->slots[number & core->slot_mask];
}

static inline uint32_t qf_ooo_place(const struct qf_ooo *core, const struct qf_slot *slot)
{
    return (uint32_t)(slot - core->slots);
}

static inline uint64_t qf_ooo_now(const struct qf_ooo *core)
{
    return core->base.clock.cycle;
}

static inline const struct qf_page *qf_ooo_page(const struct qf_ooo *core, uint32_t index)
{
    return &core->base.cursor.stream->program->pages[index];
}

/* A token's high bits say what asked for a line or a translation, and the rest which one. */
enum qf_asker { QF_FOR_FETCH, QF_FOR_WALK, QF_FOR_SLOT, QF_FOR_STORE, QF_FOR_PREFETCH };
enum { QF_ASKER_SHIFT = 61 };

static inline uint64_t qf_ooo_token(enum qf_asker asker, uint64_t number)
{
    return (uint64_t)asker << QF_ASKER_SHIFT | number;
}

/* ooo.c. Makes sure that the core runs by `cycle`, for a call from outside its own cycle. */
void qf_ooo_wake(struct qf_ooo *core, uint64_t cycle);

/* ooo-fetch.c */
void qf_ooo_init_fetch(struct qf_ooo *core);
void qf_ooo_fetch(struct qf_ooo *core);
void qf_ooo_fetch_has_line(struct qf_ooo *core);

/* ooo-rename.c. Renaming returns the next cycle that it could go on in, unless it lacks room. */
void qf_ooo_init_rename(struct qf_ooo *core);
uint64_t qf_ooo_rename(struct qf_ooo *core);

/* ooo-issue.c */
void qf_ooo_init_issue(struct qf_ooo *core);
void qf_ooo_issue(struct qf_ooo *core);
/* Tells a list of waiters the cycle that they waited for. */
void qf_ooo_tell(struct qf_ooo *core, qf_edge waiters, uint64_t cycle);

static inline void qf_ooo_list(const struct qf_ooo *core, struct qf_candidates *list,
                               uint32_t place, uint64_t cycle)
{
    uint64_t oldest = core->retired, mask = core->slot_mask, age = (place - oldest) & mask;
    struct qf_candidate *item = list->items + list->count++;
    for (; item > list->items && ((item[-1].place - oldest) & mask) > age; item--) {
        item[0] = item[-1];
    }
    *item = (struct qf_candidate){cycle, place, core->slots[place].kind.unit};
}

/* Lets the slot issue, or issue again, from `cycle` on. */
static inline void qf_ooo_offer(struct qf_ooo *core, const struct qf_slot *slot, uint64_t cycle)
{
    qf_ooo_list(core, &core->candidates, qf_ooo_place(core, slot), cycle);
    core->issue_cycle = MIN(core->issue_cycle, cycle);
}

/* Each of these two gives the slot one of the times that it waits for. */
static inline void qf_ooo_ready_at(struct qf_ooo *core, struct qf_slot *slot, uint64_t cycle)
{
    slot->ready_cycle = MAX(slot->ready_cycle, cycle);
    if (--slot->issue_waits == 0) {
        qf_ooo_offer(core, slot, slot->ready_cycle);
    }
}

static inline void qf_ooo_done_at(struct qf_ooo *core, struct qf_slot *slot, uint64_t cycle)
{
    slot->done.cycle = MAX(slot->done.cycle, cycle);
    if (--slot->done.unknown == 0 && slot->done.waiters) {
        qf_ooo_tell(core, slot->done.waiters, slot->done.cycle);
    }
}

/* ooo-memory.c */
void qf_ooo_init_memory(struct qf_ooo *core);
void qf_ooo_access(struct qf_ooo *core, struct qf_slot *slot);
/* Moves a store to the store buffer and returns 0, or returns the cycle when to try again. */
uint64_t qf_ooo_buffer_store(struct qf_ooo *core, struct qf_slot *slot);

#endif
