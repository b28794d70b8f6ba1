/* The rows, cells and numbers of delimited text, quoted as in RFC 4180. */
#ifndef QF_QFLEX_TABLE_ROW_H
#define QF_QFLEX_TABLE_ROW_H

#include <glib.h>

#include "base/error.h"

enum { QF_TABLE_MAX_COLUMNS = 16384 };

/* Part of the table's text, without its quotes and outer blanks. */
struct qf_cell {
    const char *start;
    size_t size;
    bool quoted;
};

struct qf_table_position {
    const char *text;
    size_t line; /* from 1 */
};

struct qf_row {
    struct qf_table_position start, next;
    unsigned count;  /* of cells; at least 1 */
    unsigned filled; /* the same without the empty ones at the end */
    struct qf_cell cells[QF_TABLE_MAX_COLUMNS];
};

/* A `separator` of '\n' gives one cell. The caller adds the file and line to a message. */
bool qf_row_split(struct qf_row *row, struct qf_table_position start, char separator,
                  struct qf_error *error);

/* At most the first kilobyte, with legacy bytes read as Windows-1252. Free with g_free. */
char *qf_cell_text(const struct qf_cell *cell);

/* Whether the cell is one of `words`, in any letter case. The list ends in NULL. */
bool qf_cell_is_among(const struct qf_cell *cell, const char *const *words);

struct qf_number {
    double value;      /* infinite if it overflows */
    char mark;         /* the decimal mark: '.', ',' or none */
    bool may_be_group; /* as in 1,234, where the mark could set off thousands instead */
};

/* Takes decimal notation only: no nan, inf, hexadecimal or grouping. */
bool qf_cell_number(const struct qf_cell *cell, struct qf_number *number);

#endif
