/* One live guest on a chip: its QEMU, its pace, and what its cores have done so far. */
#ifndef QF_QFLEX_LIVE_RUNNER_H
#define QF_QFLEX_LIVE_RUNNER_H

#include "qflex/live/pacer.h"
#include "qflex/live/run.h"

/* Its parts point to each other, so it is never copied. */
struct qf_runner {
    const struct qf_live_order *order;
    struct qf_live_outcome *outcome;
    struct qf_timeline *timeline; /* or NULL */
    struct qf_launch launch;
    bool launched;
    struct qf_feed feed;
    struct qf_warm_state warm; /* at the stretch's start */
    struct qf_pacer pacer;     /* whose stream the chip reads */
    /* For each core, so far. */
    struct qf_live_tally tallies[QF_MAX_CORES];
    uint64_t retired[QF_MAX_CORES], rounds_begun[QF_MAX_CORES];
    struct qf_milestone latest[QF_MAX_CORES];
};

/* It borrows all three. */
struct qf_runner *qf_runner_new(const struct qf_live_order *order, struct qf_live_outcome *outcome,
                                struct qf_timeline *timeline);
void qf_runner_free(struct qf_runner *runner);

/* Sets the guest warming, and does not wait. */
bool qf_runner_launch(struct qf_runner *runner, const struct qf_source *source,
                      struct qf_error *error);

/* Waits for each one's stretch to start. Its stream then fills in `error`, should it ever end. */
bool qf_runners_await(struct qf_runner *const *runners, unsigned count,
                      struct qf_progress *progress, struct qf_error *error);

/*
 * Runs the chip on for a little. Runner i is its guest i, whose cores are on `vms[i]`'s tiles, or
 * on the first tiles if `vms` is NULL. A closed loop has the chip to itself.
 */
bool qf_runners_step(struct qf_runner *const *runners, const struct qf_warm_vm *vms, unsigned count,
                     struct qf_chip *chip, struct qf_error *error);

/* The slowest core's share of the work; 1 only once it is done. */
double qf_runner_share_done(const struct qf_runner *runner);

/* Completes the outcome. */
void qf_runner_finish(struct qf_runner *runner);

#endif
