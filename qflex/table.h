/*
 * Reads a column of samples from a table as people save it. docs/stats.md lists the forms.
 * Every row below the header gives a sample or an error, unless it is blank.
 */
#ifndef QF_QFLEX_TABLE_H
#define QF_QFLEX_TABLE_H

#include <glib.h>

#include "base/error.h"

#define QF_TABLE_DEFAULT_COLUMN "uipc"

enum { QF_TABLE_MAX_BYTES = 1 << 30, QF_TABLE_MAX_SAMPLES = 100 * 1000 * 1000 };

struct qf_table_summary {
    char *name;  /* of the column, or NULL if it has none; free with g_free */
    size_t gaps; /* blank rows between samples, which may have been missing values */
    size_t first_gap_line;
    bool is_name_guessed; /* it has legacy bytes, which were read as Windows-1252 */
};

/*
 * Appends at least one double to `samples`. `text` comes from base/text.h, and messages call it
 * `file`. If `column` is NULL, it is the default one, or else the only one.
 */
bool qf_table_read(const char *text, const char *file, const char *column, GArray *samples,
                   struct qf_table_summary *summary, struct qf_error *error);

#endif
