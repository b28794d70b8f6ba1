/* Lays a plot out from the top down: title, zones, the area with its axes, legend and notes. */
#include "qflex/plot/plot-private.h"

#include <math.h>

#include "qflex/plot/markup.h"

enum { MARGIN = 3, TICK = 3, GAP = 2, MOST_LINES = 3, MOST_NOTE_LINES = 8 };

static const struct qf_font title_font = {9, true}, label_font = {8, false},
                            tick_font = {7.5, false}, note_font = {7, false};
static const struct qf_pen axis_pen = {.width = 0.6}, grid_pen = {.colour = QF_FAINT, .width = 0.4};

struct layout {
    const struct qf_plot *plot;
    GString *out;
    struct qf_frame frame;
    double label_room, note_room; /* for the labels of y's ticks or rows, and for rows' notes */
};

static double height_of(struct qf_font font, char **lines)
{
    return QF_FONT_LEADING * font.size * g_strv_length(lines);
}

static char *label_of(const struct qf_axis *axis)
{
    return axis->unit ? g_strdup_printf("%s (%s)", axis->name, axis->unit) : g_strdup(axis->name);
}

/* If it takes two lines, the unit has its own. */
static char **wrap_label(const struct qf_axis *axis, double room)
{
    g_autofree char *label = label_of(axis);
    g_autofree char *unit = g_strdup_printf("(%s)", axis->unit ? axis->unit : "");
    if (axis->unit && qf_font_width(label_font, label) > room &&
        qf_font_width(label_font, axis->name) <= room && qf_font_width(label_font, unit) <= room) {
        return g_strdupv((char *[]){(char *)axis->name, unit, NULL});
    }
    return qf_font_wrap(label_font, label, room, MOST_LINES);
}

/* Across the whole plot. Returns its height. */
static double draw_paragraph(const struct layout *self, const char *kind, struct qf_font font,
                             const char *text, unsigned most_lines, double top)
{
    double width = self->plot->width;
    g_auto(GStrv) lines = qf_font_wrap(font, text, width - 2 * MARGIN, most_lines);
    qf_svg_group(self->out, kind, NULL);
    qf_svg_lines(self->out, (struct qf_spot){width / 2, top + height_of(font, lines) / 2},
                 (struct qf_lettering){font, .anchor = QF_MIDDLE}, lines);
    qf_svg_end_group(self->out);
    return height_of(font, lines);
}

static const struct qf_row *row_at(const struct qf_plot *plot, size_t index)
{
    return &g_array_index(plot->rows, struct qf_row, index);
}

/* Returns the height of the area. */
static double measure_rows(struct layout *self)
{
    const struct qf_plot *plot = self->plot;
    for (size_t i = 0; i < plot->rows->len; i++) {
        self->label_room = fmax(self->label_room, qf_font_width(tick_font, row_at(plot, i)->label));
        self->note_room = fmax(self->note_room, qf_font_width(tick_font, row_at(plot, i)->note));
    }
    self->label_room = fmin(self->label_room, 0.36 * plot->width);
    self->note_room = fmin(self->note_room, 0.26 * plot->width);
    double tallest = QF_FONT_LEADING * tick_font.size;
    for (size_t i = 0; i < plot->rows->len; i++) {
        const struct qf_row *row = row_at(plot, i);
        g_auto(GStrv) label = qf_font_wrap(tick_font, row->label, self->label_room, MOST_LINES);
        g_auto(GStrv) note = qf_font_wrap(tick_font, row->note, self->note_room, MOST_LINES);
        tallest = fmax(tallest, fmax(height_of(tick_font, label), height_of(tick_font, note)));
    }
    double count = plot->rows->len, gap = count <= 10 ? 6 : count <= 24 ? 2 : 0;
    g_autofree char *label = label_of(&plot->axes[QF_Y]);
    self->frame.scales[QF_Y] =
        (struct qf_scale){.low = -0.5, .high = count - 0.5, .is_reversed = true};
    return fmax(count * (tallest + gap), fmin(qf_font_width(label_font, label), plot->height));
}

