/*
 * A feed as the stream that timing reads, which joins the guest's rounds to the chip's cycles.
 *
 * In an open loop each core replays its rounds at its own speed. One that gets a whole skew ahead
 * of the slowest is held, and that wait is no part of its time. In a closed loop a round ends when
 * the chip gets there, and each core's share of the next is what keeps it supplied.
 */
#ifndef QF_QFLEX_LIVE_PACER_H
#define QF_QFLEX_LIVE_PACER_H

#include "qflex/live/feed.h"

struct qf_paced_core {
    uint64_t next_round;   /* to pull */
    double delay;          /* from a cycle of its rounds to the chip's cycle that it stands for */
    uint64_t slept_rounds; /* the latest, which count as begun once the sleep ends or grows long */
    uint64_t quiet_until;  /* the first round that may have events for it, as far as was looked */
    uint64_t hold_left;    /* cycles that it has been told to wait, and not yet counted */
    struct qf_event wait;
};

struct qf_pacer {
    struct qf_stream stream;
    struct qf_feed *feed;
    const struct qf_target *target;
    bool closed_loop;
    uint64_t skew_rounds;
    double cycle_scale, round_cycles; /* the chip's cycles in one of warming's, and in a round */
    uint64_t now;                     /* where the chip's present run began */
    struct qf_error *error;           /* filled in if the stream ends */
    struct qf_paced_core cores[QF_MAX_CORES];
};

/* `skew_cycles` is 0 for a closed loop, as the feed's job must then be. It borrows the rest. */
void qf_pacer_init(struct qf_pacer *pacer, struct qf_feed *feed, const struct qf_target *target,
                   uint64_t skew_cycles, struct qf_error *error);

/* Before each of the chip's runs, with what each core has retired: how many cycles it may have. */
bool qf_pacer_begin_run(struct qf_pacer *pacer, const uint64_t *retired, uint64_t *cycles);

/* After it: takes each core's hold out of its counts, and gives its cycles in `held`. */
void qf_pacer_end_run(struct qf_pacer *pacer, uint64_t cycles, struct qf_timing_counters *counts,
                      uint64_t *held);

/* The rounds that the core has begun. */
uint64_t qf_pacer_rounds_begun(const struct qf_pacer *pacer, unsigned core);

#endif
