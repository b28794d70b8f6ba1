#include "timing/core/clock.h"

#include <string.h>

void qf_clock_init(struct qf_clock *clock, struct qf_event_queue *queue,
                   void (*fire)(struct qf_timer *timer))
{
    *clock = (struct qf_clock){.queue = queue, .timer.fire = fire};
    qf_clock_resume(clock, 0);
}

void qf_clock_start(struct qf_clock *clock)
{
    clock->cycle = clock->queue->now;
    clock->state = QF_CLOCK_RUNNING;
    clock->limit = MIN(clock->cycle + QF_RUN_AHEAD_CYCLES + 1, clock->run_end);
}

void qf_clock_set_run_end(struct qf_clock *clock, uint64_t end)
{
    unsigned passed = 0;
    while (passed < clock->mark_count && clock->marks[passed].cycle < end) {
        passed++;
    }
    clock->mark_count -= passed;
    memmove(clock->marks, clock->marks + passed, clock->mark_count * sizeof *clock->marks);
    clock->run_end = end;
}

const struct qf_timing_counters *qf_clock_counts_at_run_end(const struct qf_clock *clock)
{
    return clock->mark_count > 0 ? &clock->marks[0].counts : &clock->counts;
}

void qf_clock_add_open_stall(const struct qf_clock *clock, struct qf_timing_counters *counts)
{
    struct qf_stall stall = clock->mark_count > 0 ? clock->marks[0].stall : clock->stall;
    qf_stall_charge(&stall, clock->run_end, counts);
}

bool qf_clock_wait_past_limit(struct qf_clock *clock, uint64_t cycle)
{
    if (cycle >= QF_CYCLE_UNKNOWN) {
        qf_clock_park(clock);
        return false;
    }
    if (cycle > clock->queue->now + QF_RUN_AHEAD_CYCLES) {
        qf_clock_resume(clock, cycle);
        return false;
    }
    /* The queue is before the run's end, so no more marks than cycles of run-ahead lie past it. */
    if (cycle > clock->cycle) {
        clock->marks[clock->mark_count++] =
            (struct qf_clock_mark){cycle, clock->counts, clock->stall};
        clock->cycle = cycle;
    }
    return true;
}

bool qf_clock_synchronise(struct qf_clock *clock)
{
    if (clock->cycle == clock->queue->now) {
        return true;
    }
    qf_clock_resume(clock, clock->cycle);
    return false;
}

void qf_clock_resume(struct qf_clock *clock, uint64_t cycle)
{
    clock->cycle = MAX(cycle, clock->cycle);
    clock->state = QF_CLOCK_STOPPED;
    qf_event_queue_schedule(clock->queue, &clock->timer, clock->cycle);
}
