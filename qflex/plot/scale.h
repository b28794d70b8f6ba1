/* An axis: its range, its ticks, and where a value lies along it. */
#ifndef QF_QFLEX_PLOT_SCALE_H
#define QF_QFLEX_PLOT_SCALE_H

#include <stdbool.h>
#include <stddef.h>

/* Its label is "name (unit)". Only an axis of rows goes without a unit. */
struct qf_axis {
    const char *name, *unit;
    bool has_zero;    /* its range takes in 0 */
    bool is_whole;    /* ticks are whole numbers */
    bool is_log;      /* values that are not above 0 are left out */
    bool is_reversed; /* it grows leftwards or downwards */
    double low, high; /* if low < high, the range, and marks are cut off there; else the data's */
    double own_ticks[8]; /* in place of round ones; the caller keeps them well apart */
    size_t own_tick_count;
};

enum { QF_MAX_TICKS = 24 };

struct qf_tick {
    double value;
    char label[32];
};

struct qf_scale {
    double low, high;
    bool is_log, is_reversed;
    size_t tick_count;
    struct qf_tick ticks[QF_MAX_TICKS];
};

/* Whether the axis can show the value at all. NaN and the infinities are never shown. */
bool qf_axis_takes(const struct qf_axis *axis, double value);

/*
 * A scale for data from `least` to `most`, or for none if least > most. Ticks are 1, 2 or 5 times a
 * power of ten apart, with about `steps` steps at most, and the range ends on ticks unless the axis
 * fixes it.
 */
struct qf_scale qf_scale_of(const struct qf_axis *axis, double least, double most, unsigned steps);

/* From 0 at the axis's start to 1 at its end, and beyond for a value out of range. */
double qf_scale_share(const struct qf_scale *scale, double value);

/* The least of 1, 2 and 5 times a power of ten that is at least `value`, which is above 0. */
double qf_round_step(double value);

#endif
