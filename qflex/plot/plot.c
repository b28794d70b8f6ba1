#include "qflex/plot/plot-private.h"

#include <math.h>

static const char *keep(struct qf_plot *plot, const char *text)
{
    return text ? g_string_chunk_insert(plot->texts, text) : NULL;
}

struct qf_plot *qf_plot_new(const char *title, enum qf_plot_width width, struct qf_axis x,
                            struct qf_axis y)
{
    enum { USUAL_HEIGHT = 118 };
    struct qf_plot *plot = g_new(struct qf_plot, 1);
    *plot = (struct qf_plot){.texts = g_string_chunk_new(1024),
                             .width = width,
                             .height = USUAL_HEIGHT,
                             .axes = {x, y},
                             .marks = g_array_new(false, false, sizeof(struct qf_mark)),
                             .rows = g_array_new(false, false, sizeof(struct qf_row)),
                             .notes = g_ptr_array_new(),
                             .groups = g_ptr_array_new()};
    plot->title = keep(plot, title);
    for (size_t i = 0; i < G_N_ELEMENTS(plot->axes); i++) {
        plot->axes[i].name = keep(plot, plot->axes[i].name);
        plot->axes[i].unit = keep(plot, plot->axes[i].unit);
    }
    return plot;
}

void qf_plot_free(struct qf_plot *plot)
{
    for (size_t i = 0; i < plot->marks->len; i++) {
        g_free(qf_plot_mark(plot, i)->data);
        g_free(qf_plot_mark(plot, i)->painted);
    }
    g_array_unref(plot->marks);
    g_array_unref(plot->rows);
    g_ptr_array_unref(plot->notes);
    g_ptr_array_unref(plot->groups);
    g_string_chunk_free(plot->texts);
    g_free(plot);
}

void qf_plot_set_height(struct qf_plot *plot, double height)
{
    plot->height = height;
}

enum qf_plot_width qf_plot_width_of(const struct qf_plot *plot)
{
    return plot->width;
}

static void add(struct qf_plot *plot, struct qf_mark mark, const struct qf_datum *data,
                size_t count)
{
    mark.name = keep(plot, mark.name);
    mark.data = g_memdup2(data, count * sizeof *data);
    mark.count = count;
    g_array_append_val(plot->marks, mark);
}

static void add_stretch(struct qf_plot *plot, struct qf_mark mark, double from, double to, double y)
{
    add(plot, mark, &(struct qf_datum){NAN, y, from, to}, 1);
}

void qf_plot_series(struct qf_plot *plot, const char *name, unsigned forms, struct qf_pen pen,
                    const struct qf_datum *data, size_t count)
{
    add(plot, (struct qf_mark){QF_SERIES, name, .forms = forms, .pen = pen}, data, count);
}

void qf_plot_rule(struct qf_plot *plot, const char *name, enum qf_dimension dimension, double value,
                  struct qf_pen pen)
{
    add_stretch(plot, (struct qf_mark){QF_RULE, name, dimension, .pen = pen}, value, value, NAN);
}

void qf_plot_strip(struct qf_plot *plot, const char *name, enum qf_dimension dimension, double from,
                   double to, enum qf_colour colour)
{
    add_stretch(plot, (struct qf_mark){QF_STRIP, name, dimension, .pen.colour = colour}, from, to,
                NAN);
}

void qf_plot_zone(struct qf_plot *plot, const char *label, double from, double to)
{
    add_stretch(plot, (struct qf_mark){QF_ZONE, label, .dimension = QF_X}, from, to, NAN);
}

void qf_plot_bar(struct qf_plot *plot, const char *name, unsigned fill, double row, double from,
                 double to)
{
    add_stretch(plot, (struct qf_mark){QF_BAR, name, QF_X, .fill = fill}, from, to, row);
}

double qf_plot_histogram(struct qf_plot *plot, const char *name, unsigned fill,
                         const double *values, size_t count)
{
    enum { FEWEST_BINS = 5, MOST_BINS = 50 };
    const struct qf_axis *axis = &plot->axes[QF_X];
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        least = qf_axis_takes(axis, values[i]) ? MIN(least, values[i]) : least;
        most = qf_axis_takes(axis, values[i]) ? MAX(most, values[i]) : most;
    }
    if (least > most) {
        return NAN;
    }
    /* Rounding the width up leaves once or twice the square root of the count. */
    double aim = CLAMP(2 * sqrt((double)count), FEWEST_BINS, MOST_BINS);
    double size = MAX(fabs(least), fabs(most)), spread = most - least;
    double width = qf_round_step(size < 1e-90           ? 0.1
                                 : spread < 1e-5 * size ? size / 100
                                                        : spread / aim);
    const double slack = 1e-9; /* 0.3 / 0.1 is below 3 */
    double first = floor(least / width + slack);
    size_t bin_count = (size_t)(floor(most / width + slack) - first) + 1;
    if (bin_count < FEWEST_BINS) { /* so that a bin does not pass for a spread */
        double before = floor((double)(FEWEST_BINS - bin_count) / 2);
        first -= first >= 0 ? MIN(before, first) : before;
        bin_count = FEWEST_BINS;
    }
    struct qf_datum *bins = g_new(struct qf_datum, bin_count);
    for (size_t i = 0; i < bin_count; i++) {
        double edge = first + (double)i;
        bins[i] = (struct qf_datum){NAN, 0, edge * width, (edge + 1) * width};
    }
    for (size_t i = 0; i < count; i++) {
        if (qf_axis_takes(axis, values[i])) {
            bins[(size_t)(floor(values[i] / width + slack) - first)].y++;
        }
    }
    plot->axes[QF_Y].has_zero = plot->axes[QF_Y].is_whole = true;
    add(plot, (struct qf_mark){QF_BINS, name, QF_X, .fill = fill}, bins, bin_count);
    g_free(bins);
    return width;
}

double qf_plot_row(struct qf_plot *plot, const char *label, const char *note)
{
    struct qf_row row = {keep(plot, label), keep(plot, note ? note : "")};
    g_array_append_val(plot->rows, row);
    return plot->rows->len - 1;
}

double qf_plot_group(struct qf_plot *plot, const char *label)
{
    g_ptr_array_add(plot->groups, (char *)keep(plot, label));
    return plot->groups->len - 1;
}

void qf_plot_column(struct qf_plot *plot, const char *name, unsigned fill, double from, double to,
                    double value)
{
    plot->axes[QF_Y].has_zero = true;
    add_stretch(plot, (struct qf_mark){QF_COLUMN, name, QF_X, .fill = fill}, from, to, value);
}

void qf_plot_note(struct qf_plot *plot, const char *text)
{
    g_ptr_array_add(plot->notes, (char *)keep(plot, text));
}

void qf_plot_paint(struct qf_plot *plot, qf_painter *painter, void *data)
{
    add(plot, (struct qf_mark){QF_PAINTING, .painter = painter, .painted = data}, NULL, 0);
}

struct qf_spot qf_frame_spot(const struct qf_frame *frame, double x, double y)
{
    const struct qf_box *area = &frame->area;
    return (struct qf_spot){
        area->left + qf_scale_share(&frame->scales[QF_X], x) * (area->right - area->left),
        area->bottom - qf_scale_share(&frame->scales[QF_Y], y) * (area->bottom - area->top)};
}
