/* Cores that sleep in WFI or spin in WFE, and the wake-ups that they send each other. */
#ifndef QF_TIMING_CORE_SLEEP_H
#define QF_TIMING_CORE_SLEEP_H

#include "flexpoint/stream.h"
#include "timing/core/clock.h"
#include "uarch/target.h"

/* Time spent in one kind of wait. Only the latest span can reach past the queue's cycle. */
struct qf_waited {
    uint64_t earlier_cycles;
    uint64_t from, until;
};

struct qf_sleeper {
    struct qf_clock *clock;
    struct qf_sleeper *waker; /* the core that it is asleep for, or NULL */
    struct qf_waited idle, spin;
    uint64_t early_wakes[QF_MAX_CORES]; /* from each core: sent, and not yet slept for */
};

/* Starts zeroed, but for the frequencies and each core's clock. */
struct qf_sleep {
    uint64_t target_hertz, stream_hertz;
    struct qf_sleeper cores[QF_MAX_CORES];
};

/*
 * Obeys a QF_EVENT_IDLE, QF_EVENT_WAKE or QF_EVENT_SPIN of a core whose clock is synchronised.
 * False if the core would sleep for a wake-up that cannot come, as its waker is asleep for it.
 */
bool qf_sleep_obey(struct qf_sleep *sleep, unsigned core, const struct qf_event *event);

/* Adds the core's idle and spin cycles before `now`, the queue's cycle. */
void qf_sleep_count(const struct qf_sleep *sleep, unsigned core, uint64_t now,
                    struct qf_timing_counters *counts);

#endif
