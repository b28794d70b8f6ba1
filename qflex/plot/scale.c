#include "qflex/plot/scale.h"

#include <glib.h>
#include <math.h>

/* Beyond these, differences and ratios of values could overflow. */
static const double largest = 1e100, smallest = 1e-100;
/* A value that misses a tick by rounding alone is on it. */
static const double slack = 1e-9;

bool qf_axis_takes(const struct qf_axis *axis, double value)
{
    return fabs(value) <= largest && (!axis->is_log || value >= smallest);
}

double qf_round_step(double value)
{
    double power = pow(10, floor(log10(value))), lead = value / power - slack;
    return power * (lead <= 1 ? 1 : lead <= 2 ? 2 : lead <= 5 ? 5 : 10);
}

static double round_down(double value)
{
    double power = pow(10, floor(log10(value) + slack)), lead = value / power + slack;
    return power * (lead >= 5 ? 5 : lead >= 2 ? 2 : 1);
}

/* `step` sets the decimals, and `top` the suffix, so that an axis's labels are alike. */
static void add_tick(struct qf_scale *scale, double value, double step, double top)
{
    static const char *const suffixes[] = {"", "k", "M", "G", "T"};
    if (scale->tick_count == QF_MAX_TICKS) {
        return;
    }
    int thousands = top >= 1e4 && step >= 100 ? (int)floor(log10(top) / 3 + slack) : 0;
    double unit = pow(1000, thousands);
    int decimals = MAX(0, (int)ceil(-log10(step / unit) - slack));
    struct qf_tick *tick = &scale->ticks[scale->tick_count++];
    const char *sign = value < 0 ? "\u2212" : "";
    tick->value = value;
    if (value == 0) {
        g_strlcpy(tick->label, "0", sizeof tick->label);
    } else if (top >= 1e15 || decimals > 7) {
        g_snprintf(tick->label, sizeof tick->label, "%s%.9g", sign, fabs(value));
    } else {
        g_snprintf(tick->label, sizeof tick->label, "%s%.*f%s", sign, decimals, fabs(value) / unit,
                   suffixes[thousands]);
    }
}

static void divide_evenly(struct qf_scale *scale, bool is_whole, bool is_fixed, unsigned steps)
{
    double step = qf_round_step((scale->high - scale->low) / steps);
    step = is_whole ? MAX(step, 1) : step;
    if (!is_fixed) {
        scale->low = step * floor(scale->low / step + slack);
        scale->high = step * ceil(scale->high / step - slack);
    }
    double first = ceil(scale->low / step - slack), last = floor(scale->high / step + slack);
    double top = step * MAX(fabs(first), fabs(last));
    for (int i = 0; i < QF_MAX_TICKS && first + i <= last; i++) {
        add_tick(scale, (first + i) * step, step, top);
    }
}

static void divide_by_ratios(struct qf_scale *scale, bool is_fixed, unsigned steps)
{
    static const double leads[] = {1, 2, 5};
    if (!is_fixed) {
        scale->low = round_down(scale->low);
        scale->high = qf_round_step(scale->high);
    }
    double decades = log10(scale->high / scale->low);
    size_t lead_count = 3 * decades <= steps + 1 || decades < 2 ? G_N_ELEMENTS(leads) : 1;
    int stride = MAX(1, (int)ceil(decades / steps));
    for (int power = (int)floor(log10(scale->low)); power <= log10(scale->high) + slack; power++) {
        for (size_t i = 0; i < lead_count && power % stride == 0; i++) {
            double value = leads[i] * pow(10, power);
            if (value >= scale->low * (1 - slack) && value <= scale->high * (1 + slack)) {
                add_tick(scale, value, value, value);
            }
        }
    }
}

static void take_own_ticks(struct qf_scale *scale, const struct qf_axis *axis)
{
    const double room = 0.08; /* at each end, as a share of the range */
    double ratio = axis->is_log ? pow(scale->high / scale->low, room) : 1;
    double margin = axis->is_log ? 0 : room * (scale->high - scale->low);
    scale->low = scale->low / ratio - margin;
    scale->high = scale->high * ratio + margin;
    for (size_t i = 0; i < axis->own_tick_count; i++) {
        struct qf_tick *tick = &scale->ticks[scale->tick_count++];
        tick->value = axis->own_ticks[i];
        g_snprintf(tick->label, sizeof tick->label, "%.7g", tick->value);
    }
}

/* Gives room to data that has no spread that labels could show. */
static void widen(struct qf_scale *scale, const struct qf_axis *axis)
{
    double size = MAX(fabs(scale->low), fabs(scale->high));
    if (axis->is_log) {
        bool is_narrow = scale->high < 1.01 * scale->low;
        scale->low /= is_narrow ? 2 : 1;
        scale->high *= is_narrow ? 2 : 1;
    } else if (size < smallest) {
        scale->low = 0;
        scale->high = 1;
    } else if (scale->high - scale->low < 1e-6 * size) {
        scale->low -= size / 10;
        scale->high += size / 10;
    }
}

struct qf_scale qf_scale_of(const struct qf_axis *axis, double least, double most, unsigned steps)
{
    bool is_fixed =
        axis->low < axis->high && qf_axis_takes(axis, axis->low) && qf_axis_takes(axis, axis->high);
    struct qf_scale scale = {.low = is_fixed ? axis->low : least,
                             .high = is_fixed ? axis->high : most,
                             .is_log = axis->is_log,
                             .is_reversed = axis->is_reversed};
    if (scale.low > scale.high) {
        scale.low = scale.high = axis->is_log ? 1 : 0;
    }
    if (axis->has_zero && !axis->is_log && !is_fixed) {
        scale.low = MIN(scale.low, 0);
        scale.high = MAX(scale.high, 0);
    }
    widen(&scale, axis);
    steps = CLAMP(steps, 1, QF_MAX_TICKS - 3);
    if (axis->own_tick_count > 0) {
        take_own_ticks(&scale, axis);
    } else if (axis->is_log) {
        divide_by_ratios(&scale, is_fixed, steps);
    } else {
        divide_evenly(&scale, axis->is_whole, is_fixed, steps);
    }
    return scale;
}

double qf_scale_share(const struct qf_scale *scale, double value)
{
    double share = scale->is_log
                       ? log(MAX(value, smallest) / scale->low) / log(scale->high / scale->low)
                       : (value - scale->low) / (scale->high - scale->low);
    return scale->is_reversed ? 1 - share : share;
}