static double measure_y(struct layout *self)
{
    enum { LEAST_STEP = 17 };
    double least, most;
    qf_marks_extent(self->plot, QF_Y, &least, &most);
    struct qf_scale *scale = &self->frame.scales[QF_Y];
    *scale = qf_scale_of(&self->plot->axes[QF_Y], least, most,
                         (unsigned)(self->plot->height / LEAST_STEP));
    for (size_t i = 0; i < scale->tick_count; i++) {
        self->label_room = fmax(self->label_room, qf_font_width(tick_font, scale->ticks[i].label));
    }
    return self->plot->height;
}

/* Takes the most ticks whose labels keep apart, and leaves room for the outer ones. */
static void measure_x(struct layout *self, double left)
{
    enum { LEAST_STEP = 22, LABEL_GAP = 6 };
    struct qf_frame *frame = &self->frame;
    struct qf_scale *scale = &frame->scales[QF_X];
    double least, most, width = self->plot->width;
    double right = width - MARGIN - (self->note_room > 0 ? self->note_room + 2 * GAP : 0);
    qf_marks_extent(self->plot, QF_X, &least, &most);
    bool fits = false;
    for (unsigned steps = (unsigned)fmax((right - left) / LEAST_STEP, 1); !fits; steps--) {
        *scale = qf_scale_of(&self->plot->axes[QF_X], least, most, MIN(steps, 12));
        double widest = 0;
        for (size_t i = 0; i < scale->tick_count; i++) {
            widest = fmax(widest, qf_font_width(tick_font, scale->ticks[i].label));
        }
        frame->area.left = fmax(left, MARGIN + widest / 2);
        frame->area.right = fmin(right, width - MARGIN - widest / 2);
        fits = true;
        for (size_t i = 1; i < scale->tick_count; i++) {
            fits = fits &&
                   fabs(qf_frame_spot(frame, scale->ticks[i].value, 1).x -
                        qf_frame_spot(frame, scale->ticks[i - 1].value, 1).x) >= widest + LABEL_GAP;
        }
        fits = fits || steps == 1;
    }
}

/* The scale has no ticks, since draw_groups names its places. */
static void measure_groups(struct layout *self, double left)
{
    self->frame.area.left = left;
    self->frame.area.right = self->plot->width - MARGIN;
    self->frame.scales[QF_X] =
        (struct qf_scale){.low = -0.5, .high = self->plot->groups->len - 0.5};
}

/* Returns the height that their labels take beyond one line. */
static double draw_groups(const struct layout *self)
{
    const struct qf_box *area = &self->frame.area;
    const GPtrArray *groups = self->plot->groups;
    double line = QF_FONT_LEADING * tick_font.size, tallest = line;
    double room = (area->right - area->left) / groups->len - 2 * GAP;
    qf_svg_group(self->out, "x-ticks", NULL);
    for (size_t i = 0; i < groups->len; i++) {
        g_auto(GStrv) label = qf_font_wrap(tick_font, groups->pdata[i], room, MOST_LINES);
        double height = height_of(tick_font, label);
        struct qf_spot centre = {qf_frame_spot(&self->frame, (double)i, 1).x,
                                 area->bottom + TICK + height / 2};
        qf_svg_lines(self->out, centre, (struct qf_lettering){tick_font, .anchor = QF_MIDDLE},
                     label);
        tallest = fmax(tallest, height);
    }
    qf_svg_end_group(self->out);
    return tallest - line;
}

static bool has_zones(const struct qf_plot *plot)
{
    for (size_t i = 0; i < plot->marks->len; i++) {
        if (qf_plot_mark(plot, i)->kind == QF_ZONE) {
            return true;
        }
    }
    return false;
}

static void draw_zones(const struct layout *self)
{
    const struct qf_box *area = &self->frame.area;
    double taken = area->left - GAP;
    for (size_t i = 0, count = 0; i < self->plot->marks->len; i++) {
        const struct qf_mark *mark = qf_plot_mark(self->plot, i);
        if (mark->kind != QF_ZONE || !(mark->data->low < mark->data->high)) {
            continue;
        }
        struct qf_box box = *area;
        box.left = fmax(qf_frame_spot(&self->frame, mark->data->low, 1).x, area->left);
        box.right = fmin(qf_frame_spot(&self->frame, mark->data->high, 1).x, area->right);
        if (box.left >= box.right) {
            continue;
        }
        qf_svg_group(self->out, "mark zone", mark->name);
        qf_svg_shade(self->out, box, count++ % 2 ? QF_FAINT : QF_WHITE);
        double centre = (box.left + box.right) / 2, half = qf_font_width(note_font, mark->name) / 2;
        if (centre - half >= taken && centre + half <= self->plot->width - MARGIN &&
            mark->name[0] && half <= box.right - box.left + note_font.size) {
            qf_svg_text(self->out, (struct qf_spot){centre, area->top - 0.8 * note_font.size},
                        (struct qf_lettering){note_font, .anchor = QF_MIDDLE}, mark->name);
            taken = centre + half + 2 * GAP;
        }
        qf_svg_end_group(self->out);
    }
}

