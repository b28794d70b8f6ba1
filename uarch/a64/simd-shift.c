/* SIMD shifts by an immediate, and the fixed-point conversions that are encoded among them. */
#include "uarch/a64/form.h"

/* The highest bit set in the immediate's upper four bits. */
static enum qf_a64_size element_size(uint32_t word)
{
    unsigned upper = bits_of(word, 22, 19);
    return upper == 0 ? SIZE_RESERVED : 31 - (unsigned)__builtin_clz(upper);
}

static bool convert(uint32_t word, struct qf_insn *insn)
{
    insn->latency = qf_a64_conversion_latency(word, element_size(word));
    return true;
}

/* clang-format off */
static const struct qf_a64_form forms[] = {
    SHAPED("0...1111 0.. ..... 000001", SIMD, 2, V_ALL | S_D, VDN),         /* SSHR, USHR */
    SHAPED("0...1111 0.. ..... 001001", SIMD, 4, V_ALL | S_D, VDN),         /* SRSHR, URSHR */
    SHAPED("0...1111 0.. ..... 00.101", SIMD, 4, V_ALL | S_D, VDN | VD_IN), /* SSRA to URSRA */
    SHAPED("0.1.1111 0.. ..... 010.01", SIMD, 2, V_ALL | S_D, VDN | VD_IN), /* SRI, SLI */
    SHAPED("0.0.1111 0.. ..... 010101", SIMD, 2, V_ALL | S_D, VDN),         /* SHL */
    SHAPED("0.1.1111 0.. ..... 011001", SIMD, 4, V_ALL | S_ALL, VDN),       /* SQSHLU */
    SHAPED("0...1111 0.. ..... 011101", SIMD, 4, V_ALL | S_ALL, VDN),       /* SQSHL, UQSHL */
    SHAPED("0..01111 0.. ..... 101001", SIMD, 2, V_BHS, VDN),               /* SSHLL, USHLL */

    /* Narrowing: SHRN, RSHRN, SQSHRUN and SQRSHRUN, SQSHRN to UQRSHRN */
    SHAPED("0.001111 0.. ..... 100001", SIMD, 2, V_BHS, VDN | VD_IN_UPPER),
    SHAPED("0.001111 0.. ..... 100011", SIMD, 4, V_BHS, VDN | VD_IN_UPPER),
    SHAPED("0.1.1111 0.. ..... 1000.1", SIMD, 4, V_BHS | S_BHS, VDN | VD_IN_UPPER),
    SHAPED("0...1111 0.. ..... 1001.1", SIMD, 4, V_BHS | S_BHS, VDN | VD_IN_UPPER),

    /* SCVTF and UCVTF, FCVTZS and FCVTZU */
    SHAPED("0...1111 0.. ..... 111001", FP, 0, V_HSD | S_HSD, VDN, .refine = convert),
    SHAPED("0...1111 0.. ..... 111111", FP, 0, V_HSD | S_HSD, VDN, .refine = convert),
};
/* clang-format on */

const struct qf_a64_group qf_a64_simd_shift = GROUP(forms, element_size);
