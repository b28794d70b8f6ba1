/* Plain loads and stores of one register or a pair, and prefetches. */
#include "uarch/a64/form.h"

enum addressing { OFFSET, INDEXED, UNPRIVILEGED, REGISTER_OFFSET, NO_ADDRESSING };

static enum addressing addressing_of(uint32_t word)
{
    static const enum addressing of_immediate[] = {OFFSET, INDEXED, UNPRIVILEGED, INDEXED};
    if (bit_of(word, 24)) {
        return OFFSET;
    }
    if (!bit_of(word, 21)) {
        return of_immediate[bits_of(word, 11, 10)];
    }
    /* The offset register is never extended from a byte or a halfword. */
    return bits_of(word, 11, 10) == 2 && bit_of(word, 14) ? REGISTER_OFFSET : NO_ADDRESSING;
}

/* Adds the registers of the address beyond its base, and returns how it is formed. */
static enum addressing add_address(uint32_t word, struct qf_insn *insn)
{
    enum addressing addressing = addressing_of(word);
    if (addressing == INDEXED) {
        insn->writeback = (uint8_t)register_at(word, FIELD_N);
    } else if (addressing == REGISTER_OFFSET) {
        qf_a64_add_source(insn, x_or_zero(register_at(word, FIELD_M)));
    }
    return addressing;
}

static bool general(uint32_t word, struct qf_insn *insn)
{
    insn->memory_bytes = (uint8_t)(1 << bits_of(word, 31, 30));
    return add_address(word, insn) != NO_ADDRESSING;
}

static bool vector(uint32_t word, struct qf_insn *insn)
{
    insn->flags = QF_INSN_VECTOR;
    insn->memory_bytes = (uint8_t)(bit_of(word, 23) ? 16 : 1 << bits_of(word, 31, 30));
    enum addressing addressing = add_address(word, insn);
    /* Scaling an offset by 2 or 16 takes a cycle of its own. */
    if (insn->insn_class == QF_CLASS_LOAD && addressing == REGISTER_OFFSET && bit_of(word, 12) &&
        (insn->memory_bytes == 2 || insn->memory_bytes == 16)) {
        insn->latency++;
    }
    return addressing != NO_ADDRESSING && addressing != UNPRIVILEGED;
}

static bool prefetch(uint32_t word, struct qf_insn *insn)
{
    enum addressing addressing = add_address(word, insn);
    return addressing == OFFSET || addressing == REGISTER_OFFSET;
}

/* Of each register of a literal load or a pair. */
static unsigned register_bytes(uint32_t word, struct qf_insn *insn, unsigned general_wide_bit)
{
    if (bit_of(word, 26)) {
        insn->flags |= QF_INSN_VECTOR;
        return 4U << bits_of(word, 31, 30);
    }
    return bit_of(word, general_wide_bit) ? 8 : 4;
}

static bool literal(uint32_t word, struct qf_insn *insn)
{
    insn->memory_bytes = (uint8_t)register_bytes(word, insn, 30);
    return true;
}

static bool pair(uint32_t word, struct qf_insn *insn)
{
    insn->flags = QF_INSN_PAIR;
    insn->memory_bytes = (uint8_t)(2 * register_bytes(word, insn, 31));
    if (bit_of(word, 23)) {
        insn->writeback = (uint8_t)register_at(word, FIELD_N);
    }
    return true;
}

#define ACCESS(bits, class_name, cycles, operands, function) \
    FORM(bits, class_name, cycles, XN_SP | (operands), .refine = (function))

/* clang-format off */
static const struct qf_a64_form forms[] = {
    /* Relative to the program counter */
    FORM("11011000 ... ..... ......", PREFETCH, 1, 0),
    FORM("..011000 ... ..... ......", LOAD, 0, XD, .refine = literal),
    UNALLOCATED("11011100 ... ..... ......"),
    FORM("..011100 ... ..... ......", LOAD, 1, VD, .refine = literal),

    /* Pairs, non-temporal or not */
    ACCESS(".010100. .0. ..... ......", STORE, 1, XD_IN | XA, pair),
    ACCESS(".010100. .1. ..... ......", LOAD, 0, XD | XA_OUT, pair),
    UNALLOCATED("01101000 0.. ..... ......"),
    ACCESS("0110100. .1. ..... ......", LOAD, 1, XD | XA_OUT, pair), /* LDPSW */
    UNALLOCATED("1110110. ... ..... ......"),
    ACCESS("..10110. .0. ..... ......", STORE, 1, VD_IN | VA, pair),
    ACCESS("0.10110. .1. ..... ......", LOAD, 1, VD | VA_OUT, pair),
    ACCESS("1010110. .1. ..... ......", LOAD, 3, VD | VA_OUT, pair),

    /* One general register: STR, LDR, LDRSB and LDRSH, LDRSW, PRFM */
    ACCESS("..11100. 00. ..... ......", STORE, 1, XD_IN, general),
    ACCESS("..11100. 01. ..... ......", LOAD, 0, XD, general),
    ACCESS("0.11100. 1.. ..... ......", LOAD, 0, XD, general),
    ACCESS("1011100. 10. ..... ......", LOAD, 0, XD, general),
    ACCESS("1111100. 10. ..... ......", PREFETCH, 1, 0, prefetch),

    /* One FP or SIMD register, of up to 8 bytes and then of 16 */
    ACCESS("..11110. 00. ..... ......", STORE, 1, VD_IN, vector),
    ACCESS("..11110. 01. ..... ......", LOAD, 1, VD, vector),
    ACCESS("0011110. 10. ..... ......", STORE, 1, VD_IN, vector),
    ACCESS("0011110. 11. ..... ......", LOAD, 1, VD, vector),
};
/* clang-format on */

const struct qf_a64_group qf_a64_load_store = GROUP(forms, NULL);
