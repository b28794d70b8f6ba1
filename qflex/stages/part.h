/* A worker's share of some work, as in --part=K/N. */
#ifndef QF_QFLEX_STAGES_PART_H
#define QF_QFLEX_STAGES_PART_H

#include <stdint.h>

#include "base/error.h"

struct qf_part {
    uint64_t first, step; /* K and N */
};

bool qf_part_parse(struct qf_part *part, const char *text, struct qf_error *error);

#endif
