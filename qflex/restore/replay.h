/* Runs a point's checkpoint on to the point, exactly as warming did. */
#ifndef QF_QFLEX_RESTORE_REPLAY_H
#define QF_QFLEX_RESTORE_REPLAY_H

#include "qflex/host/qemu-find.h"
#include "qflex/restore/ancestry.h"

/*
 * Fails unless each core has then run the instructions that the point records. On success,
 * `ancestry->state` is the guest's at the point.
 */
bool qf_replay(struct qf_ancestry *ancestry, const struct qf_qemu *qemu, struct qf_error *error);

#endif
