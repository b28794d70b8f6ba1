/* The operands of the few instructions whose effects QEMU does not report. */
#ifndef QF_FUNCTIONAL_WARM_OPERANDS_H
#define QF_FUNCTIONAL_WARM_OPERANDS_H

#include "functional-warm/qemu-internals.h"

/* The value of the register in bits 4:0, where 31 is the zero register. */
static inline uint64_t qf_operand(uint32_t word, const struct qf_registers *registers)
{
    return word % 32 == 31 ? 0 : registers->x[word % 32];
}

/* An address with its top byte ignored, as Linux has it. */
static inline uint64_t qf_untagged(uint64_t vaddr)
{
    return (uint64_t)((int64_t)(vaddr << 8) >> 8);
}

static inline bool qf_is_system_call(uint32_t word)
{
    return (word & 0xffe0001f) == 0xd4000001; /* SVC */
}

/* For PRFM and PRFUM. Only PLD and PST act on the L1D; every level named is taken as the first. */
static inline bool qf_prefetch_is_for_data(uint32_t word)
{
    return !(word & 8);
}

static inline bool qf_prefetch_is_for_store(uint32_t word)
{
    return word & 16;
}

uint64_t qf_prefetch_address(uint32_t word, const struct qf_registers *registers, uint64_t pc);

#endif
