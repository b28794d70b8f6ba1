/* The slurm.* keys, and the options of sbatch that they stand for. */
#ifndef QF_QFLEX_EXECUTOR_SLURM_OPTIONS_H
#define QF_QFLEX_EXECUTOR_SLURM_OPTIONS_H

#include "base/keys.h"

struct qf_slurm_options {
    char *partition, *account;
    uint64_t memory_bytes; /* 0 for each batch's own estimate */
    double time_seconds;   /* 0 for the partition's default */
    char **options;
    uint64_t points_per_job, retries;
    double file_wait_seconds, controller_wait_seconds;
};

extern const struct qf_keys qf_slurm_keys;

/* Refuses an entry of slurm.options that is no option, or that would take the jobs from us. */
bool qf_slurm_options_check(const struct qf_slurm_options *options, struct qf_error *error);

/* Adds what the keys ask of sbatch, for a job that should need `estimate_bytes` of memory. */
void qf_slurm_options_add(const struct qf_slurm_options *options, uint64_t estimate_bytes,
                          GPtrArray *arguments);

#endif
