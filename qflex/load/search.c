#include "qflex/load/search.h"

#include <math.h>

#include "qflex/load/figures.h"

enum { LOWEST_PART = 100, HIGHEST_MULTIPLE = 1000, MOST_STEPS_DOWN = 7 };

#define MOST_FACTOR 4.0
#define HEADROOM 1.5 /* batching may take a server so far past the first guess of its capacity */
#define ONE_STEP 1.5 /* of the precision, with room for rounding to three digits */
#define LEAST_RATE 1.0

static double usable(double rate)
{
    return qf_three_digits(MAX(rate, LEAST_RATE));
}

/* Three digits may be too coarse for a small step, which must still move. */
static double moved(double rate, double factor)
{
    enum { TRIES = 8 };
    double next = usable(rate * factor);
    for (unsigned i = 0; i < TRIES && next == rate; i++) {
        factor *= factor;
        next = usable(rate * factor);
    }
    return next;
}

static bool try_rate(struct qf_bracket *bracket, struct qf_probe *probe,
                     const struct qf_prober *prober, double rate, struct qf_error *error)
{
    if (!prober->probe(probe, rate, prober->context, error)) {
        return false;
    }
    *(probe->passes ? &bracket->passed : &bracket->failed) = rate;
    return true;
}

static bool enclose(struct qf_bracket *bracket, const struct qf_prober *prober, double guess,
                    double step, struct qf_error *error)
{
    double rate = usable(guess), factor = 1 + step, most_achieved = 0;
    for (;;) {
        struct qf_probe probe;
        if (!try_rate(bracket, &probe, prober, rate, error)) {
            return false;
        }
        most_achieved = fmax(most_achieved, probe.achieved);
        double lowest = usable((most_achieved > 0 ? most_achieved : guess) / LOWEST_PART);
        if ((bracket->passed > 0 && bracket->failed > 0) ||
            (probe.passes ? rate >= HIGHEST_MULTIPLE * guess : rate <= lowest)) {
            return true;
        }
        /* A server that falls behind shows the most that it can do. */
        double from =
            !probe.keeps_up && probe.achieved > 0 ? usable(MIN(probe.achieved, rate)) : rate;
        rate = probe.passes ? moved(rate, factor) : MAX(moved(from, 1 / factor), lowest);
        factor = MIN(factor * factor, MOST_FACTOR);
    }
}

/* The rate between two, or 0 if they are close enough. */
static double middle_of(double low, double high, double precision)
{
    double middle = usable(sqrt(low * high));
    return low > 0 && high > low * (1 + precision) && middle > low && middle < high ? middle : 0;
}

static bool narrow(struct qf_bracket *bracket, const struct qf_prober *prober, double precision,
                   struct qf_error *error)
{
    struct qf_probe probe;
    for (double rate; (rate = middle_of(bracket->passed, bracket->failed, precision)) > 0;) {
        if (!try_rate(bracket, &probe, prober, rate, error)) {
            return false;
        }
    }
    return true;
}

bool qf_search_highest(struct qf_bracket *bracket, const struct qf_prober *prober, double guess,
                       double step, struct qf_error *error)
{
    *bracket = (struct qf_bracket){0};
    return enclose(bracket, prober, guess, step, error) &&
           narrow(bracket, prober, prober->precision, error);
}

bool qf_search_down(struct qf_bracket *bracket, const struct qf_prober *prober,
                    struct qf_error *error)
{
    double rate = bracket->passed, step = prober->precision;
    bracket->passed = 0;
    for (unsigned steps = 0;
         bracket->passed == 0 && rate != bracket->failed && steps <= MOST_STEPS_DOWN; steps++) {
        struct qf_probe probe;
        if (!try_rate(bracket, &probe, prober, rate, error)) {
            return false;
        }
        rate = moved(rate, 1 / (1 + step));
        step *= steps > 0 ? 2 : 1;
    }
    return narrow(bracket, prober, ONE_STEP * prober->precision, error);
}

/* A rate that kept up, and its value; the rate is 0 for none. */
struct reading {
    double rate, value;
};

static bool read_at(struct reading *reading, struct qf_match *match, const struct qf_prober *prober,
                    double rate, double wanted, struct qf_error *error)
{
    struct qf_probe probe;
    if (!prober->probe(&probe, rate, prober->context, error)) {
        return false;
    }
    *reading = (struct reading){probe.keeps_up && isfinite(probe.value) ? rate : 0, probe.value};
    if (reading->rate > 0) {
        match->least = fmin(match->least, probe.value);
        match->most = fmax(match->most, probe.value);
        if (match->rate == 0 || fabs(probe.value - wanted) < fabs(match->value - wanted)) {
            match->rate = rate;
            match->value = probe.value;
        }
    }
    return true;
}

static bool lie_either_side(struct reading a, struct reading b, double wanted)
{
    return a.rate > 0 && b.rate > 0 && (a.value - wanted) * (b.value - wanted) <= 0;
}

/* The values may cross above the first rate that kept up, on the way to `too_high`. */
static bool approach_capacity(struct reading *low, struct reading *high, struct qf_match *match,
                              const struct qf_prober *prober, double too_high, double wanted,
                              struct qf_error *error)
{
    for (double rate; !lie_either_side(*low, *high, wanted) &&
                      (rate = middle_of(low->rate, too_high, prober->precision / 2)) > 0;) {
        if (!read_at(high, match, prober, rate, wanted, error)) {
            return false;
        }
        if (high->rate == 0) {
            too_high = rate;
        } else if (!lie_either_side(*low, *high, wanted)) {
            *low = *high;
        }
    }
    return true;
}

/* From the top, since a core goes idle seldom both when it has no work and when it has too much. */
bool qf_search_match(struct qf_match *match, const struct qf_prober *prober, double capacity,
                     double wanted, struct qf_error *error)
{
    static const double parts[] = {1, 0.9, 0.75, 0.6, 0.45, 0.3, 0.15, 0.05};
    *match = (struct qf_match){.least = NAN, .most = NAN};
    struct reading high = {0}, low = {0}, top = {0};
    double too_high = capacity * HEADROOM;
    for (size_t i = 0; i < G_N_ELEMENTS(parts) && !lie_either_side(low, high, wanted); i++) {
        high = low.rate > 0 ? low : high;
        if (!read_at(&low, match, prober, usable(parts[i] * capacity), wanted, error)) {
            return false;
        }
        top = top.rate > 0 ? top : low;
        too_high = top.rate > 0 ? too_high : parts[i] * capacity;
    }
    if (!lie_either_side(low, high, wanted) && top.rate > 0) {
        low = high = top;
        if (!approach_capacity(&low, &high, match, prober, too_high, wanted, error)) {
            return false;
        }
    }
    if (!lie_either_side(low, high, wanted)) {
        match->found = match->rate > 0 && fabs(match->value - wanted) <= prober->precision * wanted;
        match->leverage = INFINITY;
        return true;
    }
    match->found = true;
    match->leverage = log(high.rate / low.rate) * wanted / fabs(high.value - low.value);
    for (double rate; (rate = middle_of(low.rate, high.rate, prober->precision)) > 0;) {
        struct reading middle;
        if (!read_at(&middle, match, prober, rate, wanted, error)) {
            return false;
        }
        if (middle.rate == 0) {
            high.rate = rate;
        } else {
            *(lie_either_side(middle, high, wanted) ? &low : &high) = middle;
        }
    }
    return true;
}
