/* The usual instructions, in a form that renaming reads with no loop and no branch. */
#ifndef QF_TIMING_BOOKED_UOP_H
#define QF_TIMING_BOOKED_UOP_H

#include "timing/core/ooo-uop.h"

enum qf_quick_form {
    QF_QUICK_NONE,    /* only `traits`, `registers` and `branch` hold: see its struct qf_ooo_uop */
    QF_QUICK_COMPUTE, /* it needs all its sources to issue */
    QF_QUICK_LOAD,    /* the first two sources are its address, and there are no others */
    QF_QUICK_STORE,   /* likewise, and the others are its data */
};

struct qf_quick_uop {
    uint8_t sources[4];   /* filled up with QF_REG_NO_SOURCE */
    uint8_t results[2];   /* and with QF_REG_NO_RESULT */
    uint8_t writeback;    /* likewise */
    uint8_t form;         /* enum qf_quick_form */
    uint32_t registers;   /* that its results take, as resources */
    uint8_t unit;         /* enum qf_unit_kind; QF_UNIT_ANY for one that does not issue */
    uint8_t latency;      /* 0 for one that does not issue */
    uint16_t traits : 13; /* enum qf_trait */
    uint16_t branch : 3;  /* enum qf_branch_kind */
};

struct qf_quick_uop qf_quick_uop_of(const struct qf_ooo_uop *uop);

#endif
