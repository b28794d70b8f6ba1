/* A child process that cannot outlive qflex, however qflex ends. */
#ifndef QF_QFLEX_HOST_CHILD_H
#define QF_QFLEX_HOST_CHILD_H

#include <glib.h>

#include "base/error.h"

/* The descriptors that a child inherits get these numbers and the following ones. */
enum { QF_CHILD_FIRST_DESCRIPTOR = 3 };

/* A child's environment gets this variable with this value, unless it has it already. */
#define QF_HEAP_VARIABLE "GLIBC_TUNABLES"
extern const char qf_child_heap_tuning[];

struct qf_child {
    GPid pid; /* 0 if there is none */
    int log;  /* a file in memory with its standard output and error */
};

/* `environment` may be NULL for ours. Stop the child whether or not this succeeds. */
bool qf_child_start(struct qf_child *child, char **argv, char **environment, const int *descriptors,
                    size_t count, struct qf_error *error);

/*
 * Waits for its end. Returns NULL if it exited with status 0, or else how it ended and the end of
 * its log, for the caller to free.
 */
char *qf_child_wait(struct qf_child *child);

/* Does not wait. If it has ended, releases its id and gives its status as waitpid does. */
bool qf_child_poll(struct qf_child *child, int *status);

/* Kills it if it still runs, and releases it. */
void qf_child_stop(struct qf_child *child);

/* Up to the last `most_bytes` of an open file, as valid UTF-8 with control codes removed. */
char *qf_log_end(int descriptor, size_t most_bytes);

/* The last lines of an open file, indented, each after a line end, with control codes removed. */
char *qf_log_tail(int descriptor, unsigned lines);

#endif
