/* What an out-of-order core needs to know of an instruction, beyond struct qf_insn. */
#ifndef QF_UARCH_A64_ROLES_H
#define QF_UARCH_A64_ROLES_H

#include "uarch/a64/decode.h"

/* Bit i is set if source i is part of the address. The other sources of an access are its data. */
unsigned qf_a64_address_sources(uint32_t word, const struct qf_insn *insn);

/* For how long a multiply keeps others from its multiplier, as in LLVM's Neoverse N1. Otherwise 1.
 */
unsigned qf_a64_multiplier_cycles(uint32_t word);

enum qf_order {
    QF_ORDER_NONE,
    QF_ORDER_STORES,     /* DMB ST */
    QF_ORDER_LOADS,      /* DMB LD */
    QF_ORDER_ACCESSES,   /* any other DMB */
    QF_ORDER_EVERYTHING, /* DSB */
    QF_ORDER_FETCH,      /* ISB, and what enters or leaves a handler */
    QF_ORDER_RELEASES,   /* an acquire that follows older releases, as all but LDAPR do */
};

enum qf_order qf_a64_order(uint32_t word, const struct qf_insn *insn);

#endif
