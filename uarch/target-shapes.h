/* A target's set-associative structures, each with the keys that shape it. */
#ifndef QF_UARCH_TARGET_SHAPES_H
#define QF_UARCH_TARGET_SHAPES_H

#include "uarch/target.h"

enum qf_structure {
    QF_STRUCTURE_L1I,
    QF_STRUCTURE_L1D,
    QF_STRUCTURE_L2,
    QF_STRUCTURE_ITLB,
    QF_STRUCTURE_DTLB,
    QF_STRUCTURE_STLB,
    QF_STRUCTURE_BTB,
    QF_STRUCTURES
};

struct qf_structure_shape {
    const char *size_key, *ways_key; /* whole keys; ways_key is NULL if it is fully associative */
    uint64_t entries, ways;
    bool whole; /* the size is a whole number of entries */
};

struct qf_structure_shape qf_structure_shape_of(const struct qf_target *target,
                                                enum qf_structure structure);

/* Rejects a shape without a power of two of sets. */
bool qf_structure_shape_check(struct qf_structure_shape shape, struct qf_error *error);

#endif
