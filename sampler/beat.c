#include "sampler/beat.h"

#include <glib.h>
#include <math.h>

/* Phases are told apart to one part in BINS, so an error below about 0.01% is not seen. */
enum { BINS = 4096 };

#define LEAST_VARIANCE_RATIO 2.0

/*
 * A weight for each bin of phase, kept as the change from the bin before, so that adding a stretch
 * takes the same time whatever its length.
 */
struct profile {
    double steps[BINS + 1];
};

/* Adds `height` from `position`, in bins, to the end of the period. */
static void add_step(struct profile *profile, double position, double height)
{
    size_t bin = MIN((size_t)position, BINS - 1);
    double past = position - (double)bin;
    profile->steps[bin] += height * (1 - past);
    profile->steps[bin + 1] += height * past;
}

/* Spreads `weight` evenly over a stretch of time, in periods, wrapped around the period. */
static void add_stretch(struct profile *profile, double start, double length, double weight)
{
    double phase = start - floor(start), end = phase + length, turns = floor(end);
    double height = weight / (length * BINS);
    add_step(profile, 0, height * turns);
    add_step(profile, phase * BINS, height);
    add_step(profile, (end - turns) * BINS, -height);
}

/* excess[i] is the sample's share of time before bin i, less the population's. */
static void find_excess(double *excess, const struct qf_sample_layout *layout, double period)
{
    struct profile profile = {0};
    add_stretch(&profile, 0, (double)layout->population / period, -1);
    for (size_t i = 0; i < layout->count; i++) {
        add_stretch(&profile, (double)layout->starts[i] / period, (double)layout->unit / period,
                    1 / (double)layout->count);
    }
    double weight = 0, sum = 0;
    for (size_t bin = 0; bin < BINS; bin++) {
        excess[bin] = sum;
        weight += profile.steps[bin];
        sum += weight;
    }
}

static struct qf_beat measure_event(const double *excess, size_t event_bins, size_t count)
{
    double squares = 0, share = (double)event_bins / BINS;
    for (size_t bin = 0; bin < BINS; bin++) {
        double error = excess[(bin + event_bins) % BINS] - excess[bin];
        squares += error * error;
    }
    return (struct qf_beat){share, sqrt(squares / BINS), sqrt(share * (1 - share) / (double)count)};
}

bool qf_beat_find(struct qf_beat *beat, const struct qf_sample_layout *layout, double period,
                  double error_bound)
{
    *beat = (struct qf_beat){0};
    if (layout->count == 0 || (double)layout->population <= period) {
        return false;
    }
    double excess[BINS];
    find_excess(excess, layout, period);
    /* An event longer than half of the period has the error of the time that it leaves. */
    for (size_t bins = BINS / 2; bins > 0; bins = bins * 7 / 8) {
        struct qf_beat event = measure_event(excess, bins, layout->count);
        if (event.error > MAX(beat->error, error_bound / 2) &&
            event.error > sqrt(LEAST_VARIANCE_RATIO) * event.random_error) {
            *beat = event;
        }
    }
    return beat->error > 0;
}
