/*
 * Whether a sample's units fall on too few phases of a period. docs/statistics.md derives the
 * criterion. All lengths are in one unit of time, whichever the caller likes.
 */
#ifndef QF_SAMPLER_BEAT_H
#define QF_SAMPLER_BEAT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Units of length `unit` that begin at `starts`, to stand for the time from 0 to `population`. */
struct qf_sample_layout {
    const uint64_t *starts;
    size_t count;
    uint64_t unit, population;
};

/* How well the units measure the share of time of an event that comes once in each period. */
struct qf_beat {
    double event_share;  /* of the period */
    double error;        /* of the measured share: the root mean square over the event's phase */
    double random_error; /* the same for as many random instants */
};

/*
 * True if, for an event of some length, the error has over twice the variance of a random sample's
 * and is more than half of `error_bound`. `beat` is then the one of those with the largest error.
 * A period that the population does not exceed never beats. Takes time linear in the count.
 */
bool qf_beat_find(struct qf_beat *beat, const struct qf_sample_layout *layout, double period,
                  double error_bound);

#endif
