#include "sampler/speedup.h"

#include <glib.h>
#include <math.h>

#include "sampler/estimate.h"

static double mean_of(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += values[i];
    }
    return sum / (double)count;
}

static bool bound_by_terms(struct qf_speedup *speedup, struct qf_error *error)
{
    const double any_error_bound = 1; /* it sets only the size that is needed */
    struct qf_estimate estimate;
    if (!qf_estimate_compute(&estimate, speedup->terms, speedup->n, speedup->confidence,
                             any_error_bound, error)) {
        return false;
    }
    double margin = (estimate.ci_high - estimate.ci_low) / 2;
    speedup->ci_low = speedup->value - margin;
    speedup->ci_high = speedup->value + margin;
    return true;
}

/* Adds the job's time over its time on the baseline to `*time`, and each row's part in its error.
 */
static bool add_job(double *time, double *residuals, const struct qf_paired_rates *rates,
                    size_t job, struct qf_error *error)
{
    const double *before = rates->baseline + job * rates->rows;
    const double *after = rates->machine + job * rates->rows;
    double mean_before = mean_of(before, rates->rows), mean_after = mean_of(after, rates->rows);
    if (!(mean_before > 0 && mean_after > 0 && isfinite(mean_before + mean_after))) {
        return qf_reject(error, "job %zu has mean rates of %g and %g, so its work has no end", job,
                         mean_before, mean_after);
    }
    double ratio = mean_before / mean_after;
    *time += ratio;
    for (size_t row = 0; row < rates->rows; row++) {
        residuals[row] += (before[row] - ratio * after[row]) / mean_after;
    }
    return true;
}

bool qf_speedup_paired(struct qf_speedup *speedup, const struct qf_paired_rates *rates,
                       double confidence, struct qf_error *error)
{
    *speedup = (struct qf_speedup){.confidence = confidence, .n = rates->rows};
    if (rates->jobs == 0 || rates->rows < 2) {
        return qf_reject(error, "a speed-up needs a job and two pairs, and has %zu and %zu",
                         rates->jobs, rates->rows);
    }
    double *terms = speedup->terms = g_new0(double, rates->rows);
    double time = 0, jobs = (double)rates->jobs;
    for (size_t job = 0; job < rates->jobs; job++) {
        if (!add_job(&time, terms, rates, job, error)) {
            return false;
        }
    }
    double value = speedup->value = jobs / time;
    for (size_t row = 0; row < rates->rows; row++) {
        terms[row] = value - value * value * terms[row] / jobs; /* d(1/x) is -dx / x^2 */
    }
    return bound_by_terms(speedup, error);
}

bool qf_speedup_mean(struct qf_speedup *mean, const struct qf_speedup *parts, size_t count,
                     struct qf_error *error)
{
    *mean = (struct qf_speedup){.confidence = parts->confidence, .n = parts->n};
    bool rows_match = true;
    for (const struct qf_speedup *part = parts; part < parts + count; part++) {
        rows_match = rows_match && part->terms && part->n == parts->n;
        mean->n = MIN(mean->n, part->n);
        mean->value += part->value / (double)count;
        mean->ci_low += part->ci_low / (double)count;
        mean->ci_high += part->ci_high / (double)count;
    }
    if (!rows_match) {
        return true;
    }
    mean->terms = g_new0(double, mean->n);
    for (const struct qf_speedup *part = parts; part < parts + count; part++) {
        for (size_t row = 0; row < mean->n; row++) {
            mean->terms[row] += part->terms[row] / (double)count;
        }
    }
    return bound_by_terms(mean, error);
}

void qf_speedup_release(struct qf_speedup *speedup)
{
    g_clear_pointer(&speedup->terms, g_free);
}
