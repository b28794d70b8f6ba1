#include "functional-warm/operands.h"

static uint64_t signed_field(uint32_t word, unsigned low, unsigned bits)
{
    return (uint64_t)((int64_t)((uint64_t)word << (64 - low - bits)) >> (64 - bits));
}

static uint64_t register_offset(uint32_t word, const struct qf_registers *registers)
{
    enum { WIDE = 1 << 13, SIGNED = 1 << 15, SCALED = 1 << 12 };
    uint64_t offset = qf_operand(word >> 16, registers);
    if (!(word & WIDE)) {
        offset = word & SIGNED ? signed_field((uint32_t)offset, 0, 32) : (uint32_t)offset;
    }
    return word & SCALED ? offset * 8 : offset;
}

uint64_t qf_prefetch_address(uint32_t word, const struct qf_registers *registers, uint64_t pc)
{
    enum { NOT_LITERAL = 1 << 29, UNSIGNED_OFFSET = 1 << 24, REGISTER_OFFSET = 1 << 21 };
    if (!(word & NOT_LITERAL)) {
        return pc + signed_field(word, 5, 19) * 4;
    }
    uint64_t offset = word & UNSIGNED_OFFSET   ? (word >> 10) % 4096 * UINT64_C(8)
                      : word & REGISTER_OFFSET ? register_offset(word, registers)
                                               : signed_field(word, 12, 9);
    return qf_untagged(registers->x[(word >> 5) % 32] + offset);
}
