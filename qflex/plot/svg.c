#include "qflex/plot/svg.h"

#include <math.h>

#include "qflex/plot/markup.h"

static const struct {
    const char *full, *pale;
} colours[] = {
    [QF_BLACK] = {"#000000", "#d6d6d6"},  [QF_BLUE] = {"#14568f", "#bfd7ec"},
    [QF_RED] = {"#b5400f", "#f4d2bf"},    [QF_GREEN] = {"#13704f", "#c2e3d4"},
    [QF_PURPLE] = {"#7b3f8f", "#e0cce7"}, [QF_GREY] = {"#666666", "#d6d6d6"},
    [QF_WHITE] = {"#ffffff", "#ffffff"},  [QF_FAINT] = {"#dddddd", "#f0f0f0"},
};

enum { RISING = 1, FALLING = 2, LEVEL = 4, PLUMB = 8 };

/* Neighbours differ in tone, and fills of one tone in their hatching. */
static const struct fill {
    const char *colour;
    unsigned hatching;
    enum qf_colour ink;
} fills[QF_FILL_COUNT] = {
    {"#bfd7ec", 0, QF_BLACK},
    {"#173a5e", 0, QF_BLACK},
    {"#fbe3a6", RISING, QF_BLACK},
    {"#d2713a", 0, QF_BLACK},
    {"#d9efe2", RISING | FALLING, QF_BLACK},
    {"#1f6b4e", FALLING, QF_WHITE},
    {"#f3dcec", LEVEL, QF_BLACK},
    {"#5e3370", RISING | FALLING, QF_WHITE},
    {"#e4f1fb", FALLING, QF_BLACK},
    {"#8c2f1b", LEVEL, QF_WHITE},
    {"#f1efe4", LEVEL | PLUMB, QF_BLACK},
    {"#ffffff", 0, QF_BLACK},
};

struct qf_pen qf_pen_of(size_t series)
{
    static const enum qf_colour order[] = {QF_BLUE, QF_RED, QF_GREEN, QF_PURPLE, QF_BLACK};
    return (struct qf_pen){order[series % G_N_ELEMENTS(order)],
                           (enum qf_dash)(series % (QF_LONG_DASHED + 1)),
                           (enum qf_marker)(series % (QF_SQUARE + 1)), 0};
}

/* To a hundredth of a point, with no needless zeros or sign. */
static double tidy(double length)
{
    return round(100 * length) / 100 + 0.0;
}

void qf_svg_group(GString *out, const char *kind, const char *name)
{
    g_string_append_printf(out, "<g class=\"%s\"", kind);
    if (name) {
        g_string_append(out, " aria-label=\"");
        qf_markup_append(out, name);
        g_string_append_c(out, '"');
    }
    g_string_append(out, ">\n");
}

void qf_svg_end_group(GString *out)
{
    g_string_append(out, "</g>\n");
}

static void end_stroke(GString *out, struct qf_pen pen)
{
    static const char *const dashes[] = {NULL, "4 2", "1 1.6", "5 1.6 1 1.6", "8 2.5"};
    g_string_append_printf(out, " stroke=\"%s\" stroke-width=\"%g\"", colours[pen.colour].full,
                           pen.width > 0 ? tidy(pen.width) : 1);
    if (dashes[pen.dash]) {
        g_string_append_printf(out, " stroke-dasharray=\"%s\"", dashes[pen.dash]);
    }
    g_string_append(out, "/>\n");
}

void qf_svg_line(GString *out, struct qf_spot from, struct qf_spot to, struct qf_pen pen)
{
    g_string_append_printf(out, "<line x1=\"%g\" y1=\"%g\" x2=\"%g\" y2=\"%g\"", tidy(from.x),
                           tidy(from.y), tidy(to.x), tidy(to.y));
    end_stroke(out, pen);
}

static void begin_shape(GString *out, const char *element, const struct qf_spot *spots,
                        size_t count, const char *fill)
{
    g_string_append_printf(out, "<%s points=\"", element);
    for (size_t i = 0; i < count; i++) {
        g_string_append_printf(out, "%s%g,%g", i ? " " : "", tidy(spots[i].x), tidy(spots[i].y));
    }
    g_string_append_printf(out, "\" fill=\"%s\"", fill);
}

void qf_svg_polyline(GString *out, const struct qf_spot *spots, size_t count, struct qf_pen pen)
{
    begin_shape(out, "polyline", spots, count, "none");
    end_stroke(out, pen);
}

void qf_svg_polygon(GString *out, const struct qf_spot *spots, size_t count, enum qf_colour colour,
                    bool is_pale)
{
    begin_shape(out, "polygon", spots, count,
                is_pale ? colours[colour].pale : colours[colour].full);
    g_string_append(out, "/>\n");
}

