/* How much room text takes in a plot. Sizes and widths are in points. */
#ifndef QF_QFLEX_PLOT_FONT_H
#define QF_QFLEX_PLOT_FONT_H

#include <stdbool.h>

/* These have the same widths, and nearly every system has one of them. */
#define QF_FONT_FAMILIES "Helvetica, Arial, Liberation Sans, Nimbus Sans, sans-serif"

/* From one baseline to the next, in sizes. */
#define QF_FONT_LEADING 1.25

struct qf_font {
    double size;
    bool is_bold;
};

/* Of any bytes, as qf_markup_visible shows them. It errs on the wide side. */
double qf_font_width(struct qf_font font, const char *text);

/*
 * Breaks any bytes into visible lines no wider than `width`. If they need more than `most_lines`,
 * the middle gives way to an ellipsis, since names often differ only at their ends. Empty text has
 * no line. Free the result with g_strfreev.
 */
char **qf_font_wrap(struct qf_font font, const char *text, double width, unsigned most_lines);

#endif
