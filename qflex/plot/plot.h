/*
 * A plot for a paper: add marks in the units of its axes, then ask for its SVG. Ranges, ticks,
 * margins and the legend follow from the marks and their text, so that no text is cut off or lies
 * on other text. Text may be any bytes, and is copied. Marks are drawn in the order given, and one
 * with a name has an entry in the legend, which later marks of that name share. A value that is NaN
 * or infinite is left out.
 *
 *     struct qf_plot *plot = qf_plot_new("Change from A to B", QF_PLOT_COLUMN,
 *                                        (struct qf_axis){"Change", "%", .has_zero = true},
 *                                        (struct qf_axis){.name = "Machine"});
 *     struct qf_datum change = {2.1, qf_plot_row(plot, "rob=64", "+2.1%"), 1.7, 2.5};
 *     qf_plot_rule(plot, "No change", QF_X, 0, (struct qf_pen){.dash = QF_DASHED});
 *     qf_plot_series(plot, "95% interval", QF_POINTS | QF_ERROR_BARS, qf_pen_of(0), &change, 1);
 */
#ifndef QF_QFLEX_PLOT_PLOT_H
#define QF_QFLEX_PLOT_PLOT_H

#include "qflex/plot/scale.h"
#include "qflex/plot/svg.h"

/* Widths in points: one column of a two-column paper (3.33 in), and both (7 in). */
enum qf_plot_width { QF_PLOT_COLUMN = 240, QF_PLOT_PAGE = 504 };

enum qf_dimension { QF_X, QF_Y };

struct qf_plot;

struct qf_plot *qf_plot_new(const char *title, enum qf_plot_width width, struct qf_axis x,
                            struct qf_axis y);
void qf_plot_free(struct qf_plot *plot);

/* Of the area within the axes, in points. Rows set their own. */
void qf_plot_set_height(struct qf_plot *plot, double height);

/* `low` and `high` bound y, or x in a plot of rows. Only bands and error bars read them. */
struct qf_datum {
    double x, y, low, high;
};

enum qf_form { QF_POINTS = 1, QF_LINE = 2, QF_BAND = 4, QF_ERROR_BARS = 8 };

/* `forms` is any of enum qf_form together. A value that is left out breaks a line or a band. */
void qf_plot_series(struct qf_plot *plot, const char *name, unsigned forms, struct qf_pen pen,
                    const struct qf_datum *data, size_t count);

/* A reference line across the plot, where that dimension has that value. */
void qf_plot_rule(struct qf_plot *plot, const char *name, enum qf_dimension dimension, double value,
                  struct qf_pen pen);

/* Likewise a strip in a tint of the colour, such as an interval. Add it before what lies on it. */
void qf_plot_strip(struct qf_plot *plot, const char *name, enum qf_dimension dimension, double from,
                   double to, enum qf_colour colour);

/* Names a stretch of x above the plot, if the name fits there. Every second stretch is shaded. */
void qf_plot_zone(struct qf_plot *plot, const char *label, double from, double to);

/* Counts the values in bins of a round width, which it returns. A bin takes in its lower edge. */
double qf_plot_histogram(struct qf_plot *plot, const char *name, unsigned fill,
                         const double *values, size_t count);

/*
 * Makes y an axis of rows, adds one below the others, and returns its y. A long label is broken
 * into lines. `note`, such as the row's value, stands to the right of the plot, and may be NULL.
 */
double qf_plot_row(struct qf_plot *plot, const char *label, const char *note);

/* A bar along a row. Bars that follow each other make a stack. */
void qf_plot_bar(struct qf_plot *plot, const char *name, unsigned fill, double row, double from,
                 double to);

/*
 * Makes x an axis of groups, adds one to the right of the others, and returns its x. Groups are 1
 * apart, and a long label is broken into lines.
 */
double qf_plot_group(struct qf_plot *plot, const char *label);

/* An upright bar between two values of x, from a y of 0 to `value`. */
void qf_plot_column(struct qf_plot *plot, const char *name, unsigned fill, double from, double to,
                    double value);

/* A sentence under the legend, for what a reader of the plot alone must know. */
void qf_plot_note(struct qf_plot *plot, const char *text);

/* Where the axes came to lie. */
struct qf_frame {
    struct qf_box area;
    struct qf_scale scales[2]; /* by enum qf_dimension */
};

struct qf_spot qf_frame_spot(const struct qf_frame *frame, double x, double y);

/* For marks of the caller's own, on axes with fixed ranges. The plot frees `data` with g_free. */
typedef void qf_painter(GString *out, const struct qf_frame *frame, const void *data);
void qf_plot_paint(struct qf_plot *plot, qf_painter *painter, void *data);

/* One <svg> element, the same for a page and for a file. The caller frees it. */
char *qf_plot_svg(const struct qf_plot *plot);
enum qf_plot_width qf_plot_width_of(const struct qf_plot *plot);

#endif
