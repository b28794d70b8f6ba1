/* The line that the host types on a guest's console, and workloads/qflex-shell.c runs. */
#ifndef QF_QFLEX_RESTORE_OPENING_H
#define QF_QFLEX_RESTORE_OPENING_H

#include <stdbool.h>

/* Empty frames that the line prints around its work. */
enum { QF_SESSION_OPENED = 'b', QF_SESSION_CLOSED = 'z' };

/* What to do in a guest that has booted idle. */
struct qf_shell_request {
    bool runs_setup;
    const char *command; /* or NULL; the relay's input must then start with it */
};

/* `request` is NULL for a restored guest. The caller frees the line, which has no line end. */
char *qf_session_opening(bool on_terminal, const struct qf_shell_request *request);

#endif
