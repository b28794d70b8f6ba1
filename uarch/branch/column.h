/*
 * Columns of numbers, from which every saved part of a predictor is made. A column of N values,
 * each W bytes wide, is the N least significant bytes, then the N next bytes, and so on. So a
 * column of one value is a little-endian number, and bytes that are alike lie together for zstd.
 */
#ifndef QF_UARCH_BRANCH_COLUMN_H
#define QF_UARCH_BRANCH_COLUMN_H

#include <glib.h>
#include <stdint.h>

#include "base/error.h"

struct qf_column {
    const char *name; /* of one value, for errors */
    size_t count;
    unsigned width_bytes;
    uint64_t limit; /* the greatest value that can be right */
};

struct qf_column_reader {
    const uint8_t *next;
    size_t bytes_left;
};

void qf_column_write(GByteArray *out, struct qf_column column, const uint64_t *values);

/* Fails if the bytes run out, or if a value is past the column's limit. `values` may be NULL. */
bool qf_column_read(struct qf_column_reader *in, struct qf_column column, uint64_t *values,
                    struct qf_error *error);

/* Fails if any bytes are left. */
bool qf_column_check_end(const struct qf_column_reader *in, struct qf_error *error);

/* All the columns of a part whose size is fixed, with room for their values. */
struct qf_columns {
    unsigned count;
    struct qf_column *columns;
    uint64_t **values;
};

struct qf_columns qf_columns_new(const struct qf_column *columns, unsigned count);
void qf_columns_release(struct qf_columns *all);
void qf_columns_write(GByteArray *out, const struct qf_columns *all);
/* Reads all of `in`. */
bool qf_columns_read(struct qf_column_reader *in, const struct qf_columns *all,
                     struct qf_error *error);

/* Large tables are faster to read and write in place, by the functions from here on. */

static inline uint64_t qf_column_get(const uint8_t *bytes, size_t count, unsigned width_bytes,
                                     size_t row)
{
    uint64_t value = 0;
#pragma GCC unroll 8
    for (unsigned byte = 0; byte < width_bytes; byte++) {
        value |= (uint64_t)bytes[byte * count + row] << 8 * byte;
    }
    return value;
}

static inline void qf_column_set(uint8_t *bytes, size_t count, unsigned width_bytes, size_t row,
                                 uint64_t value)
{
#pragma GCC unroll 8
    for (unsigned byte = 0; byte < width_bytes; byte++) {
        bytes[byte * count + row] = (uint8_t)(value >> 8 * byte);
    }
}

/* Makes room for the columns, for the caller to fill. Each starts at its element of `bytes`. */
void qf_columns_append(GByteArray *out, const struct qf_column *columns, unsigned count,
                       uint8_t **bytes);

/* Checks the columns as qf_column_read does, and that they are all of `in`. */
bool qf_columns_take(struct qf_column_reader *in, const struct qf_column *columns, unsigned count,
                     const uint8_t **bytes, struct qf_error *error);

#endif
