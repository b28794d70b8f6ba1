/* Finds a table's header, separator and column of samples, below any title. */
#ifndef QF_QFLEX_TABLE_LAYOUT_H
#define QF_QFLEX_TABLE_LAYOUT_H

#include "qflex/table-row.h"

/* The header, or else the first sample, must be within this many lines. */
enum { QF_TABLE_MAX_TITLE_LINES = 100 };

struct qf_table_layout {
    struct qf_table_position body;
    size_t header_line; /* 0 if there is no header */
    char separator;
    unsigned width, column;
    struct qf_cell name; /* of the column; empty if there is no header */
};

/* `column` is as for qf_table_read. Messages call the text `file`. */
bool qf_table_find_layout(struct qf_table_layout *layout, const char *text, const char *file,
                          const char *column, struct qf_error *error);

#endif
