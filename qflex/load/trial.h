/*
 * A trial: runs a guest on from a checkpoint under one load, with no warming, and measures its
 * requests in guest time.
 */
#ifndef QF_QFLEX_LOAD_TRIAL_H
#define QF_QFLEX_LOAD_TRIAL_H

#include "functional-warm/tally.h"
#include "qflex/host/qemu-find.h"
#include "qflex/study/recipe.h"

/* A stretch lasts until it has had both. */
struct qf_stretch {
    uint64_t requests, rounds;
};

/* Returns whether the cycles are known yet. */
typedef bool qf_cycles_finder(uint64_t *cycles, const void *context);

struct qf_trial_plan {
    const char *stage;                /* for progress */
    const char *checkpoint, *console; /* paths */
    const struct qf_qemu *qemu;
    const struct qf_recipe *recipe; /* for the pace, the objective and load.timeout */
    struct qf_offer offer;
    /* With an offer, settling starts at the first answer under it. */
    struct qf_stretch settle, measure;
    bool stops_when_late; /* once the objective is sure to be missed */
    /*
     * If set, it is asked until it gives the cycles to settle for, in place of `settle`. The guest
     * runs on meanwhile, and the trial is the one that knowing them would have given.
     */
    qf_cycles_finder *find_settling;
    const void *context;
};

struct qf_trial {
    uint64_t settled_round, rounds; /* where the measured stretch began, and its length */
    struct qf_tally tally;          /* in that stretch */
    /* For each answer in it, as doubles of seconds. A failed request's latency is infinite. */
    GArray *latencies, *client_delays, *works;
    bool cut_short; /* by `stops_when_late` */
    bool timed_out; /* no answer came for load.timeout, which ended it */
};

/* Release `trial` whether or not this succeeds. */
bool qf_trial_run(struct qf_trial *trial, const struct qf_trial_plan *plan, struct qf_error *error);
void qf_trial_release(struct qf_trial *trial);

/* The job that a trial runs. Tallies only watch, so the guest does the same without them. */
struct qf_job qf_trial_job(const struct qf_recipe *recipe, struct qf_offer offer);

/* For a memo: all that a trial depends on. The caller frees it. */
char *qf_trial_inputs(const struct qf_trial_plan *plan, struct qf_id checkpoint);

struct qf_offer qf_offer_of_rate(const struct qf_recipe *recipe, double per_second);
struct qf_offer qf_offer_in_flight(const struct qf_recipe *recipe, uint64_t requests);
/* In a second; 0 unless it is a rate. */
double qf_offer_rate(struct qf_offer offer);

/* A span of the load.* keys. */
struct qf_stretch qf_stretch_of(const struct qf_recipe *recipe, struct qf_span span);
uint64_t qf_rounds_in(const struct qf_recipe *recipe, double seconds);
double qf_seconds_in(const struct qf_recipe *recipe, uint64_t rounds);

#endif
