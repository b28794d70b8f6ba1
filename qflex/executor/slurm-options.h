/* The slurm.* keys. */
#ifndef QF_QFLEX_EXECUTOR_SLURM_OPTIONS_H
#define QF_QFLEX_EXECUTOR_SLURM_OPTIONS_H

#include "base/keys.h"

struct qf_slurm_options {
    char *partition, *account;
};

extern const struct qf_keys qf_slurm_keys;

#endif
