#include "uarch/branch/column.h"

#include <inttypes.h>

void qf_column_write(GByteArray *out, struct qf_column column, const uint64_t *values)
{
    size_t at = out->len;
    g_byte_array_set_size(out, (guint)(at + column.count * column.width_bytes));
    for (unsigned byte = 0; byte < column.width_bytes; byte++) {
        for (size_t i = 0; i < column.count; i++) {
            out->data[at++] = (uint8_t)(values[i] >> (8 * byte));
        }
    }
}

bool qf_column_read(struct qf_column_reader *in, struct qf_column column, uint64_t *values,
                    struct qf_error *error)
{
    size_t size = column.count * column.width_bytes;
    if (size > in->bytes_left) {
        return qf_fail(error, "cut short in the column '%s'", column.name);
    }
    for (size_t i = 0; i < column.count; i++) {
        uint64_t value = 0;
        for (unsigned byte = 0; byte < column.width_bytes; byte++) {
            value |= (uint64_t)in->next[byte * column.count + i] << (8 * byte);
        }
        if (value > column.limit) {
            return qf_fail(error, "a %s is %" PRIu64 ", but can be at most %" PRIu64, column.name,
                           value, column.limit);
        }
        if (values) {
            values[i] = value;
        }
    }
    in->next += size;
    in->bytes_left -= size;
    return true;
}

bool qf_column_check_end(const struct qf_column_reader *in, struct qf_error *error)
{
    return in->bytes_left == 0 || qf_fail(error, "too long by %zu bytes", in->bytes_left);
}

struct qf_columns qf_columns_new(const struct qf_column *columns, unsigned count)
{
    struct qf_columns all = {count, g_memdup2(columns, count * sizeof *columns),
                             g_new(uint64_t *, count)};
    for (unsigned i = 0; i < count; i++) {
        all.values[i] = g_new(uint64_t, columns[i].count);
    }
    return all;
}

void qf_columns_release(struct qf_columns *all)
{
    for (unsigned i = 0; i < all->count; i++) {
        g_free(all->values[i]);
    }
    g_free(all->values);
    g_free(all->columns);
}

void qf_columns_write(GByteArray *out, const struct qf_columns *all)
{
    for (unsigned i = 0; i < all->count; i++) {
        qf_column_write(out, all->columns[i], all->values[i]);
    }
}

bool qf_columns_read(struct qf_column_reader *in, const struct qf_columns *all,
                     struct qf_error *error)
{
    for (unsigned i = 0; i < all->count; i++) {
        if (!qf_column_read(in, all->columns[i], all->values[i], error)) {
            return false;
        }
    }
    return qf_column_check_end(in, error);
}