void qf_svg_marker(GString *out, struct qf_spot centre, double radius, struct qf_pen pen)
{
    static const struct shape {
        bool is_open;
        size_t count; /* 0 for a circle */
        struct qf_spot corners[8];
    } shapes[] = {
        [QF_DISC] = {false, 0, {{0, 0}}},
        [QF_OPEN_SQUARE] = {true, 4, {{-0.9, -0.9}, {0.9, -0.9}, {0.9, 0.9}, {-0.9, 0.9}}},
        [QF_TRIANGLE] = {false, 3, {{0, -1}, {1.1, 1}, {-1.1, 1}}},
        [QF_OPEN_DIAMOND] = {true, 4, {{0, -1.25}, {1.25, 0}, {0, 1.25}, {-1.25, 0}}},
        [QF_CROSS] = {true,
                      8,
                      {{-1, -1}, {0, 0}, {1, -1}, {0, 0}, {1, 1}, {0, 0}, {-1, 1}, {0, 0}}},
        [QF_RING] = {true, 0, {{0, 0}}},
        [QF_SQUARE] = {false, 4, {{-0.9, -0.9}, {0.9, -0.9}, {0.9, 0.9}, {-0.9, 0.9}}},
    };
    const struct shape *shape = &shapes[pen.marker];
    const char *fill = colours[shape->is_open ? QF_WHITE : pen.colour].full;
    struct qf_spot corners[G_N_ELEMENTS(shape->corners)];
    for (size_t i = 0; i < shape->count; i++) {
        corners[i] = (struct qf_spot){centre.x + radius * shape->corners[i].x,
                                      centre.y + radius * shape->corners[i].y};
    }
    if (shape->count > 0) {
        begin_shape(out, "polygon", corners, shape->count, fill);
    } else {
        g_string_append_printf(out, "<circle cx=\"%g\" cy=\"%g\" r=\"%g\" fill=\"%s\"",
                               tidy(centre.x), tidy(centre.y), tidy(radius), fill);
    }
    if (shape->is_open) {
        end_stroke(out, (struct qf_pen){.colour = pen.colour, .width = MIN(0.8, radius / 2)});
    } else {
        g_string_append(out, "/>\n");
    }
}

static void begin_box(GString *out, struct qf_box box, const char *fill)
{
    g_string_append_printf(out, "<rect x=\"%g\" y=\"%g\" width=\"%g\" height=\"%g\" fill=\"%s\"",
                           tidy(box.left), tidy(box.top), tidy(box.right - box.left),
                           tidy(box.bottom - box.top), fill);
}

static void add_stroke(GString *path, double x, double y, double across, double down)
{
    g_string_append_printf(path, "M%g %gl%g %g", tidy(x), tidy(y), tidy(across), tidy(down));
}

static void hatch(GString *out, struct qf_box box, const struct fill *fill)
{
    const double slanted_gap = 3.6, straight_gap = 2.4;
    double width = box.right - box.left, height = box.bottom - box.top;
    g_autoptr(GString) path = g_string_new(NULL);
    for (int i = 0; (i + 0.5) * slanted_gap < width + height; i++) {
        /* The line of the spots that lie so far, across and down together, from a top corner. */
        double reach = (i + 0.5) * slanted_gap, across = MIN(reach, width), down = reach - across;
        double length = MIN(across, height - down);
        if (fill->hatching & RISING) {
            add_stroke(path, box.left + across, box.top + down, -length, length);
        }
        if (fill->hatching & FALLING) {
            add_stroke(path, box.right - across, box.top + down, length, length);
        }
    }
    for (int i = 1; fill->hatching & LEVEL && i * straight_gap < height - 0.5; i++) {
        add_stroke(path, box.left, box.top + i * straight_gap, width, 0);
    }
    for (int i = 1; fill->hatching & PLUMB && i * straight_gap < width - 0.5; i++) {
        add_stroke(path, box.left + i * straight_gap, box.top, 0, height);
    }
    if (path->len > 0) {
        g_string_append_printf(out, "<path d=\"%s\" fill=\"none\"", path->str);
        end_stroke(out, (struct qf_pen){.colour = fill->ink, .width = 0.45});
    }
}

void qf_svg_box(GString *out, struct qf_box box, unsigned fill)
{
    begin_box(out, box, fills[fill % QF_FILL_COUNT].colour);
    end_stroke(out, (struct qf_pen){.width = 0.4});
    hatch(out, box, &fills[fill % QF_FILL_COUNT]);
}

void qf_svg_shade(GString *out, struct qf_box box, enum qf_colour colour)
{
    begin_box(out, box, colours[colour].pale);
    g_string_append(out, "/>\n");
}

void qf_svg_text(GString *out, struct qf_spot at, struct qf_lettering lettering, const char *text)
{
    static const char *const anchors[] = {"", " text-anchor=\"middle\"", " text-anchor=\"end\""};
    /* Converters disagree on dominant-baseline, so the baseline is placed here. */
    double drop = 0.35 * lettering.font.size;
    if (lettering.is_upright) {
        g_string_append_printf(out, "<text transform=\"translate(%g %g) rotate(-90)\"",
                               tidy(at.x + drop), tidy(at.y));
    } else {
        g_string_append_printf(out, "<text x=\"%g\" y=\"%g\"", tidy(at.x), tidy(at.y + drop));
    }
    g_string_append_printf(out, " font-size=\"%g\"%s%s", lettering.font.size,
                           anchors[lettering.anchor],
                           lettering.font.is_bold ? " font-weight=\"bold\"" : "");
    if (lettering.colour != QF_BLACK) {
        g_string_append_printf(out, " fill=\"%s\"", colours[lettering.colour].full);
    }
    g_string_append_c(out, '>');
    g_autofree char *line = qf_markup_visible(text, false);
    qf_markup_append(out, line);
    g_string_append(out, "</text>\n");
}

void qf_svg_lines(GString *out, struct qf_spot at, struct qf_lettering lettering, char **lines)
{
    unsigned count = g_strv_length(lines);
    for (unsigned i = 0; i < count; i++) {
        double offset = (i - (count - 1) / 2.0) * QF_FONT_LEADING * lettering.font.size;
        struct qf_spot spot = lettering.is_upright ? (struct qf_spot){at.x + offset, at.y}
                                                   : (struct qf_spot){at.x, at.y + offset};
        qf_svg_text(out, spot, lettering, lines[i]);
    }
}
