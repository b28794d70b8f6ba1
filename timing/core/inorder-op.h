/* What the in-order core needs to know of most instructions, in 8 bytes. */
#ifndef QF_TIMING_CORE_INORDER_OP_H
#define QF_TIMING_CORE_INORDER_OP_H

#include "uarch/a64/decode.h"

enum qf_port {
    QF_PORT_NONE,
    QF_PORT_INTEGER,
    QF_PORT_MEMORY,
    QF_PORT_FP,
    QF_PORT_BRANCH,
    QF_PORT_KINDS
};

enum { QF_QUICK_SOURCES = 2 };

enum qf_inorder_form {
    /* Add an enum qf_port to each of these three. */
    QF_FORM_QUICK = 0, /* simple, with QF_QUICK_SOURCES at most, and no result but one of a cycle */
    QF_FORM_SIMPLE = QF_PORT_KINDS, /* it needs only operands and a port, and holds nothing back */
    QF_FORM_INTRICATE = 2 * QF_PORT_KINDS, /* only its struct qf_insn describes it */
    /* Neither of these orders other accesses. */
    QF_FORM_LOAD = 3 * QF_PORT_KINDS, /* with QF_QUICK_SOURCES at most */
    QF_FORM_STORE,
    QF_FORMS
};

/* The fields but the last are those of struct qf_insn. */
struct qf_inorder_op {
    uint8_t sources[3], results[2];
    uint8_t writeback, latency;
    uint8_t form; /* enum qf_inorder_form */
};

struct qf_inorder_op qf_inorder_op_of(const struct qf_insn *insn);

#endif
