/* Commands to QEMU's monitor, over a connected socket. */
#ifndef QF_QFLEX_QEMU_QMP_H
#define QF_QFLEX_QEMU_QMP_H

#include "base/error.h"

/* Each of these waits for as long as QEMU makes headway, and fails if it goes away. */

bool qf_qmp_greet(int socket, struct qf_error *error);

/* Waits until the guest is paused, as it is once stopped by the plugin or loaded from a state. */
bool qf_qmp_await_pause(int socket, struct qf_error *error);
bool qf_qmp_continue(int socket, struct qf_error *error);

/* Migrates the paused guest to `uri`, and waits until that is done. */
bool qf_qmp_save(int socket, const char *uri, struct qf_error *error);

#endif
