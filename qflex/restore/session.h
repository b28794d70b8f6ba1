/* Runs a guest with its console on our standard streams. docs/restore.md says how it acts. */
#ifndef QF_QFLEX_RESTORE_SESSION_H
#define QF_QFLEX_RESTORE_SESSION_H

#include "qflex/qemu/guest.h"
#include "qflex/restore/opening.h"

/*
 * On a terminal, gives the user the guest's shell until either ends the session. Otherwise runs the
 * commands on standard input, and fails if they end with a status other than 0.
 */
bool qf_session_run(const struct qf_qemu *qemu, const struct qf_schedule *schedule, int state,
                    bool has_shell, struct qf_error *error);

/*
 * The same in a plain guest (see struct qf_launch), booted from an idle image. If the commands
 * fail, the error's status is theirs.
 */
bool qf_session_boot(const struct qf_qemu *qemu, const struct qf_schedule *schedule,
                     const struct qf_image *image, const struct qf_shell_request *request,
                     struct qf_error *error);

/* Call it first, or one of our own files would take a closed stream's number, and be read. */
bool qf_session_check_streams(struct qf_error *error);

#endif
