/* SIMD moves: copies of elements, immediates, permutes and table look-ups. */
#include "uarch/a64/form.h"

/* Of a copy: the lowest bit set in the field that also numbers the lane. */
static enum qf_a64_size element_size(uint32_t word)
{
    return (unsigned)__builtin_ctz(bits_of(word, 19, 16) | 1U << SIZE_RESERVED);
}

static bool table_lookup(uint32_t word, struct qf_insn *insn)
{
    static const uint8_t latencies[2][4] = {{2, 2, 4, 4}, {2, 4, 6, 6}}; /* TBL, then TBX */
    unsigned last = bits_of(word, 14, 13);
    for (unsigned i = 0; i <= last; i++) {
        qf_a64_add_source(insn, v_register(register_at(word, FIELD_N) + i));
    }
    insn->latency = latencies[bit_of(word, 12)][last];
    return true;
}

/* clang-format off */
static const struct qf_a64_form forms[] = {
    /* Copies */
    SHAPED("0.0.1110 000 ..... 000001", SIMD, 2, V_ALL | S_ALL, VDN),                /* DUP */
    SHAPED("0.001110 000 ..... 000011", SIMD, 3, V_ALL, VD | XN),
    SHAPED("01101110 000 ..... 0....1", SIMD, 2, V_ALL, VDN | VD_IN),                /* INS */
    SHAPED("01001110 000 ..... 000111", SIMD, 5, V_ALL, VD | VD_IN | XN),
    SHAPED("0.001110 000 ..... 001011", SIMD, 2, V_B | V_H | V_4S, XD | VN),         /* SMOV */
    SHAPED("0.001110 000 ..... 001111", SIMD, 2, V_8B | V_4H | V_2S | V_2D, XD | VN), /* UMOV */

    /* Immediates */
    FORM("0.001111 000 00... 1111.1", FP, 2, VD),           /* FMOV */
    FORM("01101111 000 00... 111101", FP, 2, VD),
    UNALLOCATED("00101111 000 00... 111101"),
    FORM("0..01111 000 00... 0..101", SIMD, 2, VD | VD_IN), /* ORR, BIC */
    FORM("0..01111 000 00... 10.101", SIMD, 2, VD | VD_IN),
    FORM("0..01111 000 00... ....01", SIMD, 2, VD),         /* MOVI, MVNI */

    /* Permutes */
    UNALLOCATED("00001110 110 ..... 0...10"),
    FORM("0.001110 ..0 ..... 0..110", SIMD, 2, VDNM), /* UZP1, UZP2, ZIP1, ZIP2 */
    FORM("0.001110 ..0 ..... 0.1010", SIMD, 2, VDNM), /* TRN1, TRN2 */
    FORM("00101110 000 ..... 00...0", SIMD, 2, VDNM), /* EXT */
    FORM("01101110 000 ..... 0....0", SIMD, 2, VDNM),
    FORM("0.001110 000 ..... 0..000", SIMD, 0, VD | VM, .refine = table_lookup),         /* TBL */
    FORM("0.001110 000 ..... 0..100", SIMD, 0, VD | VM | VD_IN, .refine = table_lookup), /* TBX */
};
/* clang-format on */

const struct qf_a64_group qf_a64_simd_move = GROUP(forms, element_size);
