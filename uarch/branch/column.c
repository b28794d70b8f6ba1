#include "uarch/branch/column.h"

#include <inttypes.h>

static size_t size_of(struct qf_column column)
{
    return column.count * column.width_bytes;
}

void qf_columns_append(GByteArray *out, const struct qf_column *columns, unsigned count,
                       uint8_t **bytes)
{
    size_t at = out->len, end = at;
    for (unsigned i = 0; i < count; i++) {
        end += size_of(columns[i]);
    }
    g_byte_array_set_size(out, (guint)end);
    for (unsigned i = 0; i < count; i++) {
        bytes[i] = out->data + at;
        at += size_of(columns[i]);
    }
}

void qf_column_write(GByteArray *out, struct qf_column column, const uint64_t *values)
{
    uint8_t *bytes;
    qf_columns_append(out, &column, 1, &bytes);
    for (unsigned byte = 0; byte < column.width_bytes; byte++) {
        for (size_t i = 0; i < column.count; i++) {
            *bytes++ = (uint8_t)(values[i] >> (8 * byte));
        }
    }
}

static uint8_t union_of(const uint8_t *bytes, size_t count)
{
    uint64_t all = 0;
    size_t i = 0;
    for (uint64_t word; i + sizeof word <= count; i += sizeof word) {
        memcpy(&word, bytes + i, sizeof word);
        all |= word;
    }
    for (; i < count; i++) {
        all |= bytes[i];
    }
    all |= all >> 32;
    all |= all >> 16;
    return (uint8_t)(all | all >> 8);
}

/* No value exceeds the union of all their bits, and most limits are all ones. */
static bool check_limit(const uint8_t *bytes, struct qf_column column, struct qf_error *error)
{
    uint64_t bound = 0;
    for (unsigned byte = 0; byte < column.width_bytes; byte++) {
        bool is_free = (~column.limit & (UINT64_MAX >> (56 - 8 * byte))) == 0;
        bound |=
            (uint64_t)(is_free ? UINT8_MAX : union_of(bytes + byte * column.count, column.count))
            << 8 * byte;
    }
    for (size_t i = 0; bound > column.limit && i < column.count; i++) {
        uint64_t value = qf_column_get(bytes, column.count, column.width_bytes, i);
        if (value > column.limit) {
            return qf_fail(error, "a %s is %" PRIu64 ", but can be at most %" PRIu64, column.name,
                           value, column.limit);
        }
    }
    return true;
}

bool qf_column_read(struct qf_column_reader *in, struct qf_column column, uint64_t *values,
                    struct qf_error *error)
{
    if (size_of(column) > in->bytes_left) {
        return qf_fail(error, "cut short in the column '%s'", column.name);
    }
    if (!check_limit(in->next, column, error)) {
        return false;
    }
    for (size_t i = 0; values && i < column.count; i++) {
        values[i] = qf_column_get(in->next, column.count, column.width_bytes, i);
    }
    in->next += size_of(column);
    in->bytes_left -= size_of(column);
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

bool qf_columns_take(struct qf_column_reader *in, const struct qf_column *columns, unsigned count,
                     const uint8_t **bytes, struct qf_error *error)
{
    for (unsigned i = 0; i < count; i++) {
        bytes[i] = in->next;
        if (!qf_column_read(in, columns[i], NULL, error)) {
            return false;
        }
    }
    return qf_column_check_end(in, error);
}
