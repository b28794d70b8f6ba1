#include "qflex/plot/plot-private.h"

#include <math.h>

/* The dimension that a mark's `low` and `high` lie along. */
static enum qf_dimension bounded(const struct qf_plot *plot, const struct qf_mark *mark)
{
    return mark->kind != QF_SERIES ? mark->dimension : plot->rows->len > 0 ? QF_X : QF_Y;
}

void qf_marks_extent(const struct qf_plot *plot, enum qf_dimension dimension, double *least,
                     double *most)
{
    *least = INFINITY;
    *most = -INFINITY;
    for (size_t i = 0; i < plot->marks->len; i++) {
        const struct qf_mark *mark = qf_plot_mark(plot, i);
        bool has_bounds = bounded(plot, mark) == dimension &&
                          (mark->kind != QF_SERIES || mark->forms & (QF_BAND | QF_ERROR_BARS));
        for (const struct qf_datum *at = mark->data; at && at < mark->data + mark->count; at++) {
            const double values[] = {dimension == QF_X ? at->x : at->y, at->low, at->high};
            for (size_t k = 0; k < (has_bounds ? G_N_ELEMENTS(values) : 1); k++) {
                if (qf_axis_takes(&plot->axes[dimension], values[k])) {
                    *least = MIN(*least, values[k]);
                    *most = MAX(*most, values[k]);
                }
            }
        }
    }
}

struct canvas {
    GString *out;
    const struct qf_plot *plot;
    const struct qf_frame *frame;
    const struct qf_mark *mark;
};

static bool locate(const struct canvas *canvas, double x, double y, struct qf_spot *spot)
{
    *spot = qf_frame_spot(canvas->frame, x, y);
    return qf_axis_takes(&canvas->plot->axes[QF_X], x) &&
           qf_axis_takes(&canvas->plot->axes[QF_Y], y);
}

static struct qf_spot confine(const struct canvas *canvas, struct qf_spot spot)
{
    const struct qf_box *area = &canvas->frame->area;
    return (struct qf_spot){CLAMP(spot.x, area->left, area->right),
                            CLAMP(spot.y, area->top, area->bottom)};
}

static bool is_inside(const struct canvas *canvas, struct qf_spot spot)
{
    struct qf_spot nearest = confine(canvas, spot);
    return fabs(nearest.x - spot.x) + fabs(nearest.y - spot.y) < 0.01;
}

/* The ends of a datum's interval, which may lie beyond the area. */
static bool locate_bounds(const struct canvas *canvas, const struct qf_datum *datum,
                          struct qf_spot ends[2])
{
    bool is_level = bounded(canvas->plot, canvas->mark) == QF_X;
    const double bounds[] = {datum->low, datum->high};
    for (size_t i = 0; i < G_N_ELEMENTS(bounds); i++) {
        ends[i] = qf_frame_spot(canvas->frame, is_level ? bounds[i] : datum->x,
                                is_level ? datum->y : bounds[i]);
    }
    return !isnan(datum->low) && !isnan(datum->high) &&
           qf_axis_takes(&canvas->plot->axes[is_level ? QF_Y : QF_X],
                         is_level ? datum->y : datum->x);
}

static void draw_band(const struct canvas *canvas)
{
    const struct qf_mark *mark = canvas->mark;
    /* The lower edge grows down from the middle and the upper up, which leaves them in order. */
    struct qf_spot *outline = g_new(struct qf_spot, 2 * mark->count + 1);
    size_t length = 0;
    for (size_t i = 0; i <= mark->count; i++) {
        struct qf_spot ends[2];
        if (i < mark->count && locate_bounds(canvas, &mark->data[i], ends)) {
            outline[mark->count + length] = confine(canvas, ends[1]);
            outline[mark->count - ++length] = confine(canvas, ends[0]);
        } else if (length > 0) {
            qf_svg_polygon(canvas->out, outline + mark->count - length, 2 * length,
                           mark->pen.colour, true);
            length = 0;
        }
    }
    g_free(outline);
}

