/* Runs a saved guest with its console on our standard streams. docs/restore.md says how it acts. */
#ifndef QF_QFLEX_RESTORE_SESSION_H
#define QF_QFLEX_RESTORE_SESSION_H

#include "qflex/qemu/guest.h"

/*
 * On a terminal, gives the user the guest's shell until either ends the session. Otherwise runs the
 * commands on standard input, and fails if they end with a status other than 0.
 */
bool qf_session_run(const struct qf_qemu *qemu, const struct qf_schedule *schedule, int state,
                    bool has_shell, struct qf_error *error);

#endif
