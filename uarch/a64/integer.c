/* Data processing on the general registers, with immediate and with register operands. */
#include "uarch/a64/form.h"

/* A bit mask is a run of ones that is shorter than its element, of 2 to 64 bits. */
static bool bit_mask(uint32_t word, struct qf_insn *insn)
{
    (void)insn;
    unsigned code = (unsigned)bit_of(word, 22) << 6 | (bits_of(word, 15, 10) ^ 0x3f);
    return (code & (code - 1)) != 0;
}

/* An EXTR of one register is a rotation, which is cheaper. */
static bool extract(uint32_t word, struct qf_insn *insn)
{
    if (register_at(word, FIELD_N) == register_at(word, FIELD_M)) {
        insn->latency = 1;
    }
    return true;
}

/* clang-format off */
static const struct qf_a64_form forms[] = {
    FORM("...10000 ... ..... ......", INTEGER, 1, XD),                     /* ADR, ADRP */
    FORM("..010001 0.. ..... ......", INTEGER, 1, XD_SP | XN_SP),          /* ADD, SUB */
    FORM("..110001 0.. ..... ......", INTEGER, 1, XD | XN_SP | FLAGS_OUT), /* ADDS, SUBS */

    /* Logical, immediate */
    UNALLOCATED("0..10010 01. ..... ......"),
    FORM(".1110010 0.. ..... ......", INTEGER, 1, XDN | FLAGS_OUT, .refine = bit_mask),
    FORM("...10010 0.. ..... ......", INTEGER, 1, XD_SP | XN, .refine = bit_mask),

    /* Move wide */
    UNALLOCATED("0..10010 11. ..... ......"),
    FORM("..010010 1.. ..... ......", INTEGER, 1, XD),         /* MOVN, MOVZ */
    FORM(".1110010 1.. ..... ......", INTEGER, 1, XD | XD_IN), /* MOVK */

    /* Bit fields, with 32 bits and then 64 */
    FORM("0.010011 000 ..... 0.....", INTEGER, 1, XDN),                     /* SBFM, UBFM */
    FORM("1.010011 01. ..... ......", INTEGER, 1, XDN),
    FORM("00110011 000 ..... 0.....", INTEGER, 2, XDN | XD_IN),             /* BFM */
    FORM("10110011 01. ..... ......", INTEGER, 2, XDN | XD_IN),
    FORM("00010011 100 ..... 0.....", INTEGER, 3, XDNM, .refine = extract), /* EXTR */
    FORM("10010011 110 ..... ......", INTEGER, 3, XDNM, .refine = extract),

    /* Logical, shifted register */
    UNALLOCATED("0..01010 ... ..... 1....."),
    FORM(".1101010 ... ..... 000000", INTEGER, 1, XDNM | FLAGS_OUT), /* ANDS, BICS */
    FORM(".1101010 ... ..... ......", INTEGER, 2, XDNM | FLAGS_OUT),
    FORM("...01010 ... ..... ......", INTEGER, 1, XDNM),

    /* Add and subtract, shifted register: a left shift of up to 4 is free */
    UNALLOCATED("0..01011 ..0 ..... 1....."),
    UNALLOCATED("...01011 110 ..... ......"),
    FORM("..001011 000 ..... 0000..", INTEGER, 1, XDNM),
    FORM("..001011 000 ..... 000100", INTEGER, 1, XDNM),
    FORM("..001011 ..0 ..... ......", INTEGER, 2, XDNM),
    FORM("..101011 000 ..... 0000..", INTEGER, 1, XDNM | FLAGS_OUT),
    FORM("..101011 000 ..... 000100", INTEGER, 1, XDNM | FLAGS_OUT),
    FORM("..101011 ..0 ..... ......", INTEGER, 2, XDNM | FLAGS_OUT),

    /* Add and subtract, extended register, shifted by at most 4 */
    UNALLOCATED("...01011 001 ..... ...101"),
    UNALLOCATED("...01011 001 ..... ...11."),
    FORM("..001011 001 ..... ......", INTEGER, 2, XD_SP | XN_SP | XM),
    FORM("..101011 001 ..... ......", INTEGER, 2, XD | XN_SP | XM | FLAGS_OUT),

    /* ADC and SBC, ADCS and SBCS, CCMN and CCMP, CSEL and its like */
    FORM("..011010 000 ..... 000000", INTEGER, 1, XDNM | FLAGS_IN),
    FORM("..111010 000 ..... 000000", INTEGER, 1, XDNM | FLAGS_IN | FLAGS_OUT),
    FORM("..111010 010 ..... ....00 ..... 0....", INTEGER, 1, XN | XM | FLAGS_IN | FLAGS_OUT),
    FORM("..111010 010 ..... ....10 ..... 0....", INTEGER, 1, XN | FLAGS_IN | FLAGS_OUT),
    FORM("..011010 100 ..... ....0.", INTEGER, 1, XDNM | FLAGS_IN),

    /* Two sources. Division always takes its longest time, so small quotients are too slow. */
    FORM("00011010 110 ..... 00001.", DIVIDE, 12, XDNM),
    FORM("10011010 110 ..... 00001.", DIVIDE, 20, XDNM),
    FORM(".0011010 110 ..... 0010..", INTEGER, 1, XDNM),  /* LSLV, LSRV, ASRV, RORV */
    FORM("00011010 110 ..... 010.0.", MULTIPLY, 2, XDNM), /* CRC32B, CRC32H */
    FORM("00011010 110 ..... 010.10", MULTIPLY, 2, XDNM), /* CRC32W */
    FORM("10011010 110 ..... 010.11", MULTIPLY, 2, XDNM), /* CRC32X */

    /* One source */
    UNALLOCATED("01011010 110 00000 000011"),
    FORM(".1011010 110 00000 0000..", INTEGER, 1, XDN), /* RBIT, REV16, REV32, REV */
    FORM(".1011010 110 00000 00010.", INTEGER, 1, XDN), /* CLZ, CLS */

    /* Three sources */
    FORM("00011011 000 ..... ......", MULTIPLY, 2, XDNM | XA), /* MADD, MSUB */
    FORM("10011011 000 ..... ......", MULTIPLY, 4, XDNM | XA),
    FORM("10011011 .01 ..... ......", MULTIPLY, 2, XDNM | XA), /* SMADDL and its like */
    FORM("10011011 .10 ..... 0.....", MULTIPLY, 5, XDNM),      /* SMULH, UMULH */
};
/* clang-format on */

const struct qf_a64_group qf_a64_integer = GROUP(forms, NULL);