/* Shortens a segment to its part within the area, if it has one. */
static bool clip(const struct qf_box *area, struct qf_spot *from, struct qf_spot *to)
{
    double across = to->x - from->x, down = to->y - from->y, enter = 0, leave = 1;
    const double outwards[] = {-across, across, -down, down};
    const double room[] = {from->x - area->left, area->right - from->x, from->y - area->top,
                           area->bottom - from->y};
    for (size_t side = 0; side < G_N_ELEMENTS(room); side++) {
        double margin = room[side] + 0.001;
        if (outwards[side] < 0) {
            enter = MAX(enter, margin / outwards[side]);
        } else if (outwards[side] > 0) {
            leave = MIN(leave, margin / outwards[side]);
        } else if (margin < 0) {
            return false;
        }
    }
    *to = (struct qf_spot){from->x + leave * across, from->y + leave * down};
    *from = (struct qf_spot){from->x + enter * across, from->y + enter * down};
    return enter <= leave;
}

static void draw_line(const struct canvas *canvas)
{
    const struct qf_mark *mark = canvas->mark;
    struct qf_spot *run = g_new(struct qf_spot, mark->count + 1);
    size_t length = 0;
    for (size_t i = 1; i < mark->count; i++) {
        struct qf_spot from, to;
        bool shows = locate(canvas, mark->data[i - 1].x, mark->data[i - 1].y, &from) &&
                     locate(canvas, mark->data[i].x, mark->data[i].y, &to);
        bool goes_on = shows && is_inside(canvas, to) && i + 1 < mark->count;
        if (shows && clip(&canvas->frame->area, &from, &to)) {
            if (length == 0) {
                run[length++] = confine(canvas, from);
            }
            run[length++] = confine(canvas, to);
        }
        if (!goes_on && length > 0) {
            qf_svg_polyline(canvas->out, run, length, mark->pen);
            length = 0;
        }
    }
    g_free(run);
}

/* An end that is cut off has no cap. */
static void draw_error_bars(const struct canvas *canvas)
{
    const struct qf_mark *mark = canvas->mark;
    struct qf_pen pen = {.colour = mark->pen.colour, .width = 0.7};
    struct qf_spot cap =
        bounded(canvas->plot, mark) == QF_X ? (struct qf_spot){0, 2} : (struct qf_spot){2, 0};
    for (size_t i = 0; i < mark->count; i++) {
        struct qf_spot ends[2];
        if (!locate_bounds(canvas, &mark->data[i], ends)) {
            continue;
        }
        qf_svg_line(canvas->out, confine(canvas, ends[0]), confine(canvas, ends[1]), pen);
        for (size_t k = 0; k < G_N_ELEMENTS(ends); k++) {
            const struct qf_spot tips[] = {{ends[k].x - cap.x, ends[k].y - cap.y},
                                           {ends[k].x + cap.x, ends[k].y + cap.y}};
            if (is_inside(canvas, ends[k])) {
                qf_svg_polyline(canvas->out, tips, G_N_ELEMENTS(tips), pen);
            }
        }
    }
}

static void draw_points(const struct canvas *canvas)
{
    const struct qf_mark *mark = canvas->mark;
    /* A crowd of points is drawn smaller, so that it shows where it is dense. */
    double crowd = (double)mark->count * QF_PLOT_COLUMN / canvas->plot->width;
    double radius = CLAMP(5 / pow(MAX(crowd, 1), 0.27), 0.6, 2);
    for (size_t i = 0; i < mark->count; i++) {
        struct qf_spot spot;
        if (locate(canvas, mark->data[i].x, mark->data[i].y, &spot) && is_inside(canvas, spot)) {
            qf_svg_marker(canvas->out, spot, radius, mark->pen);
        }
    }
}