/* Along the dimension that holds the values. A painting has no use for one. */
static void draw_grid(const struct layout *self)
{
    const struct qf_plot *plot = self->plot;
    const struct qf_box *area = &self->frame.area;
    const struct qf_scale *scale = &self->frame.scales[plot->rows->len > 0 ? QF_X : QF_Y];
    if (plot->marks->len > 0 && qf_plot_mark(plot, 0)->kind == QF_PAINTING) {
        return;
    }
    for (size_t i = 0; i < scale->tick_count; i++) {
        struct qf_spot at =
            qf_frame_spot(&self->frame, scale->ticks[i].value, scale->ticks[i].value);
        if (plot->rows->len > 0) {
            qf_svg_line(self->out, (struct qf_spot){at.x, area->top},
                        (struct qf_spot){at.x, area->bottom}, grid_pen);
        } else {
            qf_svg_line(self->out, (struct qf_spot){area->left, at.y},
                        (struct qf_spot){area->right, at.y}, grid_pen);
        }
    }
}

static void draw_ticks(const struct layout *self, enum qf_dimension dimension)
{
    const struct qf_box *area = &self->frame.area;
    const struct qf_scale *scale = &self->frame.scales[dimension];
    qf_svg_group(self->out, dimension == QF_X ? "x-ticks" : "y-ticks", NULL);
    for (const struct qf_tick *tick = scale->ticks; tick < scale->ticks + scale->tick_count;
         tick++) {
        struct qf_spot at = qf_frame_spot(&self->frame, tick->value, tick->value);
        if (dimension == QF_X) {
            at.y = area->bottom;
            qf_svg_line(self->out, at, (struct qf_spot){at.x, at.y + TICK}, axis_pen);
            qf_svg_text(self->out, (struct qf_spot){at.x, at.y + TICK + 0.85 * tick_font.size},
                        (struct qf_lettering){tick_font, .anchor = QF_MIDDLE}, tick->label);
        } else {
            at.x = area->left;
            qf_svg_line(self->out, at, (struct qf_spot){at.x - TICK, at.y}, axis_pen);
            qf_svg_text(self->out, (struct qf_spot){at.x - TICK - GAP, at.y},
                        (struct qf_lettering){tick_font, .anchor = QF_END}, tick->label);
        }
    }
    qf_svg_end_group(self->out);
}

static void draw_rows(const struct layout *self)
{
    const struct qf_box *area = &self->frame.area;
    for (size_t i = 0; i < self->plot->rows->len; i++) {
        const struct qf_row *row = row_at(self->plot, i);
        g_auto(GStrv) label = qf_font_wrap(tick_font, row->label, self->label_room, MOST_LINES);
        g_auto(GStrv) note = qf_font_wrap(tick_font, row->note, self->note_room, MOST_LINES);
        double y = qf_frame_spot(&self->frame, 1, (double)i).y;
        qf_svg_group(self->out, "row", row->label);
        qf_svg_line(self->out, (struct qf_spot){area->left, y},
                    (struct qf_spot){area->left - TICK, y}, axis_pen);
        qf_svg_lines(self->out, (struct qf_spot){area->left - TICK - GAP, y},
                     (struct qf_lettering){tick_font, .anchor = QF_END}, label);
        qf_svg_lines(self->out, (struct qf_spot){self->plot->width - MARGIN, y},
                     (struct qf_lettering){tick_font, .anchor = QF_END}, note);
        qf_svg_end_group(self->out);
    }
}

