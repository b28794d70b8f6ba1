/* Accesses that synchronise: exclusives, acquiring loads, releasing stores and the atomics. */
#include "uarch/a64/form.h"

static bool sized(uint32_t word, struct qf_insn *insn)
{
    if (insn->flags & QF_INSN_PAIR) {
        insn->memory_bytes = bit_of(word, 30) ? 16 : 8;
    } else {
        insn->memory_bytes = (uint8_t)(1 << bits_of(word, 31, 30));
    }
    return true;
}

static void add_ordering(struct qf_insn *insn, bool acquires, bool releases)
{
    insn->flags |= (acquires ? QF_INSN_ACQUIRE : 0) | (releases ? QF_INSN_RELEASE : 0);
}

static bool exclusive(uint32_t word, struct qf_insn *insn)
{
    bool ordered = bit_of(word, 15), loads = bit_of(word, 22);
    insn->flags |= QF_INSN_EXCLUSIVE;
    add_ordering(insn, ordered && loads, ordered && !loads);
    return sized(word, insn);
}

static bool compare_and_swap(uint32_t word, struct qf_insn *insn)
{
    add_ordering(insn, bit_of(word, 22), bit_of(word, 15));
    if (insn->flags & QF_INSN_PAIR) {
        unsigned second_compared = x_or_zero(register_at(word, FIELD_M) + 1);
        qf_a64_add_source(insn, second_compared);
        qf_a64_add_source(insn, x_or_zero(register_at(word, FIELD_D) + 1));
        qf_a64_add_result(insn, second_compared);
    }
    return sized(word, insn);
}

/* The architecture drops the acquire when the value read goes to the zero register. */
static bool read_modify_write(uint32_t word, struct qf_insn *insn)
{
    add_ordering(insn, bit_of(word, 23) && insn->result_count > 0, bit_of(word, 22));
    return sized(word, insn);
}

#define ACCESS(bits, class_name, cycles, operands, flag_bits, function) \
    FORM(bits, class_name, cycles, XN_SP | (operands), .flags = (flag_bits), .refine = (function))

/* clang-format off */
static const struct qf_a64_form forms[] = {
    /* STXR, LDXR, STXP and LDXP, ordered or not. A store's status goes to Rs. */
    ACCESS("..001000 000 ..... ......", STORE, 1, XD_IN | XM_OUT, 0, exclusive),
    ACCESS("..001000 010 ..... ......", LOAD, 0, XD, 0, exclusive),
    ACCESS("1.001000 001 ..... ......", STORE, 1, XD_IN | XA | XM_OUT, QF_INSN_PAIR, exclusive),
    ACCESS("1.001000 011 ..... ......", LOAD, 0, XD | XA_OUT, QF_INSN_PAIR, exclusive),

    /* STLR and STLLR, LDAR and LDLAR, LDAPR */
    ACCESS("..001000 100 ..... ......", STORE, 1, XD_IN, QF_INSN_RELEASE, sized),
    ACCESS("..001000 110 ..... ......", LOAD, 0, XD, QF_INSN_ACQUIRE, sized),
    ACCESS("..111000 101 11111 110000", LOAD, 0, XD, QF_INSN_ACQUIRE, sized),

    /* CAS, and CASP, whose pairs start at even registers */
    ACCESS("..001000 1.1 ..... .11111", ATOMIC, 0, XM | XD_IN | XM_OUT, 0, compare_and_swap),
    ACCESS("0.001000 0.1 ....0 .11111 ..... ....0", ATOMIC, 0, XM | XD_IN | XM_OUT, QF_INSN_PAIR,
           compare_and_swap),

    /* LDADD and its like, then SWP */
    ACCESS("..111000 ..1 ..... 0...00", ATOMIC, 0, XM | XD, 0, read_modify_write),
    ACCESS("..111000 ..1 ..... 100000", ATOMIC, 0, XM | XD, 0, read_modify_write),
};
/* clang-format on */

const struct qf_a64_group qf_a64_atomic = GROUP(forms, NULL);
