/* Bytes that grow at the end, with no printf, which is slow. A buffer starts as zeros. */
#ifndef QF_LOAD_BUFFER_H
#define QF_LOAD_BUFFER_H

#include <stdlib.h>
#include <string.h>

#include "workloads/programs/qflex-load/system.h"

struct qf_buffer {
    char *bytes;
    size_t size, capacity;
};

/* Returns the place of `size` more bytes. */
static inline char *qf_buffer_extend(struct qf_buffer *buffer, size_t size)
{
    if (buffer->size + size >= buffer->capacity) {
        buffer->capacity = 2 * (buffer->size + size) + 1;
        char *larger = qf_allocate(buffer->capacity, 1);
        if (buffer->bytes) {
            memcpy(larger, buffer->bytes, buffer->size);
        }
        free(buffer->bytes);
        buffer->bytes = larger;
    }
    buffer->size += size;
    return buffer->bytes + buffer->size - size;
}

static inline void qf_buffer_add(struct qf_buffer *buffer, const char *bytes, size_t size)
{
    memcpy(qf_buffer_extend(buffer, size), bytes, size);
}

static inline void qf_buffer_add_text(struct qf_buffer *buffer, const char *text)
{
    qf_buffer_add(buffer, text, strlen(text));
}

static inline size_t qf_count_digits(uint64_t number)
{
    size_t digits = 1;
    for (; number >= 10; number /= 10) {
        digits++;
    }
    return digits;
}

static inline void qf_buffer_add_number(struct qf_buffer *buffer, uint64_t number)
{
    size_t digits = qf_count_digits(number);
    for (char *place = qf_buffer_extend(buffer, digits); digits > 0; number /= 10) {
        place[--digits] = (char)('0' + number % 10);
    }
}

#endif
