#include "flexpoint/numbers.h"

#define FOUR(f, n) f(n), f((n) + 1), f((n) + 2), f((n) + 3)
#define SIXTEEN(f, n) FOUR(f, n), FOUR(f, (n) + 4), FOUR(f, (n) + 8), FOUR(f, (n) + 12)
#define SIXTY_FOUR(f, n) \
    SIXTEEN(f, n), SIXTEEN(f, (n) + 16), SIXTEEN(f, (n) + 32), SIXTEEN(f, (n) + 48)
#define EACH_CODE(f) SIXTY_FOUR(f, 0), SIXTY_FOUR(f, 64), SIXTY_FOUR(f, 128), SIXTY_FOUR(f, 192)

/* The ranges of codes count from 0. The last has whole numbers, and its codes add nothing. */
#define LOW_BYTES(range) ((range) + (range) / 7)
#define MIDDLE(range) (256 - (384 >> (range)) / 2)
#define SHIFT(range) (8 * LOW_BYTES(range) - (range) / 7)

#define RANGE_OF_CODE(c)                                                                       \
    (((c) >= 128) + ((c) >= 192) + ((c) >= 224) + ((c) >= 240) + ((c) >= 248) + ((c) >= 252) + \
     ((c) >= 254))
#define HIGH(c) \
    ((c) >= 254 ? 0 : (uint64_t)((c)-MIDDLE(RANGE_OF_CODE(c))) << SHIFT(RANGE_OF_CODE(c)))
#define LOW_MASK(c) ((c) >= 254 ? UINT64_MAX : (UINT64_C(1) << SHIFT(RANGE_OF_CODE(c))) - 1)
#define LOW_BYTES_OF_CODE(c) LOW_BYTES(RANGE_OF_CODE(c))

const struct qf_number_codes qf_number_codes = {
    {EACH_CODE(HIGH)}, {EACH_CODE(LOW_MASK)}, {EACH_CODE(LOW_BYTES_OF_CODE)}};

/* Each range has seven bits more than the one before. */
#define RANGE_OF_WIDTH(w) ((w) / 7 - ((w) >= 56) - ((w) >= 63))
#define MIDDLE_OF_WIDTH(w) MIDDLE(RANGE_OF_WIDTH(w))
#define LOW_BYTES_OF_WIDTH(w) LOW_BYTES(RANGE_OF_WIDTH(w))
#define SHIFT_OF_WIDTH(w) SHIFT(RANGE_OF_WIDTH(w))

const struct qf_number_widths qf_number_widths = {{SIXTY_FOUR(MIDDLE_OF_WIDTH, 0)},
                                                  {SIXTY_FOUR(LOW_BYTES_OF_WIDTH, 0)},
                                                  {SIXTY_FOUR(SHIFT_OF_WIDTH, 0)}};

struct qf_number_cursor qf_numbers_start(struct qf_numbers *column, size_t count)
{
    if (count >= column->room) {
        /* Room for the worst case, of which the host backs only what is written. */
        g_free(column->bytes);
        column->room = count + 1;
        column->bytes = g_malloc_n(column->room, 1 + sizeof(uint64_t));
    }
    return column->at = (struct qf_number_cursor){column->bytes, column->bytes + column->room};
}

void qf_numbers_start_each(struct qf_numbers *columns, size_t n, size_t count)
{
    for (size_t i = 0; i < n; i++) {
        qf_numbers_start(&columns[i], count);
    }
}

void qf_numbers_write(const struct qf_numbers *columns, size_t n, struct qf_frame_writer *writer)
{
    for (const struct qf_numbers *column = columns; column < columns + n; column++) {
        const uint8_t *codes = column->bytes, *low = codes + column->room;
        qf_frame_write(writer, codes, (size_t)(column->at.code - codes));
        qf_frame_write(writer, low, (size_t)(column->at.low - low));
    }
}

void qf_numbers_release(struct qf_numbers *columns, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        g_free(columns[i].bytes);
    }
}

bool qf_numbers_fail(struct qf_error *error)
{
    return qf_fail(error, "its columns do not end together");
}

static bool read_column(struct qf_numbers *column, size_t count, struct qf_frame_reader *reader,
                        struct qf_error *error)
{
    if (qf_frame_size(reader) != count) {
        return qf_numbers_fail(error);
    }
    if (!qf_allowance_take(reader->allowance, count, QF_COST_OF_NUMBER, error)) {
        return false;
    }
    column->count = count;
    if (!qf_frame_read(reader, qf_numbers_start(column, count).code, error)) {
        return false;
    }
    column->low_bytes = qf_frame_size(reader);
    return (column->low_bytes <= count * sizeof(uint64_t) || qf_numbers_fail(error)) &&
           qf_frame_read(reader, column->at.low, error);
}

bool qf_numbers_read(struct qf_numbers *columns, size_t n, size_t count,
                     struct qf_frame_reader *reader, struct qf_error *error)
{
    bool sound = true;
    for (size_t i = 0; sound && i < n; i++) {
        sound = read_column(&columns[i], count, reader, error);
    }
    return sound;
}

bool qf_numbers_expect_end(const struct qf_numbers *columns, size_t n, struct qf_error *error)
{
    for (const struct qf_numbers *column = columns; column < columns + n; column++) {
        if (qf_numbers_left(column) > 0 ||
            column->at.low != column->bytes + column->room + column->low_bytes) {
            return qf_numbers_fail(error);
        }
    }
    return true;
}
