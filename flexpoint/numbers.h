/*
 * A column of signed 64-bit numbers, made to be written and read without a branch. Private to
 * flexpoint/.
 *
 * It is two frames. The first has a code byte for each number, which gives its high bits and how
 * many low bytes it has in the second, where they are little-endian:
 *
 *   Low bytes    0      1        2        3        4        5        6        8
 *   Codes        0-127  128-191  192-223  224-239  240-247  248-251  252-253  254-255
 *
 * A code less the middle one of its range (64, 160, 208 and so on) is the number's high bits.
 */
#ifndef QF_FLEXPOINT_NUMBERS_H
#define QF_FLEXPOINT_NUMBERS_H

#include <string.h>

#include "flexpoint/frames.h"

/* Loops keep a copy of this in registers. */
struct qf_number_cursor {
    uint8_t *code, *low;
};

/* Starts zeroed, and may be filled or read again and again. */
struct qf_numbers {
    struct qf_number_cursor at;
    uint8_t *bytes; /* `room` codes, then room for the most low bytes that they can have */
    size_t room;
    size_t count, low_bytes; /* of a column that was read */
};

/* Empties it, with room for `count` numbers. */
struct qf_number_cursor qf_numbers_start(struct qf_numbers *column, size_t count);

/* These take `n` columns, which are stored one after another. */
void qf_numbers_start_each(struct qf_numbers *columns, size_t n, size_t count);
void qf_numbers_write(const struct qf_numbers *columns, size_t n, struct qf_frame_writer *writer);
void qf_numbers_release(struct qf_numbers *columns, size_t n);

/*
 * Fails unless each has `count` numbers. Taking so many is then safe, but they mean nothing once
 * the cursor has overrun.
 */
bool qf_numbers_read(struct qf_numbers *columns, size_t n, size_t count,
                     struct qf_frame_reader *reader, struct qf_error *error);
/* Fails unless all of each was taken, and nothing more. */
bool qf_numbers_expect_end(const struct qf_numbers *columns, size_t n, struct qf_error *error);
bool qf_numbers_fail(struct qf_error *error);

static inline size_t qf_numbers_left(const struct qf_numbers *column)
{
    return column->count - (size_t)(column->at.code - column->bytes);
}

static inline bool qf_numbers_overran(const struct qf_numbers *column)
{
    return column->at.low > column->bytes + column->room + column->low_bytes;
}

struct qf_number_codes {
    uint64_t high[256], low_mask[256];
    uint8_t low_bytes[256];
};
extern const struct qf_number_codes qf_number_codes __attribute__((visibility("hidden")));

/* By the highest bit of a number that differs from the bit below it. */
struct qf_number_widths {
    uint8_t middle_code[64], low_bytes[64], shift[64];
};
extern const struct qf_number_widths qf_number_widths __attribute__((visibility("hidden")));

/* Numbers are two's complement, so that steps between unsigned values need no casts. */
static inline void qf_number_put(struct qf_number_cursor *at, uint64_t number)
{
    size_t width = 63 ^ (size_t)__builtin_clzll((number ^ number << 1) | 1);
    uint64_t low = GUINT64_TO_LE(number);
    memcpy(at->low, &low, sizeof low);
    at->low += qf_number_widths.low_bytes[width];
    *at->code++ = (uint8_t)(qf_number_widths.middle_code[width] +
                            ((int64_t)number >> qf_number_widths.shift[width]));
}

static inline uint64_t qf_number_take(struct qf_number_cursor *at)
{
    size_t code = *at->code++;
    uint64_t low;
    memcpy(&low, at->low, sizeof low);
    at->low += qf_number_codes.low_bytes[code];
    return qf_number_codes.high[code] | (GUINT64_FROM_LE(low) & qf_number_codes.low_mask[code]);
}

/* A value as its step from `last`, in units of 2^shift. */
static inline void qf_number_put_step(struct qf_number_cursor *at, uint64_t *last, uint64_t value,
                                      unsigned shift)
{
    uint64_t step = value - *last;
    *last = value;
    qf_number_put(at, (uint64_t)((int64_t)step >> shift));
}

static inline uint64_t qf_number_take_step(struct qf_number_cursor *at, uint64_t *last,
                                           unsigned shift)
{
    return *last += qf_number_take(at) << shift;
}

#endif
