/* What plot.c gathers, marks.c draws and layout.c arranges. */
#ifndef QF_QFLEX_PLOT_PLOT_PRIVATE_H
#define QF_QFLEX_PLOT_PLOT_PRIVATE_H

#include "qflex/plot/plot.h"

enum qf_mark_kind {
    QF_SERIES,
    QF_RULE,
    QF_STRIP,
    QF_ZONE,
    QF_BINS,
    QF_BAR,
    QF_COLUMN,
    QF_PAINTING
};

/*
 * A rule, a strip, a zone, a bin, a bar or a column runs from a datum's `low` to its `high` along
 * `dimension`. A bin's `y` is its count, a bar's its row, and a column's its value.
 */
struct qf_mark {
    enum qf_mark_kind kind;
    const char *name;
    enum qf_dimension dimension;
    unsigned forms, fill;
    struct qf_pen pen;
    struct qf_datum *data;
    size_t count;
    qf_painter *painter;
    void *painted;
};

struct qf_row {
    const char *label, *note;
};

struct qf_plot {
    GStringChunk *texts; /* owns every string */
    const char *title;
    enum qf_plot_width width;
    double height;
    struct qf_axis axes[2];
    GArray *marks, *rows;
    GPtrArray *notes, *groups;
};

static inline const struct qf_mark *qf_plot_mark(const struct qf_plot *plot, size_t index)
{
    return &g_array_index(plot->marks, struct qf_mark, index);
}

/* The least and the most that the marks reach. With no value, least > most. */
void qf_marks_extent(const struct qf_plot *plot, enum qf_dimension dimension, double *least,
                     double *most);

/* Any mark but a zone. */
void qf_mark_draw(GString *out, const struct qf_plot *plot, const struct qf_frame *frame,
                  const struct qf_mark *mark);

/* The legend, from `top` down. Returns its height. */
double qf_legend_draw(GString *out, const struct qf_plot *plot, double left, double right,
                      double top);

#endif
