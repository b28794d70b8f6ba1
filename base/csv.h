/* Text in a cell of the tables that we write. */
#ifndef QF_BASE_CSV_H
#define QF_BASE_CSV_H

#include <glib.h>

/*
 * Quotes as in RFC 4180, for any usual separator. A spreadsheet runs even a quoted cell that starts
 * as a formula does, so such text gets an apostrophe before it. Write numbers without this.
 */
void qf_csv_append_cell(GString *csv, const char *text);

#endif
