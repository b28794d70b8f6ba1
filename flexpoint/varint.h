/*
 * Protobuf's varints, in a column of bytes. For a million values this is several times faster than
 * a packed field, which protobuf-c goes over twice and copies.
 */
#ifndef QF_FLEXPOINT_VARINT_H
#define QF_FLEXPOINT_VARINT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Reading past the end, or a value that is too long, gives 0 and is remembered. */
struct qf_varints {
    const uint8_t *bytes;
    size_t size, taken;
    bool broken;
};

static inline struct qf_varints qf_varints_of(const uint8_t *bytes, size_t size)
{
    return (struct qf_varints){.bytes = bytes, .size = size};
}

static inline uint64_t qf_varint_get(struct qf_varints *column)
{
    if (__builtin_expect(column->taken < column->size && column->bytes[column->taken] < 0x80, 1)) {
        return column->bytes[column->taken++];
    }
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && column->taken < column->size; shift += 7) {
        uint8_t byte = column->bytes[column->taken++];
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) {
            return value;
        }
    }
    column->broken = true;
    return 0;
}

static inline int64_t qf_varint_get_signed(struct qf_varints *column)
{
    uint64_t code = qf_varint_get(column);
    return (int64_t)(code >> 1 ^ -(code & 1));
}

/* Whether every byte was read, and nothing more. */
static inline bool qf_varints_ended(const struct qf_varints *column)
{
    return column->taken == column->size && !column->broken;
}

#endif
