/*
 * The shapes of a plot, as SVG 1.1 with plain attributes. Lengths are in points, and y grows
 * downwards. Nothing has an id or a style sheet, so plots can share a page; hatching is drawn line
 * by line, since converters turn SVG's patterns into bitmaps.
 */
#ifndef QF_QFLEX_PLOT_SVG_H
#define QF_QFLEX_PLOT_SVG_H

#include <glib.h>

#include "qflex/plot/font.h"

enum qf_colour { QF_BLACK, QF_BLUE, QF_RED, QF_GREEN, QF_PURPLE, QF_GREY, QF_WHITE, QF_FAINT };
enum qf_dash { QF_SOLID, QF_DASHED, QF_DOTTED, QF_DASH_DOTTED, QF_LONG_DASHED };
enum qf_marker {
    QF_DISC,
    QF_OPEN_SQUARE,
    QF_TRIANGLE,
    QF_OPEN_DIAMOND,
    QF_CROSS,
    QF_RING,
    QF_SQUARE
};

/* All zeros is a solid black line with discs. Tell series apart by dash or marker too. */
struct qf_pen {
    enum qf_colour colour;
    enum qf_dash dash;
    enum qf_marker marker;
    double width; /* 0 for the usual */
};

/* For the series of that number. The first 35 differ even in greyscale. */
struct qf_pen qf_pen_of(size_t series);

/* A fill is a number. So many differ in greyscale, by tone and hatching, and then they repeat. */
enum { QF_FILL_COUNT = 12 };
enum { QF_FILL_LIGHT = 0, QF_FILL_DARK = 1, QF_FILL_HATCHED = 2, QF_FILL_BLANK = 11 };

struct qf_spot {
    double x, y;
};

struct qf_box {
    double left, top, right, bottom;
};

enum qf_anchor { QF_START, QF_MIDDLE, QF_END };

struct qf_lettering {
    struct qf_font font;
    enum qf_anchor anchor;
    bool is_upright; /* it reads upwards */
    enum qf_colour colour;
};

/* Until qf_svg_end_group. `name` may be NULL; screen readers speak it. */
void qf_svg_group(GString *out, const char *kind, const char *name);
void qf_svg_end_group(GString *out);

void qf_svg_line(GString *out, struct qf_spot from, struct qf_spot to, struct qf_pen pen);
void qf_svg_polyline(GString *out, const struct qf_spot *spots, size_t count, struct qf_pen pen);
/* In the colour, or with `is_pale` in a tint of it. */
void qf_svg_polygon(GString *out, const struct qf_spot *spots, size_t count, enum qf_colour colour,
                    bool is_pale);
void qf_svg_marker(GString *out, struct qf_spot centre, double radius, struct qf_pen pen);
/* With an outline. */
void qf_svg_box(GString *out, struct qf_box box, unsigned fill);
/* A tint with no outline. */
void qf_svg_shade(GString *out, struct qf_box box, enum qf_colour colour);

/* One line of any bytes. `at` is halfway up its capitals. */
void qf_svg_text(GString *out, struct qf_spot at, struct qf_lettering lettering, const char *text);
/* Several, with `at` halfway through them. `lines` ends in NULL. */
void qf_svg_lines(GString *out, struct qf_spot at, struct qf_lettering lettering, char **lines);

#endif
