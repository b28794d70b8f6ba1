/* The first stage: boot the guest, and take a checkpoint when its workload is ready. */
#ifndef QF_QFLEX_STUDY_PREPARE_H
#define QF_QFLEX_STUDY_PREPARE_H

#include "qflex/qemu/guest.h"
#include "qflex/study/folder.h"

/* Keeps the study's checkpoint if it came from the same guest and schedule. Gives its id. */
bool qf_prepare(const struct qf_study *study, const struct qf_recipe *recipe,
                const struct qf_qemu *qemu, const struct qf_image *image, struct qf_id *id,
                struct qf_error *error);

/* That id alone. */
struct qf_id qf_prepare_id(const struct qf_recipe *recipe, const struct qf_qemu *qemu,
                           const struct qf_image *image);

/* Boots a launch, adds what the boot took to `checkpoint`, and writes that to `path`. */
bool qf_boot_to_checkpoint(const struct qf_launch *launch, double timeout_seconds,
                           struct qf_checkpoint *checkpoint, const char *path,
                           struct qf_error *error);

#endif
