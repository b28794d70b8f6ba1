/* Searches over the offered rate. They know nothing of guests: a prober tries each rate. */
#ifndef QF_QFLEX_LOAD_SEARCH_H
#define QF_QFLEX_LOAD_SEARCH_H

#include "base/error.h"

/* What one rate gave. */
struct qf_probe {
    bool keeps_up, passes;
    double achieved; /* answers in a second */
    double value;    /* of the figure to match */
};

/* Every rate that it is given has three digits, and is at least 1. */
struct qf_prober {
    bool (*probe)(struct qf_probe *probe, double rate, void *context, struct qf_error *error);
    void *context;
    double precision;
};

/* The highest rate that passed and the lowest above it that did not; 0 if there is none. */
struct qf_bracket {
    double passed, failed;
};

/*
 * Moves away from `guess` by growing steps, the first of the share `step`, until the outcome
 * changes, then halves the bracket to the precision. It gives up at a hundredth of the highest rate
 * that was answered, and at a thousand times the guess.
 */
bool qf_search_highest(struct qf_bracket *bracket, const struct qf_prober *prober, double guess,
                       double step, struct qf_error *error);

/* Goes down from the bracket's `passed`, by growing steps, to a rate that passes, then halves the
 * last step. */
bool qf_search_down(struct qf_bracket *bracket, const struct qf_prober *prober,
                    struct qf_error *error);

struct qf_match {
    double rate, value; /* of the closest; the rate is 0 if none kept up */
    bool found;         /* the values crossed the wanted one, or came within the precision of it */
    double least, most; /* of all the values seen */
    double leverage;    /* near the match, the rate's relative change for one of the value */
};

/* The highest rate, under `capacity`, whose value is `wanted`. */
bool qf_search_match(struct qf_match *match, const struct qf_prober *prober, double capacity,
                     double wanted, struct qf_error *error);

#endif
