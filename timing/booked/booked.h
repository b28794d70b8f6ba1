/*
 * The out-of-order core's fast engine. It follows the rules of docs/core.md as timing/core/ooo.h
 * does, but visits an instruction once for each stage and never steps through cycles.
 *
 * Fetch, renaming and retiring each go through the instructions in program order, as far as their
 * cycles can be known. Renaming also books a port for the cycle in which the operands come, and
 * looks for a hit at once. Only an access that may miss waits for the event queue to reach its
 * cycle. Until it is over, its result is a promise, and whatever depends on it waits in a list.
 *
 * An instruction has a slot from its fetch until its resources are released, and one more for each
 * further line that it touches. Slots are numbered in program order; a place is one in their ring.
 */
#ifndef QF_TIMING_BOOKED_BOOKED_H
#define QF_TIMING_BOOKED_BOOKED_H

#include "timing/core/store-buffer.h"
#include "timing/core/walker.h"

enum {
    QF_BOOKED_USER = 1 << 21,    /* beside enum qf_trait */
    QF_BOOKED_TRAINED = 1 << 22, /* the prefetcher has seen this load */
    QF_BOOKED_AWAITED = 1 << 23, /* a load waits for this store to retire */
};

/* Each an enum qf_cause: what is to blame if the slot is the oldest, in three spans of its life. */
struct qf_blame {
    uint8_t unfetched, unissued, issued;
    uint8_t action; /* enum qf_action; set for an access, and for a slot that has a wait */
};

#define QF_UNHINDERED ((struct qf_blame){.issued = QF_CAUSE_EXECUTE})
_Static_assert(QF_CAUSE_FRONTEND == 0 && QF_ACT_COMPUTE == 0, "a blame starts with zeros");

/* A field named `_by` holds the cycle after its event, so that 0 holds nothing back. */
struct qf_booked_slot {
    _Alignas(64) uint64_t fetched_by;
    uint64_t renamed_by;
    uint64_t issue; /* its first, or QF_CYCLE_UNKNOWN */
    uint64_t done;  /* a cycle or a promise */
    uint64_t line, byte_mask;
    uint32_t word; /* the instruction, as an index into the program's words */
    uint32_t traits;
    struct qf_blame blame;
    uint32_t store_distance; /* back to the next in its chain of `latest_stores` */
};

struct qf_booked_access {
    struct qf_event event;
    uint64_t pc;
};

/* What a slot can promise: its results, its updated base register, and when it retires. */
enum qf_promise { QF_PROMISE_DONE, QF_PROMISE_BASE, QF_PROMISE_RETIRED, QF_PROMISES };

/* It stands in for a cycle, and is later than any. */
static inline uint64_t qf_booked_promise(uint64_t place, enum qf_promise promise)
{
    return QF_CYCLE_UNKNOWN | place << 2 | promise;
}

/* Its sources, two stores that it reads, a barrier, and the instruction's slot before it. */
enum { QF_BOOKED_LINKS = QF_MAX_SOURCES + QF_USUAL_SOURCES + 4 };

/* The rest of a slot that could not be timed when it was renamed. */
struct qf_booked_wait {
    _Alignas(64) uint64_t ready;   /* the latest known of the cycles that its issue waits for */
    uint64_t done;                 /* and of those that its results do */
    uint32_t waiters[QF_PROMISES]; /* lists through `links`, which issue.c explains; 0 is empty */
    uint8_t ready_waits, done_waits, link_count;
    uint8_t unit, latency, multiplier_cycles;
    uint8_t results[QF_MAX_RESULTS], writeback;
    uint32_t links[QF_BOOKED_LINKS];
    uint64_t source_store;          /* the youngest that a load reads */
    const struct qf_supply *supply; /* while it waits for its line */
    struct qf_booked *core;
    struct qf_timer timer;
};

struct qf_booked_front {
    uint64_t cycle; /* no sooner is the next slot fetched; may be QF_CYCLE_UNKNOWN */
    uint64_t line;  /* the virtual line that fetch has read and may go on in, or QF_NO_LINE */
    struct qf_block block;
    uint64_t next_pc;
    unsigned index;        /* in the block, of the next instruction */
    struct qf_blame blame; /* for the next slot */
    bool translated, has_line;
    bool blocked;      /* by the L1I */
    bool draining;     /* it goes on once every slot has retired */
    bool mispredicted; /* and once the latest has issued */
    bool in_pieces;
    const struct qf_supply *supply; /* of the miss that it waits for, or NULL */
    uint64_t device_line;
    uint32_t width, capacity, depth_cycles, redirect_cycles;
    uint32_t least_place; /* where a sprint may start */
};

/* The units that are taken in each coming cycle, packed as issue.c explains. */
enum { QF_CALENDAR_CYCLES = 512, QF_CALENDAR_STEP = 64 };
enum qf_calendar_kind { QF_ALL_SLOTS, QF_LATE_SLOTS, QF_CALENDAR_KINDS };

enum { QF_BOOKED_STORE_CHAINS = 256, QF_REG_ORDER = QF_REG_COUNT };

