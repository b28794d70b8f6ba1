/*
 * The checkpoints that epochs start from. Each is made by restoring the one before it and running
 * on with no warming, so it is the same however often the work was interrupted.
 */
#ifndef QF_QFLEX_STAGES_FORWARD_H
#define QF_QFLEX_STAGES_FORWARD_H

#include "qflex/qemu/guest.h"
#include "qflex/stages/layout.h"

/* Makes those that are missing, up to epoch `last`'s. Others may be doing the same. */
bool qf_forward(const struct qf_layout *layout, uint64_t last, const struct qf_qemu *qemu,
                struct qf_error *error);

/* Removes the epoch's checkpoint unless it is this layout's. From then on, one that exists is. */
bool qf_forward_remove_stale(const struct qf_layout *layout, uint64_t epoch,
                             struct qf_error *error);

bool qf_forward_has_reached(const struct qf_layout *layout, uint64_t epoch);

/* The id of the epoch's checkpoint. */
struct qf_id qf_forward_id(const struct qf_layout *layout, uint64_t epoch);

/*
 * Reads that checkpoint into `launch->state`, which the caller closes if this succeeds, and checks
 * that it suits the layout and the launch's QEMU. Release `checkpoint` in any case.
 */
bool qf_forward_restore(struct qf_checkpoint *checkpoint, struct qf_launch *launch,
                        const struct qf_layout *layout, uint64_t epoch, struct qf_error *error);

#endif
