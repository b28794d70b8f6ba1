/*
 * A core's own time, and its counts by that time.
 *
 * A core issues up to QF_RUN_AHEAD_CYCLES past the event queue while it touches only its own
 * state and hits in its L1s. For anything that others can see, it first lets the queue catch up,
 * so requests stay in time order. Bias: such a hit escapes an invalidation or eviction that falls
 * in those cycles, which is slightly optimistic for lines that cores fight over.
 *
 * Stopping at the end of a run would make those hits depend on where runs are cut. So a core runs
 * ahead across the end too, and keeps its counts as they stood at each cycle beyond it.
 */
#ifndef QF_TIMING_CORE_CLOCK_H
#define QF_TIMING_CORE_CLOCK_H

#include <glib.h>

#include "base/event-queue.h"
#include "timing/core/stack.h"

/* The second is for the loads of a core that issues them out of order. */
enum { QF_RUN_AHEAD_CYCLES = 32, QF_HIT_AHEAD_CYCLES = 64 };

/* No run or sleep goes past this, so adding a latency never overflows. */
#define QF_LAST_CYCLE (UINT64_C(1) << 62)
/* This, or anything above it, stands for a cycle that depends on a miss still under way. */
#define QF_CYCLE_UNKNOWN (UINT64_C(1) << 63)

enum qf_clock_state {
    QF_CLOCK_RUNNING,
    QF_CLOCK_STOPPED, /* until qf_clock_resume, or until the queue reaches `cycle` */
    QF_CLOCK_PARKED,  /* until qf_clock_nudge */
};

struct qf_clock_mark {
    uint64_t cycle;
    struct qf_timing_counters counts; /* of all earlier cycles, but for those of `stall` */
    struct qf_stall stall;
};

struct qf_clock {
    uint64_t cycle;
    uint64_t limit; /* the first cycle that qf_clock_wait cannot simply move to */
    enum qf_clock_state state;
    struct qf_stall stall;
    struct qf_timing_counters counts; /* what the core adds here belongs to `cycle` */
    struct qf_event_queue *queue;
    struct qf_timer timer;
    uint64_t run_end;
    unsigned mark_count;
    struct qf_clock_mark marks[QF_RUN_AHEAD_CYCLES];
};

/* `fire` is first called at cycle 0, and must begin with qf_clock_start. */
void qf_clock_init(struct qf_clock *clock, struct qf_event_queue *queue,
                   void (*fire)(struct qf_timer *timer));
void qf_clock_start(struct qf_clock *clock);

/* Call these before and after the queue runs to `end`. The counts are from cycle 0 to there. */
void qf_clock_set_run_end(struct qf_clock *clock, uint64_t end);
const struct qf_timing_counters *qf_clock_counts_at_run_end(const struct qf_clock *clock);
/* Adds to those counts the cycles of the stall that the run ended in. */
void qf_clock_add_open_stall(const struct qf_clock *clock, struct qf_timing_counters *counts);

/*
 * The CPI stack. A running core says why it waits from this cycle on, unless it retires in this
 * cycle too; `supply` is that of the miss that it waits for, or NULL.
 */
static inline void qf_clock_blame(struct qf_clock *clock, enum qf_cause cause,
                                  const struct qf_supply *supply)
{
    qf_stall_charge(&clock->stall, clock->cycle, &clock->counts);
    clock->stall.cause = cause;
    clock->stall.supply = supply;
}

/* An instruction retires in this cycle. Its mode holds until the next one does. */
static inline void qf_clock_retire(struct qf_clock *clock, bool user)
{
    clock->counts.instructions++;
    clock->counts.user_instructions += user;
    qf_stall_interrupt(&clock->stall, clock->cycle, user, &clock->counts);
}

/*
 * Instructions of the latest mode have retired up to `cycle`, which is before the limit. The caller
 * has given each cycle from the stall's `from` to there its counter of the stack.
 */
static inline void qf_clock_retire_many(struct qf_clock *clock, uint64_t instructions,
                                        uint64_t cycle)
{
    uint64_t cycles = cycle + 1 - clock->stall.from;
    bool user = clock->stall.user;
    clock->counts.instructions += instructions;
    clock->counts.user_instructions += user * instructions;
    *(user ? &clock->counts.user_cycles : &clock->counts.kernel_cycles) += cycles;
    clock->stall.from = cycle + 1;
    clock->cycle = MAX(clock->cycle, cycle);
}

bool qf_clock_wait_past_limit(struct qf_clock *clock, uint64_t cycle);

/*
 * Moves on to `cycle`, unless it has passed. False means that the core has stopped running: it
 * is fired at that cycle, or parked if the cycle is unknown.
 */
static inline bool qf_clock_wait(struct qf_clock *clock, uint64_t cycle)
{
    cycle = MAX(cycle, clock->cycle);
    if (G_UNLIKELY(cycle >= clock->limit)) {
        return qf_clock_wait_past_limit(clock, cycle);
    }
    clock->cycle = cycle;
    return true;
}

/* Whether the queue is at the core's cycle. If not, the core stops until it is. */
bool qf_clock_synchronise(struct qf_clock *clock);

static inline void qf_clock_stop(struct qf_clock *clock)
{
    clock->state = QF_CLOCK_STOPPED;
}

/* Fires the core at `cycle`, or at its own cycle if that is later. */
void qf_clock_resume(struct qf_clock *clock, uint64_t cycle);

static inline void qf_clock_park(struct qf_clock *clock)
{
    clock->state = QF_CLOCK_PARKED;
}

/* Lets a parked core look again at what it waits for. */
static inline void qf_clock_nudge(struct qf_clock *clock)
{
    if (clock->state == QF_CLOCK_PARKED) {
        qf_clock_resume(clock, clock->queue->now);
    }
}

#endif
