/* Names a checkpoint or a library by all that went into it, so that equal work gets equal names. */
#ifndef QF_FLEXPOINT_ID_H
#define QF_FLEXPOINT_ID_H

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

enum { QF_ID_DIGITS = 32 };

struct qf_id {
    char text[QF_ID_DIGITS + 1]; /* hexadecimal */
};

struct qf_id qf_id_of(const void *inputs, size_t size);

/* Returns whether `text` is an id. */
bool qf_id_parse(struct qf_id *id, const char *text);

static inline bool qf_id_equal(struct qf_id a, struct qf_id b)
{
    return strcmp(a.text, b.text) == 0;
}

#endif
