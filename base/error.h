/*
 * Errors. A function that can fail returns false (or NULL) and fills in a qf_error; only the
 * program's main prints it. The message says what is wrong and where, the hint what to do.
 * Neither ends in a full stop.
 */
#ifndef QF_BASE_ERROR_H
#define QF_BASE_ERROR_H

#include <stdbool.h>

/* The values are qflex's exit statuses. */
enum qf_status {
    QF_OK = 0,
    QF_FAILED = 1,    /* the run failed, or stored data is damaged */
    QF_BAD_INPUT = 2, /* wrong usage or input */
    QF_UNMET = 3,     /* results are written, but a precision or a gate was not met */
};

struct qf_error {
    enum qf_status status;
    char message[4096];
    char hint[1024]; /* may be empty */
};

#define QF_PRINTF(position) __attribute__((format(printf, position, (position) + 1)))

/*
 * Puts '?' for each byte of a code that a terminal would obey, but for tabs and line feeds.
 * Messages quote other people's files, so the functions below do this to all that they are given.
 */
void qf_make_printable(char *text);

/* Replaces the status and message, and clears the hint. */
void qf_error_set(struct qf_error *error, enum qf_status status, const char *format, ...)
    QF_PRINTF(3);
void qf_error_set_hint(struct qf_error *error, const char *format, ...) QF_PRINTF(2);
/* Puts "TEXT: " before the message. */
void qf_error_add_context(struct qf_error *error, const char *format, ...) QF_PRINTF(2);

static inline bool qf_error_false(void)
{
    return false;
}

/* Each is false, so that a caller can write `return qf_fail(error, ...)`. */
#define qf_fail(error, ...) (qf_error_set(error, QF_FAILED, __VA_ARGS__), qf_error_false())
#define qf_reject(error, ...) (qf_error_set(error, QF_BAD_INPUT, __VA_ARGS__), qf_error_false())
#define qf_hint(error, ...) (qf_error_set_hint(error, __VA_ARGS__), qf_error_false())
#define qf_context(error, ...) (qf_error_add_context(error, __VA_ARGS__), qf_error_false())

/* For a broken invariant of our own, never for bad input. */
_Noreturn void qf_bug(const char *format, ...) QF_PRINTF(1);

#endif