static void draw_area(const struct layout *self)
{
    const struct qf_box *area = &self->frame.area;
    const struct qf_spot corner[] = {
        {area->left, area->top}, {area->left, area->bottom}, {area->right, area->bottom}};
    draw_zones(self);
    draw_grid(self);
    qf_svg_polyline(self->out, corner, G_N_ELEMENTS(corner), axis_pen);
    for (size_t i = 0; i < self->plot->marks->len; i++) {
        if (qf_plot_mark(self->plot, i)->kind != QF_ZONE) {
            qf_mark_draw(self->out, self->plot, &self->frame, qf_plot_mark(self->plot, i));
        }
    }
    draw_ticks(self, QF_X);
    draw_ticks(self, QF_Y);
    draw_rows(self);
}

static void draw_label(const struct layout *self, enum qf_dimension dimension, struct qf_spot at,
                       char **lines)
{
    qf_svg_group(self->out, dimension == QF_X ? "x-label" : "y-label", NULL);
    qf_svg_lines(self->out, at,
                 (struct qf_lettering){label_font, QF_MIDDLE, .is_upright = dimension == QF_Y},
                 lines);
    qf_svg_end_group(self->out);
}

/* Returns the bottom of x's label. */
static double draw_axes(struct layout *self, double top)
{
    const struct qf_plot *plot = self->plot;
    struct qf_box *area = &self->frame.area;
    double height = plot->rows->len > 0 ? measure_rows(self) : measure_y(self);
    g_auto(GStrv) y_label = wrap_label(&plot->axes[QF_Y], height + 2 * TICK);
    double thickness = height_of(label_font, y_label);
    area->top = top;
    area->bottom = top + height;
    bool has_groups = plot->groups->len > 0;
    (has_groups ? measure_groups
                : measure_x)(self, MARGIN + thickness + 2 * GAP + self->label_room + GAP + TICK);
    draw_area(self);
    draw_label(self, QF_Y, (struct qf_spot){MARGIN + thickness / 2, top + height / 2}, y_label);

    g_auto(GStrv) x_label = wrap_label(&plot->axes[QF_X], plot->width - 2 * MARGIN);
    double half = 0, below = area->bottom + TICK + 1.6 * tick_font.size + 1;
    below += has_groups ? draw_groups(self) : 0;
    for (char **line = x_label; *line; line++) {
        half = fmax(half, qf_font_width(label_font, *line) / 2);
    }
    double centre =
        CLAMP((area->left + area->right) / 2, MARGIN + half, plot->width - MARGIN - half);
    thickness = height_of(label_font, x_label);
    draw_label(self, QF_X, (struct qf_spot){centre, below + thickness / 2}, x_label);
    return below + thickness;
}

char *qf_plot_svg(const struct qf_plot *plot)
{
    g_autoptr(GString) body = g_string_new(NULL);
    struct layout self = {.plot = plot, .out = body};
    double y = MARGIN + draw_paragraph(&self, "title", title_font, plot->title, MOST_LINES, MARGIN);
    y = draw_axes(&self, y + (has_zones(plot) ? 13 : 7)) + GAP;
    y += qf_legend_draw(body, plot, MARGIN, plot->width - MARGIN, y);
    for (size_t i = 0; i < plot->notes->len; i++) {
        y += 1 + draw_paragraph(&self, "note", note_font, plot->notes->pdata[i], MOST_NOTE_LINES,
                                y + 1);
    }
    int width = (int)plot->width, height = (int)ceil(y + MARGIN);
    GString *svg = g_string_new(NULL);
    g_string_append_printf(
        svg,
        "<svg xmlns=\"http://www.w3.org/2000/svg\" version=\"1.1\" role=\"img\" width=\"%dpt\" "
        "height=\"%dpt\" viewBox=\"0 0 %d %d\" font-family=\"" QF_FONT_FAMILIES "\" "
        "text-rendering=\"geometricPrecision\" stroke-linejoin=\"round\">\n<title>",
        width, height, width, height);
    qf_markup_append(svg, plot->title);
    g_string_append(svg, "</title>\n");
    qf_svg_shade(svg, (struct qf_box){0, 0, width, height}, QF_WHITE);
    g_string_append_printf(svg, "%s</svg>\n", body->str);
    return g_string_free(svg, false);
}
