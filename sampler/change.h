/* The change of a mean from A to B. docs/comparing.md gives the formulas. */
#ifndef QF_SAMPLER_CHANGE_H
#define QF_SAMPLER_CHANGE_H

#include "sampler/estimate.h"
#include "sampler/series.h"

/* Sample sizes are chosen to give a verdict with this chance. */
#define QF_CHANGE_POWER 0.9

struct qf_change {
    bool paired;
    struct qf_estimate a, b;
    struct qf_bounded difference; /* B - A */
    double degrees_of_freedom;
    double p_value;   /* two-sided, of no change */
    bool significant; /* the difference's interval leaves out 0 */

    /* Of matched pairs; NaN without them, or where there is no spread to divide by. */
    double correlation;
    double saving; /* how many times the samples an unpaired comparison needs, for one precision */

    /* The rest is set only if A's mean is above zero. */
    bool is_relative;
    /* Of (B - A) / mean A. Unpaired, `n` is the lesser size and there is no autocorrelation. */
    struct qf_estimate relative;
    /* Mean B / mean A, with Fieller's interval, which allows for the error of A's mean too. It is
     * infinite if A's own interval reaches zero. */
    struct qf_bounded ratio;
    double covariance; /* of A's samples with the differences, over the square of mean A */
    bool widened;      /* that error matters, so the interval of `relative` holds the ratio's too */
};

/* The arguments are as for qf_estimate_compute. `error_bound` is relative to the change itself. */
bool qf_change_paired(struct qf_change *change, const double *a, const double *b, size_t count,
                      double confidence, double error_bound, struct qf_error *error);

/* For independent samples, by Welch's interval. */
bool qf_change_unpaired(struct qf_change *change, const double *a, size_t a_count, const double *b,
                        size_t b_count, double confidence, double error_bound,
                        struct qf_error *error);

enum qf_standing { QF_BELOW_LIMIT = -1, QF_UNDECIDED = 0, QF_ABOVE_LIMIT = 1 };

/*
 * These take a change that is relative. This one says on which side of (1 + limit) times A's mean
 * B's lies. A change that is at the limit is put on each side with a chance of (1 - confidence)
 * / 2.
 */
enum qf_standing qf_change_standing(const struct qf_change *change, double limit);

/*
 * The pairs, or else the samples of each side, that tell a change as large as this from `limit`
 * with a chance of QF_CHANGE_POWER. It is at least 2, and may be QF_NO_SIZE_SUFFICES.
 */
uint64_t qf_change_needed(const struct qf_change *change, double limit);
/* The samples of each side that would do so with no pairing. */
uint64_t qf_change_needed_unpaired(const struct qf_change *change, double limit);

#endif
