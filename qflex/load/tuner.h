/*
 * Chooses the load that a recipe asks for, at the recipe's pace, by trials from the ready
 * checkpoint. The study keeps each trial's figures, so an interrupted search loses at most one.
 */
#ifndef QF_QFLEX_LOAD_TUNER_H
#define QF_QFLEX_LOAD_TUNER_H

#include "qflex/load/figures.h"
#include "qflex/study/source.h"

#define QF_TUNE_LOG "tune.log"

/* The names are those of `outcome` in the tuning's results. */
enum qf_tuning_outcome {
    QF_TUNED,
    QF_OBJECTIVE_UNREACHABLE,
    QF_CLIENT_BOUND,
    QF_NO_LIMIT_FOUND,
    QF_PROXY_UNMATCHED,
};

struct qf_tuner {
    const struct qf_recipe *recipe;
    struct qf_source ready;
    json_t *trials; /* the figures of each, in order */
    json_t *warnings;

    /* The latest choice. */
    enum qf_tuning_outcome outcome;
    struct qf_offer offer; /* of kind QF_LOAD_KEEP if there is none */
    const json_t *chosen;  /* the trial of that load, or else of the nearest miss */
    const json_t *beyond;  /* the lowest load that missed the objective, or NULL */
    double least, most;    /* of a proxy's values */

    double capacity;        /* a first guess, from the client's own load */
    double slowest_seconds; /* the longest latency with one request in flight */
};

void qf_tuner_init(struct qf_tuner *tuner, const struct qf_recipe *recipe, struct qf_source ready);
void qf_tuner_release(struct qf_tuner *tuner);

/* Call it again after the recipe's pace has changed; it then starts from its last choice. */
bool qf_tuner_choose(struct qf_tuner *tuner, double precision, struct qf_error *error);

/*
 * For an objective: lowers the choice until a long trial shows, with confidence, that it is met.
 * Then lowers it by the share `pace_error`, so that it holds on cores that are so much slower.
 */
bool qf_tuner_confirm(struct qf_tuner *tuner, double pace_error, struct qf_error *error);

#endif
