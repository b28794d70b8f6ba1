/*
 * One HTML page that needs no script and no other file, built from the top down. All text may be
 * any bytes, and stays text. The same calls give the same bytes.
 */
#ifndef QF_QFLEX_REPORT_PAGE_H
#define QF_QFLEX_REPORT_PAGE_H

#include "base/error.h"
#include "qflex/plot/plot.h"

struct qf_page;

/* The title is also the first heading. */
struct qf_page *qf_page_new(const char *title);
void qf_page_free(struct qf_page *page);

void qf_page_heading(struct qf_page *page, const char *text);

enum qf_tone {
    QF_TONE_PLAIN,
    QF_TONE_RESULT,  /* large: what the reader came for */
    QF_TONE_GOOD,    /* boxed: a verdict that passed */
    QF_TONE_WARNING, /* boxed heavily. Say so in the words too, for print */
    QF_TONE_QUOTE,   /* to be copied into a paper */
    QF_TONE_ASIDE,   /* small */
};

void qf_page_paragraph(struct qf_page *page, enum qf_tone tone, const char *format, ...)
    QF_PRINTF(3);

/* Lines as they are, such as a recipe's. */
void qf_page_listing(struct qf_page *page, const char *text);

struct qf_page_column {
    const char *title; /* NULL in every column, for a table of names and values */
    bool is_number;    /* aligned right, and never broken */
};

/* Then give its cells row by row. It ends where anything else is added. */
void qf_page_table(struct qf_page *page, const struct qf_page_column *columns, size_t count);
void qf_page_cell(struct qf_page *page, const char *format, ...) QF_PRINTF(2);

/*
 * Shows the plot with a numbered caption, and frees it. It is saved as plots/NAME.svg, so `name` is
 * the program's own word, never a user's, and differs from the page's others. Figures of a column's
 * width that follow each other stand two abreast.
 */
void qf_page_figure(struct qf_page *page, const char *name, struct qf_plot *plot,
                    const char *caption, ...) QF_PRINTF(4);

/* In place of a figure that cannot be drawn: why not, and what to do. */
void qf_page_missing_figure(struct qf_page *page, const char *title, const char *reason, ...)
    QF_PRINTF(3);

/* The page so far, with no seal. The caller frees it. */
char *qf_page_html(struct qf_page *page);

/*
 * Replaces the folder's report: see files.h. The page comes last, so its plots are there if it is.
 * A plot whose name a user's file has is not saved, with a warning. If report.html is the user's,
 * this writes nothing, and fails with QF_BAD_INPUT; other failures are QF_FAILED.
 */
bool qf_page_write(struct qf_page *page, const char *folder, struct qf_error *error);

/*
 * The same for a command whose results are already written, and which should not fail for a user's
 * report.html: that is a warning. Says on standard error where the report is.
 */
bool qf_page_publish(struct qf_page *page, const char *folder, struct qf_error *error);

#endif
