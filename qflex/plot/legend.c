#include "qflex/plot/plot-private.h"

#include <math.h>

enum { KEY_WIDTH = 15, KEY_HEIGHT = 7, KEY_GAP = 3, ENTRY_GAP = 8, MOST_LINES = 3 };

static const struct qf_lettering lettering = {.font = {.size = 7.5}};

static void draw_key(GString *out, const struct qf_mark *mark, struct qf_spot at, bool has_rows)
{
    struct qf_box box = {at.x, at.y - KEY_HEIGHT / 2.0, at.x + KEY_WIDTH, at.y + KEY_HEIGHT / 2.0};
    struct qf_spot centre = {at.x + KEY_WIDTH / 2.0, at.y}, end = {box.right, at.y};
    if (mark->kind == QF_BINS || mark->kind == QF_BAR || mark->kind == QF_COLUMN) {
        qf_svg_box(out, box, mark->fill);
    }
    if (mark->kind == QF_STRIP || mark->forms & QF_BAND) {
        qf_svg_shade(out, box, mark->pen.colour);
    }
    if (mark->kind == QF_RULE || mark->forms & QF_LINE) {
        qf_svg_line(out, at, end, mark->pen);
    }
    if (mark->forms & QF_ERROR_BARS) {
        struct qf_pen pen = {.colour = mark->pen.colour, .width = 0.7};
        struct qf_spot reach = {has_rows ? 6 : 0, has_rows ? 0 : 4};
        struct qf_spot cap = {has_rows ? 0 : 2, has_rows ? 2 : 0};
        for (int side = -1; side <= 1; side += 2) {
            struct qf_spot tip = {centre.x + side * reach.x, centre.y + side * reach.y};
            qf_svg_line(out, centre, tip, pen);
            qf_svg_line(out, (struct qf_spot){tip.x - cap.x, tip.y - cap.y},
                        (struct qf_spot){tip.x + cap.x, tip.y + cap.y}, pen);
        }
    }
    if (mark->forms & QF_POINTS) {
        qf_svg_marker(out, centre, 1.8, mark->pen);
    }
}

/* The first mark of each name. */
static GPtrArray *list_entries(const struct qf_plot *plot)
{
    GPtrArray *entries = g_ptr_array_new();
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);
    for (size_t i = 0; i < plot->marks->len; i++) {
        const struct qf_mark *mark = qf_plot_mark(plot, i);
        if (mark->name && mark->kind != QF_ZONE && g_hash_table_add(seen, (char *)mark->name)) {
            g_ptr_array_add(entries, (void *)mark);
        }
    }
    return entries;
}

/* Of one column, when the entries are dealt row by row into so many. */
static double column_width(const GPtrArray *entries, size_t column, size_t columns)
{
    double widest = 0;
    for (size_t i = column; i < entries->len; i += columns) {
        const struct qf_mark *mark = entries->pdata[i];
        widest = fmax(widest, qf_font_width(lettering.font, mark->name));
    }
    return KEY_WIDTH + KEY_GAP + widest + ENTRY_GAP;
}

static double total_width(const GPtrArray *entries, size_t columns)
{
    double width = -ENTRY_GAP;
    for (size_t column = 0; column < columns; column++) {
        width += column_width(entries, column, columns);
    }
    return width;
}

double qf_legend_draw(GString *out, const struct qf_plot *plot, double left, double right,
                      double top)
{
    enum { MOST_COLUMNS = 12 };
    g_autoptr(GPtrArray) entries = list_entries(plot);
    if (entries->len == 0) {
        return 0;
    }
    size_t columns = MIN(entries->len, MOST_COLUMNS);
    while (columns > 1 && total_width(entries, columns) > right - left) {
        columns--;
    }
    double leading = QF_FONT_LEADING * lettering.font.size, y = top;
    double start = left + fmax(0, right - left - total_width(entries, columns)) / 2, x = start;
    qf_svg_group(out, "legend", NULL);
    for (size_t i = 0; i < entries->len; i++) {
        const struct qf_mark *mark = entries->pdata[i];
        g_auto(GStrv) lines = qf_font_wrap(lettering.font, mark->name,
                                           right - left - KEY_WIDTH - KEY_GAP, MOST_LINES);
        double height = leading * MAX(g_strv_length(lines), 1) + 1;
        draw_key(out, mark, (struct qf_spot){x, y + height / 2}, plot->rows->len > 0);
        qf_svg_lines(out, (struct qf_spot){x + KEY_WIDTH + KEY_GAP, y + height / 2}, lettering,
                     lines);
        x += column_width(entries, i % columns, columns);
        if ((i + 1) % columns == 0 || i + 1 == entries->len) {
            x = start;
            y += height;
        }
    }
    qf_svg_end_group(out);
    return y - top;
}
