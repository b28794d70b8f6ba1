/* Branches, direct and through a register. */
#include "uarch/a64/form.h"

/* The field is a signed count of instructions. */
static bool set_offset(struct qf_insn *insn, uint32_t word, unsigned high, unsigned low)
{
    int32_t sign = INT32_C(1) << (high - low);
    insn->branch_offset = (((int32_t)bits_of(word, high, low) ^ sign) - sign) * 4;
    return true;
}

static bool offset_26(uint32_t word, struct qf_insn *insn)
{
    return set_offset(insn, word, 25, 0);
}

static bool offset_19(uint32_t word, struct qf_insn *insn)
{
    return set_offset(insn, word, 23, 5);
}

static bool offset_14(uint32_t word, struct qf_insn *insn)
{
    return set_offset(insn, word, 18, 5);
}

#define BRANCH_FORM(bits, kind, operands, offset) \
    FORM(bits, BRANCH, 1, (operands), .branch = QF_BRANCH_##kind, .refine = (offset))

/* clang-format off */
static const struct qf_a64_form forms[] = {
    BRANCH_FORM("000101.. ... ..... ......", JUMP, 0, offset_26),
    BRANCH_FORM("100101.. ... ..... ......", CALL, LINK_OUT, offset_26),
    BRANCH_FORM("01010100 ... ..... ...... ..... 0....", CONDITIONAL, FLAGS_IN, offset_19),
    BRANCH_FORM(".011010. ... ..... ......", CONDITIONAL, XD_IN, offset_19), /* CBZ, CBNZ */
    BRANCH_FORM(".011011. ... ..... ......", CONDITIONAL, XD_IN, offset_14), /* TBZ, TBNZ */
    BRANCH_FORM("11010110 000 11111 000000 ..... 00000", INDIRECT_JUMP, XN, NULL),
    BRANCH_FORM("11010110 001 11111 000000 ..... 00000", INDIRECT_CALL, XN | LINK_OUT, NULL),
    BRANCH_FORM("11010110 010 11111 000000 ..... 00000", RETURN, XN, NULL),
};
/* clang-format on */

const struct qf_a64_group qf_a64_branch = GROUP(forms, NULL);
