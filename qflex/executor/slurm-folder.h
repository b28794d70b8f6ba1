/*
 * What Slurm's executor keeps in a study's jobs/. A run has a random name, which its jobs bear, and
 * a folder of that name, made before the first job is submitted and removed once the last has gone.
 * So a folder that is left tells of jobs that may live on.
 */
#ifndef QF_QFLEX_EXECUTOR_SLURM_FOLDER_H
#define QF_QFLEX_EXECUTOR_SLURM_FOLDER_H

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

struct qf_slurm_folder {
    char *name;
    char *study, *jobs, *path; /* absolute */
};

/* Release it whether or not this succeeds. */
bool qf_slurm_folder_make(struct qf_slurm_folder *folder, const char *study, size_t batches,
                          struct qf_error *error);
void qf_slurm_folder_release(struct qf_slurm_folder *folder);

/* Once no job is left. Only the logs that were kept stay. */
bool qf_slurm_folder_remove(const struct qf_slurm_folder *folder, struct qf_error *error);

/* Where scripts/slurm-job writes a task's log. The caller frees it. */
char *qf_slurm_folder_log(const struct qf_slurm_folder *folder, const char *batch, size_t task,
                          uint32_t job);

/* Moves a log to jobs/ itself. Returns its new path for the caller to free, or NULL for no log. */
char *qf_slurm_folder_keep_log(const struct qf_slurm_folder *folder, const char *log);

/* Lists the study's folders, which makes an NFS client look again at what other hosts wrote. */
void qf_slurm_folder_refresh(const struct qf_slurm_folder *folder);

/* As qf_executor_end_orphans. */
bool qf_slurm_end_orphans(const char *study, struct qf_error *error);

#endif