struct qf_booked {
    /* The numbers of the next slot to release, to retire, to rename and to fetch. */
    uint64_t released, retired, renamed, fetched;
    struct qf_booked_slot *slots;
    struct qf_booked_access *accesses;
    uint64_t *retired_by;
    uint64_t *taken_by; /* the value of `taken` after each slot */
    struct qf_booked_wait *waits;
    uint32_t slot_mask, l1d_latency;

    /* How far past the event queue it fetches and retires, trusts a hit, and books a port. */
    uint64_t horizon, hit_horizon, booking_horizon;

    int64_t tlb_trust; /* half of the D-TLB, less the accesses that wait to look in it */

    uint64_t renamed_by;
    /* Sums of enum qf_resource's amounts: over all renamed slots, and how far that may go. */
    uint64_t taken, most_taken, all_resources;
    uint64_t room_until;  /* before this number, only those amounts can hold renaming back */
    uint64_t queue_until; /* and before this one, the issue queue cannot */
    uint64_t rename_holder, latest_release; /* slots, which may have retired */
    uint64_t buffered_release;              /* a number in the store buffer */
    uint64_t store_cycle; /* no sooner may a store retire; unknown while the L1D turns it away */
    uint32_t port_limits, slow_limits;

    struct qf_booked_front front;
    /* When each register is ready: a cycle or a promise. QF_REG_ORDER is when loads may issue. */
    uint64_t ready[QF_REG_ORDER + 1];

    uint64_t *woken; /* a bit for each place whose wait for its issue is over */
    unsigned woken_count;
    /* Likewise for those that would issue past the booking horizon, which only this timer moves. */
    uint64_t *distant;
    struct qf_timer distant_timer;
    uint32_t *turned_away; /* places, oldest first, until the L1D offers a retry */
    unsigned turned_away_count;
    unsigned under_way; /* misses, translations and timers that will call back */

    uint64_t wake_cycle; /* the earliest that a stage has asked for */
    bool stirred;        /* a stage may go on, which had stopped */
    bool awaits_issue, awaits_stores, asleep;
    struct qf_timer timer;
    const struct qf_target *target;

    /* The store queue, as chains of slots by a hash of the line, youngest first. */
    uint64_t latest_stores[QF_BOOKED_STORE_CHAINS];
    uint64_t calendar_start; /* the calendars are clear before this cycle */
    uint64_t slow_until;     /* and the slow units' from this one on */
    uint32_t ports[QF_CALENDAR_CYCLES][QF_CALENDAR_KINDS];
    uint32_t slow_units[QF_CALENDAR_CYCLES];

    /* Until these cycles the integer and the FP slow units are not booked, but contended for. */
    uint64_t contended_until[2];
    uint64_t *contenders; /* a bit for each place that waits for the timer below */
    struct qf_timer contest_timer;

    struct qf_core base;
    struct qf_walker walker;
    struct qf_store_buffer stores;
};

static inline uint32_t qf_booked_place(const struct qf_booked *core, uint64_t number)
{
    return (uint32_t)number & core->slot_mask;
}

static inline struct qf_booked_slot *qf_booked_slot(const struct qf_booked *core, uint64_t number)
{
    return &core->slots[qf_booked_place(core, number)];
}

static inline uint64_t qf_booked_now(const struct qf_booked *core)
{
    return core->base.clock.queue->now;
}

static inline const struct qf_page *qf_booked_page(const struct qf_booked *core, uint32_t index)
{
    return &core->base.cursor.stream->program->pages[index];
}

/* For a stage that cannot go on before `cycle`, which may be unknown. Returns false. */
static inline bool qf_booked_pause(struct qf_booked *core, uint64_t cycle)
{
    core->wake_cycle = MIN(core->wake_cycle, cycle);
    return false;
}

/* A token's high bits say what asked for a line or a translation, and the rest which one. */
enum qf_booked_asker { QF_BY_FETCH, QF_BY_WALK, QF_BY_SLOT, QF_BY_STORE, QF_BY_PREFETCH };
enum { QF_BOOKED_ASKER_SHIFT = 61 };

static inline uint64_t qf_booked_token(enum qf_booked_asker asker, uint64_t number)
{
    return (uint64_t)asker << QF_BOOKED_ASKER_SHIFT | number;
}

/* booked.c. Makes sure that the stages run by `cycle`, for a call from outside them. */
void qf_booked_wake(struct qf_booked *core, uint64_t cycle);

/* fetch.c. Fetching also renames, as long as that keeps up. */
void qf_booked_init_fetch(struct qf_booked *core);
void qf_booked_fetch(struct qf_booked *core);
void qf_booked_fetch_has_line(struct qf_booked *core);

/* rename.c */
void qf_booked_init_rename(struct qf_booked *core);
void qf_booked_rename(struct qf_booked *core);

/* memory.c */
void qf_booked_init_memory(struct qf_booked *core);
/* The access has a port for `cycle`, which may lie ahead. */
void qf_booked_start_access(struct qf_booked *core, uint32_t place, uint64_t cycle);
/* That cycle has come. */
void qf_booked_access(struct qf_booked *core, uint32_t place);

/* retire.c */
void qf_booked_retire(struct qf_booked *core);
/* From now on, the slot waits for `cause`, and for that miss unless it is NULL. */
void qf_booked_blame(struct qf_booked *core, uint32_t place, enum qf_cause cause,
                     const struct qf_supply *supply);

#endif
