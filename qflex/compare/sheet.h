/* A summary of facts and tables, stated once for the terminal, for Markdown and for a page. */
#ifndef QF_QFLEX_COMPARE_SHEET_H
#define QF_QFLEX_COMPARE_SHEET_H

#include <jansson.h>

#include "qflex/report/page.h"

/* All text may be any bytes, and stays text in each form. */
struct qf_sheet;

struct qf_sheet *qf_sheet_new(const char *title, ...) QF_PRINTF(1);
void qf_sheet_free(struct qf_sheet *sheet);
typedef struct qf_sheet QfSheet;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(QfSheet, qf_sheet_free)

void qf_sheet_fact(struct qf_sheet *sheet, const char *label, const char *format, ...) QF_PRINTF(3);

/* Starts a table. Give all its columns, then its cells row by row. One with no cell is not shown.
 */
void qf_sheet_table(struct qf_sheet *sheet);
void qf_sheet_column(struct qf_sheet *sheet, const char *title, bool is_number);
void qf_sheet_cell(struct qf_sheet *sheet, const char *format, ...) QF_PRINTF(2);

/* Adds the strings of an array. */
void qf_sheet_add_warnings(struct qf_sheet *sheet, const json_t *warnings);

/* The warnings go to standard error, and with `with_results` the rest to standard output. */
void qf_sheet_print(const struct qf_sheet *sheet, bool with_results);
/* The caller frees these. */
char *qf_sheet_facts_text(const struct qf_sheet *sheet);
char *qf_sheet_warnings_text(const struct qf_sheet *sheet);
char *qf_sheet_markdown(const struct qf_sheet *sheet);

/* A new page with the title, then `headline` unless that is NULL, then all the rest. */
struct qf_page *qf_sheet_page(const struct qf_sheet *sheet, const char *headline);

#endif
