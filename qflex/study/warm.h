/* The second stage, in this process: restore the checkpoint, warm, and write a library of points.
 */
#ifndef QF_QFLEX_STUDY_WARM_H
#define QF_QFLEX_STUDY_WARM_H

#include "qflex/qemu/guest.h"
#include "qflex/stages/layout.h"

/* `points` are those at equal intervals. Any that `run` has added between them stay. */
struct qf_library_size {
    uint64_t points, window_cycles;
};

/* The recipe's own size, or that of the study's library if `run` enlarged it for this recipe. */
struct qf_library_size qf_warm_first_size(const struct qf_study *study,
                                          const struct qf_recipe *recipe, struct qf_id checkpoint);

/* The plugin's job for such a library. */
bool qf_warm_job(struct qf_job *job, const struct qf_recipe *recipe, struct qf_id checkpoint,
                 struct qf_library_size size, const char *folder, struct qf_error *error);

/* Keeps the study's library if it is this very one. Release `library` whether or not this succeeds.
 */
bool qf_warm(struct qf_library *library, const struct qf_study *study,
             const struct qf_recipe *recipe, const struct qf_qemu *qemu, struct qf_id checkpoint,
             struct qf_library_size size, struct qf_error *error);

/* The same for a layout that is arranged: whatever is missing, one epoch after another. */
bool qf_warm_here(struct qf_library *library, const struct qf_layout *layout,
                  const struct qf_qemu *qemu, struct qf_error *error);

#endif