static void draw_series(const struct canvas *canvas)
{
    static const struct {
        enum qf_form form;
        const char *kind;
        void (*draw)(const struct canvas *canvas);
    } layers[] = {{QF_BAND, "mark band", draw_band},
                  {QF_LINE, "mark line", draw_line},
                  {QF_ERROR_BARS, "mark error-bars", draw_error_bars},
                  {QF_POINTS, "mark points", draw_points}};
    for (size_t i = 0; i < G_N_ELEMENTS(layers); i++) {
        if (canvas->mark->forms & layers[i].form) {
            qf_svg_group(canvas->out, layers[i].kind, canvas->mark->name);
            layers[i].draw(canvas);
            qf_svg_end_group(canvas->out);
        }
    }
}

/* From `low` to `high`, and right across the other dimension. */
static bool locate_stretch(const struct canvas *canvas, const struct qf_datum *datum,
                           struct qf_box *box)
{
    struct qf_spot a = confine(canvas, qf_frame_spot(canvas->frame, datum->low, datum->low));
    struct qf_spot b = confine(canvas, qf_frame_spot(canvas->frame, datum->high, datum->high));
    *box = canvas->frame->area;
    if (canvas->mark->dimension == QF_X) {
        box->left = MIN(a.x, b.x);
        box->right = MAX(a.x, b.x);
    } else {
        box->top = MIN(a.y, b.y);
        box->bottom = MAX(a.y, b.y);
    }
    return isfinite(datum->low) && isfinite(datum->high);
}

static void draw_stretch(const struct canvas *canvas, const struct qf_datum *datum)
{
    const struct qf_mark *mark = canvas->mark;
    struct qf_box box;
    if (!locate_stretch(canvas, datum, &box)) {
        return;
    }
    double y = qf_frame_spot(canvas->frame, 1, datum->y).y;
    if (mark->kind == QF_RULE) {
        double share = qf_scale_share(&canvas->frame->scales[mark->dimension], datum->low);
        if (fabs(share - 0.5) < 0.5001) {
            qf_svg_line(canvas->out, (struct qf_spot){box.left, box.top},
                        (struct qf_spot){box.right, box.bottom}, mark->pen);
        }
    } else if (mark->kind == QF_STRIP) {
        qf_svg_shade(canvas->out, box, mark->pen.colour);
    } else if (mark->kind == QF_BINS && datum->y > 0) {
        box.top = CLAMP(y, box.top, box.bottom);
        qf_svg_box(canvas->out, box, mark->fill);
    } else if (mark->kind == QF_COLUMN && isfinite(datum->y)) {
        double foot = qf_frame_spot(canvas->frame, 1, 0).y, head = CLAMP(y, box.top, box.bottom);
        qf_svg_box(canvas->out,
                   (struct qf_box){box.left, MIN(foot, head), box.right, MAX(foot, head)},
                   mark->fill);
    } else if (mark->kind == QF_BAR && box.right > box.left && isfinite(y)) {
        double half = MIN(0.38 * (box.bottom - box.top) / MAX(canvas->plot->rows->len, 1), 7);
        qf_svg_box(canvas->out, (struct qf_box){box.left, y - half, box.right, y + half},
                   mark->fill);
    }
}

void qf_mark_draw(GString *out, const struct qf_plot *plot, const struct qf_frame *frame,
                  const struct qf_mark *mark)
{
    static const char *const kinds[] = {[QF_RULE] = "mark rule",
                                        [QF_STRIP] = "mark strip",
                                        [QF_BINS] = "mark bins",
                                        [QF_BAR] = "mark bar",
                                        [QF_COLUMN] = "mark column"};
    struct canvas canvas = {out, plot, frame, mark};
    if (mark->kind == QF_SERIES) {
        draw_series(&canvas);
    } else if (mark->kind == QF_PAINTING) {
        mark->painter(out, frame, mark->painted);
    } else {
        qf_svg_group(out, kinds[mark->kind], mark->name);
        for (size_t i = 0; i < mark->count; i++) {
            draw_stretch(&canvas, &mark->data[i]);
        }
        qf_svg_end_group(out);
    }
}
