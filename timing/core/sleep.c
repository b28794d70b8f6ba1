#include "timing/core/sleep.h"

static uint64_t cycles_before(const struct qf_waited *waited, uint64_t now)
{
    return waited->earlier_cycles + MIN(waited->until, now) - waited->from;
}

static void begin_span(struct qf_waited *waited, uint64_t from, uint64_t until)
{
    *waited = (struct qf_waited){cycles_before(waited, from), from, until};
}

static void wait_until(struct qf_clock *clock, struct qf_waited *waited, uint64_t cycle)
{
    if (cycle > clock->cycle) {
        cycle = MIN(cycle, QF_LAST_CYCLE);
        begin_span(waited, clock->cycle, cycle);
        qf_clock_blame(clock, QF_CAUSE_ASLEEP, NULL);
        qf_clock_wait(clock, cycle);
    }
}

static uint64_t to_target_cycle(const struct qf_sleep *sleep, uint64_t stream_cycle)
{
    unsigned __int128 scaled = (unsigned __int128)stream_cycle * sleep->target_hertz;
    scaled = (scaled + sleep->stream_hertz / 2) / sleep->stream_hertz;
    return (uint64_t)MIN(scaled, QF_LAST_CYCLE);
}

static bool sleep_for_core(struct qf_sleep *sleep, struct qf_sleeper *sleeper, unsigned waker)
{
    if (sleeper->early_wakes[waker] > 0) {
        sleeper->early_wakes[waker]--;
        return true;
    }
    for (const struct qf_sleeper *other = &sleep->cores[waker]; other; other = other->waker) {
        if (other == sleeper) {
            return false;
        }
    }
    sleeper->waker = &sleep->cores[waker];
    begin_span(&sleeper->idle, sleeper->clock->cycle, QF_LAST_CYCLE);
    qf_clock_blame(sleeper->clock, QF_CAUSE_ASLEEP, NULL);
    qf_clock_stop(sleeper->clock);
    return true;
}

/* The interrupt arrives in the cycle that it is sent, which shortens a sleep by its latency. */
static void wake(struct qf_sleep *sleep, struct qf_sleeper *sleeper, unsigned waker)
{
    if (sleeper->waker != &sleep->cores[waker]) {
        sleeper->early_wakes[waker]++;
        return;
    }
    sleeper->idle.until = sleeper->waker->clock->cycle;
    sleeper->waker = NULL;
    qf_clock_resume(sleeper->clock, sleeper->idle.until);
}

bool qf_sleep_obey(struct qf_sleep *sleep, unsigned core, const struct qf_event *event)
{
    struct qf_sleeper *self = &sleep->cores[core];
    if (event->kind == QF_EVENT_WAKE) {
        wake(sleep, &sleep->cores[event->ref], core);
    } else if (event->kind == QF_EVENT_SPIN) {
        wait_until(self->clock, &self->spin, self->clock->cycle + MIN(event->value, QF_LAST_CYCLE));
    } else if (event->ref == 0) {
        wait_until(self->clock, &self->idle, to_target_cycle(sleep, event->value));
    } else {
        return sleep_for_core(sleep, self, event->ref - 1);
    }
    return true;
}

void qf_sleep_count(const struct qf_sleep *sleep, unsigned core, uint64_t now,
                    struct qf_timing_counters *counts)
{
    counts->idle_cycles += cycles_before(&sleep->cores[core].idle, now);
    counts->spin_cycles += cycles_before(&sleep->cores[core].spin, now);
}
