#include "uarch/a64/roles.h"

static bool matches(uint32_t word, uint32_t mask, uint32_t bits)
{
    return (word & mask) == bits;
}

static bool adds_register_m(uint32_t word, const struct qf_insn *insn)
{
    bool register_offset = matches(word, 0x3b200c00, 0x38200800);
    bool post_index = insn->flags & QF_INSN_STRUCTURE && insn->writeback != QF_REG_NO_RESULT;
    return (register_offset || post_index) && (word >> 16 & 31) != 31;
}

unsigned qf_a64_address_sources(uint32_t word, const struct qf_insn *insn)
{
    bool all_are = insn->memory_bytes == 0 || insn->flags & QF_INSN_ZERO_BLOCK;
    unsigned base = word >> 5 & 31, offset = adds_register_m(word, insn) ? word >> 16 & 31 : base;
    unsigned mask = 0;
    for (unsigned i = 0; i < insn->source_count; i++) {
        mask |= (unsigned)(all_are || insn->sources[i] == base || insn->sources[i] == offset) << i;
    }
    return mask;
}

unsigned qf_a64_multiplier_cycles(uint32_t word)
{
    bool wide = matches(word, 0xffe00000, 0x9b000000), high = matches(word, 0xff608000, 0x9b400000);
    return wide || high ? 3 : 1;
}

static enum qf_order barrier_order(uint32_t word)
{
    static const enum qf_order of_dmb[] = {QF_ORDER_ACCESSES, QF_ORDER_LOADS, QF_ORDER_STORES,
                                           QF_ORDER_ACCESSES};
    return word >> 5 & 1 ? of_dmb[word >> 8 & 3] : QF_ORDER_EVERYTHING;
}

enum qf_order qf_a64_order(uint32_t word, const struct qf_insn *insn)
{
    if (insn->insn_class == QF_CLASS_BARRIER) {
        return barrier_order(word);
    }
    bool isb = matches(word, 0xfffff0ff, 0xd50330df), ldapr = matches(word, 0x3ffffc00, 0x38bfc000);
    if (insn->insn_class == QF_CLASS_EXCEPTION || isb) {
        return QF_ORDER_FETCH;
    }
    return insn->flags & QF_INSN_ACQUIRE && !ldapr ? QF_ORDER_RELEASES : QF_ORDER_NONE;
}
