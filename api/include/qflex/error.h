/*
 * How qflex's C libraries fail. A function that can fail returns false or NULL, and fills in its
 * last argument unless that is NULL. None prints anything. Running out of memory aborts.
 */
#ifndef QFLEX_ERROR_H
#define QFLEX_ERROR_H

/* The values are the exit statuses of the qflex program. */
enum qflex_status {
    QFLEX_FAILED = 1, /* stored data is damaged, say */
    QFLEX_BAD_INPUT = 2
};

struct qflex_error {
    enum qflex_status status;
    char message[4096]; /* what is wrong, and where */
    char hint[1024];    /* what to do; it may be empty */
};

#endif
