/*
 * SIMD integer arithmetic, vector and scalar. Where bit 29 is free, a comment names only one of
 * the two instructions that it chooses between.
 */
#include "uarch/a64/form.h"

static enum qf_a64_size element_size(uint32_t word)
{
    return bits_of(word, 23, 22);
}

/* The multiplier takes 64 bits of results at a time. */
static bool multiply(uint32_t word, struct qf_insn *insn)
{
    insn->latency = (uint8_t)(insn->latency + is_quad(word));
    return true;
}

#define ROW(bits, cycles, shapes, operands) SHAPED(bits, SIMD, cycles, shapes, (operands))
#define MULTIPLY(bits, cycles, shapes, operands) \
    SHAPED(bits, SIMD, cycles, shapes, (operands), .refine = multiply)

/* clang-format off */
static const struct qf_a64_form forms[] = {
    /* Three registers of the same shape */
    ROW("0..01110 ..1 ..... 000.01", 2, V_BHS, VDNM),                     /* SHADD, SRHADD */
    ROW("0..01110 ..1 ..... 001001", 2, V_BHS, VDNM),                     /* SHSUB */
    ROW("0...1110 ..1 ..... 00.011", 2, V_ALL | S_ALL, VDNM),             /* SQADD, SQSUB */
    ROW("0.001110 ..1 ..... 000111", 2, 0, VDNM),                         /* AND, BIC, ORR, ORN */
    ROW("0.101110 001 ..... 000111", 2, 0, VDNM),                         /* EOR */
    ROW("0.101110 ..1 ..... 000111", 2, 0, VDNM | VD_IN),                 /* BSL, BIT, BIF */
    ROW("0...1110 ..1 ..... 0011.1", 2, V_ALL | S_D, VDNM),               /* CMGT, CMGE */
    ROW("0...1110 ..1 ..... 010001", 2, V_ALL | S_D, VDNM),               /* SSHL */
    ROW("0...1110 ..1 ..... 010101", 4, V_ALL | S_D, VDNM),               /* SRSHL */
    ROW("0...1110 ..1 ..... 010.11", 4, V_ALL | S_ALL, VDNM),             /* SQSHL, SQRSHL */
    ROW("0..01110 ..1 ..... 011111", 4, V_BHS, VDNM | VD_IN),             /* SABA */
    ROW("0..01110 ..1 ..... 011..1", 2, V_BHS, VDNM),                     /* SMAX, SMIN, SABD */
    ROW("0...1110 ..1 ..... 1000.1", 2, V_ALL | S_D, VDNM),               /* ADD, CMTST */
    ROW("0..01110 ..1 ..... 1010.1", 2, V_BHS, VDNM),                     /* SMAXP, SMINP */
    ROW("0.001110 ..1 ..... 101111", 2, V_ALL, VDNM),                     /* ADDP */
    ROW("0..01110 100 ..... 100101", 2, 0, VDNM | VD_IN),                 /* SDOT */
    MULTIPLY("0..01110 ..1 ..... 100101", 4, V_BHS, VDNM | VD_IN),        /* MLA */
    MULTIPLY("0.001110 ..1 ..... 100111", 4, V_BHS, VDNM),                /* MUL */
    MULTIPLY("0.101110 ..1 ..... 100111", 3, V_B, VDNM),                  /* PMUL */
    MULTIPLY("0...1110 ..1 ..... 101101", 4, V_HS | S_HS, VDNM),          /* SQDMULH */
    MULTIPLY("0.1.1110 ..0 ..... 1000.1", 4, V_HS | S_HS, VDNM | VD_IN),  /* SQRDMLAH, SQRDMLSH */

    /* Three registers of different shapes */
    ROW("0..01110 ..1 ..... 00..00", 2, V_BHS, VDNM),                     /* SADDL to SSUBW */
    ROW("0..01110 ..1 ..... 01.000", 2, V_BHS, VDNM | VD_IN_UPPER),       /* ADDHN, SUBHN */
    ROW("0..01110 ..1 ..... 010100", 4, V_BHS, VDNM | VD_IN),             /* SABAL */
    ROW("0..01110 ..1 ..... 011100", 2, V_BHS, VDNM),                     /* SABDL */
    ROW("0..01110 ..1 ..... 10.000", 4, V_BHS, VDNM | VD_IN),             /* SMLAL, SMLSL */
    ROW("0.0.1110 ..1 ..... 10.100", 4, V_HS | S_HS, VDNM | VD_IN),       /* SQDMLAL, SQDMLSL */
    ROW("0..01110 ..1 ..... 110000", 4, V_BHS, VDNM),                     /* SMULL */
    ROW("0.0.1110 ..1 ..... 110100", 4, V_HS | S_HS, VDNM),               /* SQDMULL */
    MULTIPLY("0.001110 ..1 ..... 111000", 3, V_B, VDNM),                  /* PMULL */

    /* Two registers */
    ROW("0.001110 ..1 00000 000010", 2, V_BHS, VDN),                      /* REV64 */
    ROW("0.101110 ..1 00000 000010", 2, V_B | V_H, VDN),                  /* REV32 */
    ROW("0.001110 ..1 00000 0.0110", 2, V_B, VDN),                        /* REV16, CNT */
    ROW("0.101110 0.1 00000 010110", 2, 0, VDN),                          /* NOT, RBIT */
    ROW("0..01110 ..1 00000 001010", 2, V_BHS, VDN),                      /* SADDLP */
    ROW("0...1110 ..1 00000 001110", 2, V_ALL | S_ALL, VDN | VD_IN),      /* SUQADD */
    ROW("0..01110 ..1 00000 010010", 2, V_BHS, VDN),                      /* CLS */
    ROW("0..01110 ..1 00000 011010", 4, V_BHS, VDN | VD_IN),              /* SADALP */
    ROW("0...1110 ..1 00000 011110", 2, V_ALL | S_ALL, VDN),              /* SQABS */
    UNALLOCATED("0.1.1110 ..1 00000 101010"),
    ROW("0...1110 ..1 00000 10..10", 2, V_ALL | S_D, VDN),                /* CMGT #0 to ABS */
    ROW("0.001110 ..1 00001 001010", 2, V_BHS, VDN | VD_IN_UPPER),        /* XTN */
    ROW("0.1.1110 ..1 00001 001010", 4, V_BHS | S_BHS, VDN | VD_IN_UPPER), /* SQXTUN */
    ROW("0...1110 ..1 00001 010010", 4, V_BHS | S_BHS, VDN | VD_IN_UPPER), /* SQXTN */
    ROW("0.101110 ..1 00001 001110", 2, V_BHS, VDN),                      /* SHLL */
    MULTIPLY("0..01110 101 00001 110010", 3, 0, VDN),                     /* URECPE */

    /* Across lanes, for 4 of them, 8 and 16 */
    ROW("0..01110 ..1 10000 001110", 3, V_4H | V_4S, VDN),                /* SADDLV */
    ROW("0..01110 ..1 10000 001110", 5, V_8B | V_8H, VDN),
    ROW("0..01110 ..1 10000 001110", 6, V_16B, VDN),
    ROW("0..01110 ..1 1000. 101010", 3, V_4H | V_4S, VDN),                /* SMAXV, SMINV */
    ROW("0..01110 ..1 1000. 101010", 5, V_8B | V_8H, VDN),
    ROW("0..01110 ..1 1000. 101010", 6, V_16B, VDN),
    ROW("0.001110 ..1 10001 101110", 3, V_4H | V_4S, VDN),                /* ADDV */
    ROW("0.001110 ..1 10001 101110", 5, V_8B | V_8H, VDN),
    ROW("0.001110 ..1 10001 101110", 6, V_16B, VDN),
    ROW("01011110 ..1 10001 101110", 2, S_D, VDN),                        /* ADDP */

    /* By element */
    ROW("0..01111 ... ..... 0.10.0", 4, V_HS, VDNE | VD_IN),              /* SMLAL, SMLSL */
    ROW("0.0.1111 ... ..... 0.11.0", 4, V_HS | S_HS, VDNE | VD_IN),       /* SQDMLAL, SQDMLSL */
    ROW("0..01111 ... ..... 1010.0", 4, V_HS, VDNE),                      /* SMULL */
    ROW("0.0.1111 ... ..... 1011.0", 4, V_HS | S_HS, VDNE),               /* SQDMULL */
    ROW("0..01111 ... ..... 1110.0", 2, V_S, VDNE | VD_IN),               /* SDOT */
    MULTIPLY("0.101111 ... ..... 0.00.0", 4, V_HS, VDNE | VD_IN),         /* MLA, MLS */
    MULTIPLY("0.001111 ... ..... 1000.0", 4, V_HS, VDNE),                 /* MUL */
    MULTIPLY("0.0.1111 ... ..... 110..0", 4, V_HS | S_HS, VDNE),          /* SQDMULH, SQRDMULH */
    MULTIPLY("0.1.1111 ... ..... 11.1.0", 4, V_HS | S_HS, VDNE | VD_IN),  /* SQRDMLAH, SQRDMLSH */
};
/* clang-format on */

const struct qf_a64_group qf_a64_simd_integer = GROUP(forms, element_size);
