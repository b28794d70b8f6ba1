/* What the parts of a predictor take and give when they work on many branches at once. */
#ifndef QF_UARCH_BRANCH_BRANCH_H
#define QF_UARCH_BRANCH_BRANCH_H

#include <stdint.h>

#include "uarch/a64/decode.h"
#include "uarch/byte-lanes.h"

enum qf_prediction {
    QF_PREDICTED,
    QF_PREDICTED_LATE, /* rightly taken, but only once it was decoded, as the BTB lacked it */
    QF_MISPREDICTED,   /* the wrong direction, or a wrong or missing indirect or return target */
};

/* A branch and its outcome, in 16 bytes. A virtual address has bits to spare at the top. */
struct qf_branch {
    uint64_t pc_and_kind; /* pc << 3 | enum qf_branch_kind */
    uint64_t next_pc;
};

static inline uint64_t qf_branch_pc(const struct qf_branch *branch)
{
    return (uint64_t)((int64_t)branch->pc_and_kind >> 3);
}

static inline enum qf_branch_kind qf_branch_kind(const struct qf_branch *branch)
{
    return branch->pc_and_kind % 8;
}

enum { QF_BRANCH_GROUP = 64, QF_GROUP_VECTORS = QF_BRANCH_GROUP / sizeof(qf_byte_lanes) };

/* Successive branches. In a set of them, branch i is bit i. */
struct qf_branch_group {
    const struct qf_branch *branches;
    unsigned count; /* from 1 to QF_BRANCH_GROUP */
    uint64_t conditional;
    uint64_t jumped;                         /* those that went anywhere but to pc + 4 */
    qf_byte_lanes low_pcs[QF_GROUP_VECTORS]; /* the low byte of each pc, then zeros */
};

static inline unsigned qf_first_branch(uint64_t set)
{
    return (unsigned)__builtin_ctzll(set);
}

#endif
