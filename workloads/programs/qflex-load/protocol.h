/*
 * What differs between protocols. Each one's answers are lines, with runs of bytes between them
 * whose length a line gives. So a protocol sees only whole lines, however the bytes arrive.
 */
#ifndef QF_LOAD_PROTOCOL_H
#define QF_LOAD_PROTOCOL_H

#include "workloads/programs/qflex-load/buffer.h"
#include "workloads/programs/qflex-load/options.h"

#define QF_PROTOCOL_NAMES "redis|memcached|http"
#define QF_KEY_PREFIX "key:"
#define QF_UNTIL_CLOSED UINT64_MAX

struct qf_question {
    uint32_t key;
    uint8_t path;
    bool is_write;
};

/* Each answer starts as zeros. */
struct qf_answer {
    unsigned state;  /* the protocol's own */
    uint64_t skip;   /* bytes to pass over before the next line, or QF_UNTIL_CLOSED */
    uint64_t length; /* of the value or body */
    bool has_length, is_chunked;
    bool is_complete; /* once `skip` is used up */
    bool is_miss;
    bool is_last; /* on this connection */
};

struct qf_protocol {
    const char *name;
    bool stores_values;
    bool may_hang_up; /* on an idle connection */
    void (*write)(struct qf_buffer *output, const struct qf_question *question,
                  const struct qf_options *options);
    /* `line` has lost its ending. Returns false if it is an error, or out of place. */
    bool (*read_line)(struct qf_answer *answer, const struct qf_question *question,
                      const char *line);
};

extern const struct qf_protocol qf_redis, qf_memcached, qf_http;

/* NULL if there is none. */
const struct qf_protocol *qf_protocol_find(const char *name);

/* Appends the size of the value to store and then the value, each with a line ending. */
void qf_add_value(struct qf_buffer *output, const struct qf_options *options);

/* These two return the rest of `text`, or NULL if it starts otherwise or is NULL itself. */
const char *qf_after_number(const char *text, unsigned base, uint64_t *number);

static inline const char *qf_after(const char *text, const char *start)
{
    return text && strncmp(text, start, strlen(start)) == 0 ? text + strlen(start) : NULL;
}

#endif
