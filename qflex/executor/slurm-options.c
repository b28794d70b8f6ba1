#include "qflex/executor/slurm-options.h"

#define KEY(field, kind, default, least, most, ...)                                                \
    {                                                                                              \
        .name = #field, .type = QF_KEY_##kind, .offset = offsetof(struct qf_slurm_options, field), \
        .fallback = (default), .min = (least), .max = (most), .help = __VA_ARGS__                  \
    }

static const struct qf_key rows[] = {
    KEY(partition, TEXT, "", NULL, NULL, "The partition of each job, if not the site's default"),
    KEY(account, TEXT, "", NULL, NULL, "The account that jobs are charged to, if not the default"),
};

const struct qf_keys qf_slurm_keys = {"slurm.", rows, G_N_ELEMENTS(rows)};
