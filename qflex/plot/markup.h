/* Any bytes as text in HTML or SVG. */
#ifndef QF_QFLEX_PLOT_MARKUP_H
#define QF_QFLEX_PLOT_MARKUP_H

#include <glib.h>
#include <stdbool.h>

/*
 * Valid UTF-8 that shows all of `text`. A byte that is not UTF-8 or a control character becomes
 * \xNN, and a character that XML forbids or that reorders its neighbours becomes \uNNNN. With
 * `keep_lines`, tabs and line feeds stay. The caller frees it.
 */
char *qf_markup_visible(const char *text, bool keep_lines);

/* Appends that, with its lines, escaped for an element's content or a quoted attribute. */
void qf_markup_append(GString *out, const char *text);

#endif
