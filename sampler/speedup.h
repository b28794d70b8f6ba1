/*
 * The speed-up of several jobs that run side by side, each with a fixed amount of work, balanced so
 * that all take equally long on a baseline. It is the baseline's mean time to finish over the
 * machine's: 1 / the mean over jobs of (mean rate on the baseline / mean rate on the machine).
 * docs/experiments.md gives the interval's formulas.
 */
#ifndef QF_SAMPLER_SPEEDUP_H
#define QF_SAMPLER_SPEEDUP_H

#include <stddef.h>

#include "base/error.h"

/* Job k's rate in row j is at [k * rows + j]. A row holds the same points on both machines. */
struct qf_paired_rates {
    const double *baseline, *machine;
    size_t jobs, rows;
};

struct qf_speedup {
    double value, ci_low, ci_high, confidence;
    size_t n;      /* rows */
    double *terms; /* by the delta method: their mean is `value`, and has its variance; or NULL */
};

/*
 * It is QF_BAD_INPUT with no job, with fewer than two rows, or unless each job's mean rate is
 * finite and above 0 on both machines. Release `speedup` whether or not this succeeds.
 */
bool qf_speedup_paired(struct qf_speedup *speedup, const struct qf_paired_rates *rates,
                       double confidence, struct qf_error *error);

/*
 * The arithmetic mean of one or more speed-ups of one confidence, which may share their points. If
 * all have as many rows, row j of one may depend on row j of another in any way. Otherwise the
 * interval is that of errors that all go the same way, `n` is the least, and there are no terms.
 */
bool qf_speedup_mean(struct qf_speedup *mean, const struct qf_speedup *parts, size_t count,
                     struct qf_error *error);

void qf_speedup_release(struct qf_speedup *speedup);

#endif
