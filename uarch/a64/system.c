/*
 * Exceptions, hints, barriers and system registers. Any system register or maintenance operation
 * decodes, whether or not the N1 has it. Each takes one cycle here, which is too few for most.
 */
#include "uarch/a64/form.h"

enum { ZERO_BLOCK_BYTES = 64 };

static bool zero_block(uint32_t word, struct qf_insn *insn)
{
    (void)word;
    insn->memory_bytes = ZERO_BLOCK_BYTES;
    return true;
}

#define SERIALISING(bits, class_name, operands) \
    FORM(bits, class_name, 1, (operands), .flags = QF_INSN_SERIALISING)

/* clang-format off */
static const struct qf_a64_form forms[] = {
    SERIALISING("00000000 000 00000 ......", EXCEPTION, 0),                     /* UDF */
    SERIALISING("11010100 000 ..... ...... ..... 00001", EXCEPTION, 0),         /* SVC */
    SERIALISING("11010100 000 ..... ...... ..... 0001.", EXCEPTION, 0),         /* HVC, SMC */
    SERIALISING("11010100 001 ..... ...... ..... 00000", EXCEPTION, 0),         /* BRK */
    SERIALISING("11010100 010 ..... ...... ..... 00000", EXCEPTION, 0),         /* HLT */
    SERIALISING("11010110 100 11111 000000 11111 00000", EXCEPTION, FLAGS_OUT), /* ERET */

    /* WFE and WFI, then every other hint, those for pointer authentication and BTI too */
    FORM("11010101 000 00011 001000 0001. 11111", WAIT, 1, 0),
    FORM("11010101 000 00011 0010.. ..... 11111", NOP, 1, 0),

    FORM("11010101 000 00011 0011.. ..010 11111", SYSTEM, 1, 0),     /* CLREX */
    FORM("11010101 000 00011 0011.. ..10. 11111", BARRIER, 1, 0),    /* DSB, DMB */
    SERIALISING("11010101 000 00011 0011.. ..110 11111", SYSTEM, 0), /* ISB */

    /* MSR of an immediate */
    FORM("11010101 000 00011 0100.. ..11. 11111", SYSTEM, 1, 0),     /* DAIFSet, DAIFClr */
    SERIALISING("11010101 000 00000 010000 0.011 11111", SYSTEM, 0), /* UAO */
    SERIALISING("11010101 000 00000 010000 0.10. 11111", SYSTEM, 0), /* PAN, SPSel */
    SERIALISING("11010101 000 00011 010000 0.001 11111", SYSTEM, 0), /* SSBS */

    /* DC ZVA, then the rest of SYS (AT, DC, IC and TLBI), and SYSL */
    FORM("11010101 000 01011 011101 00001 .....", STORE, 1, XD_IN,
         .flags = QF_INSN_ZERO_BLOCK, .refine = zero_block),
    FORM("11010101 000 01... ......", SYSTEM, 1, XD_IN),
    FORM("11010101 001 01... ......", SYSTEM, 1, XD),

    /* MSR to the registers that do not change how later instructions run, then to the rest */
    FORM("11010101 000 11011 010000 10000 .....", SYSTEM, 1, XD_IN | FLAGS_OUT), /* NZCV */
    FORM("11010101 000 11011 010000 10001 .....", SYSTEM, 1, XD_IN), /* DAIF */
    FORM("11010101 000 11011 010001 00001 .....", SYSTEM, 1, XD_IN), /* FPSR */
    FORM("11010101 000 11000 010000 01000 .....", SYSTEM, 1, XD_IN), /* SP_EL0 */
    FORM("11010101 000 11000 010000 0000. .....", SYSTEM, 1, XD_IN), /* SPSR_EL1, ELR_EL1 */
    FORM("11010101 000 111.. 010000 0000. .....", SYSTEM, 1, XD_IN), /* those of EL2 and EL3 */
    FORM("11010101 000 11011 110100 0001. .....", SYSTEM, 1, XD_IN), /* TPIDR_EL0, TPIDRRO_EL0 */
    FORM("11010101 000 11000 110100 00100 .....", SYSTEM, 1, XD_IN), /* TPIDR_EL1 */
    FORM("11010101 000 111.0 110100 00010 .....", SYSTEM, 1, XD_IN), /* TPIDR_EL2, TPIDR_EL3 */
    SERIALISING("11010101 000 1.... ......", SYSTEM, XD_IN),

    /* MRS of NZCV, then of the rest */
    FORM("11010101 001 11011 010000 10000 .....", SYSTEM, 1, XD | FLAGS_IN),
    FORM("11010101 001 1.... ......", SYSTEM, 1, XD),
};
/* clang-format on */

const struct qf_a64_group qf_a64_system = GROUP(forms, NULL);
