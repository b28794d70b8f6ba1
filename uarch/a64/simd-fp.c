/* SIMD floating point, vector and scalar, in half, single and double precision. */
#include "uarch/a64/form.h"

static bool is_half_precision(uint32_t word)
{
    if (bit_of(word, 24)) { /* by element */
        return !bit_of(word, 23);
    }
    if (!bit_of(word, 21) || bit_of(word, 10)) { /* three registers */
        return !bit_of(word, 21);
    }
    bool is_reduction = bits_of(word, 20, 19) == 2;
    return is_reduction ? !bit_of(word, 29) : bit_of(word, 19);
}

static enum qf_a64_size element_size(uint32_t word)
{
    if (is_half_precision(word)) {
        return SIZE_H;
    }
    return bit_of(word, 22) ? SIZE_D : SIZE_S;
}

uint8_t qf_a64_conversion_latency(uint32_t word, enum qf_a64_size size)
{
    unsigned lanes = is_scalar(word) ? 1 : (is_quad(word) ? 16U : 8U) >> size;
    return (uint8_t)(lanes <= 2 ? 3 : 2 + lanes / 2);
}

static bool convert(uint32_t word, struct qf_insn *insn)
{
    insn->latency = qf_a64_conversion_latency(word, element_size(word));
    return true;
}

/* In half precision, even a scalar takes the time of four lanes. */
static bool estimate(uint32_t word, struct qf_insn *insn)
{
    enum qf_a64_size size = element_size(word);
    insn->latency = is_scalar(word) && size == SIZE_H ? 4 : qf_a64_conversion_latency(word, size);
    return true;
}

static bool divide(uint32_t word, struct qf_insn *insn)
{
    enum qf_a64_size size = element_size(word);
    bool eight_lanes = size == SIZE_H && is_quad(word);
    insn->latency = eight_lanes ? 13 : qf_a64_divide_latency(size, !bit_of(word, 10));
    return true;
}

/* Half precision has its own encodings. Each of these makes both forms from U, a and the opcode. */
#define THREE(u, a, opcode, ...)                                     \
    SHAPED("0." u ".1110 " a ".1 ..... 11" opcode "1", __VA_ARGS__), \
        SHAPED("0." u ".1110 " a "10 ..... 00" opcode "1", __VA_ARGS__)
#define TWO(u, a, opcode, ...)                                    \
    SHAPED("0." u ".1110 " a ".1 0000" opcode "10", __VA_ARGS__), \
        SHAPED("0." u ".1110 " a "11 1100" opcode "10", __VA_ARGS__)
#define BY_ELEMENT(u, opcode, ...)                              \
    SHAPED("0." u ".1111 1.. ..... " opcode ".0", __VA_ARGS__), \
        SHAPED("0." u ".1111 00. ..... " opcode ".0", __VA_ARGS__)

enum { VECTORS = V_HSD, BOTH = V_HSD | S_HSD };

/* clang-format off */
static const struct qf_a64_form forms[] = {
    THREE(".", ".", "000", FP, 2, VECTORS, VDNM),         /* FMAXNM, FMINNM, and pairwise */
    THREE("0", ".", "001", FP, 4, VECTORS, VDNM | VD_IN), /* FMLA, FMLS */
    THREE("1", "1", "010", FP, 2, BOTH, VDNM),            /* FABD */
    THREE(".", ".", "010", FP, 2, VECTORS, VDNM),         /* FADD, FSUB, FADDP */
    THREE("0", "0", "011", FP, 3, BOTH, VDNM),            /* FMULX */
    THREE("1", "0", "011", FP, 3, VECTORS, VDNM),         /* FMUL */
    THREE("0", "0", "100", FP, 2, BOTH, VDNM),            /* FCMEQ */
    THREE("1", ".", "10.", FP, 2, BOTH, VDNM),            /* FCMGE, FCMGT, FACGE, FACGT */
    THREE(".", ".", "110", FP, 2, VECTORS, VDNM),         /* FMAX, FMIN, and pairwise */
    THREE("0", ".", "111", FP, 4, BOTH, VDNM),            /* FRECPS, FRSQRTS */
    THREE("1", "0", "111", FP_DIVIDE, 0, VECTORS, VDNM, .refine = divide), /* FDIV */

    TWO(".", "1", "0110.", FP, 2, BOTH, VDN),                       /* FCMGT #0 to FCMLE #0 */
    TWO("0", "1", "01110", FP, 2, BOTH, VDN),                       /* FCMLT #0 */
    TWO(".", "1", "01111", FP, 2, VECTORS, VDN),                    /* FABS, FNEG */
    TWO(".", "0", "11000", FP, 0, VECTORS, VDN, .refine = convert), /* FRINTN, FRINTA */
    TWO("0", "1", "11000", FP, 0, VECTORS, VDN, .refine = convert), /* FRINTP */
    TWO(".", ".", "11001", FP, 0, VECTORS, VDN, .refine = convert), /* FRINTM to FRINTI */
    TWO(".", ".", "1101.", FP, 0, BOTH, VDN, .refine = convert),    /* FCVTNS to FCVTZU */
    TWO(".", "0", "11100", FP, 0, BOTH, VDN, .refine = convert),    /* FCVTAS, FCVTAU */
    TWO(".", "0", "11101", FP, 0, BOTH, VDN, .refine = convert),    /* SCVTF, UCVTF */
    TWO(".", "1", "11101", FP, 0, BOTH, VDN, .refine = estimate),   /* FRECPE, FRSQRTE */
    TWO("0", "1", "11111", FP, 0, S_HSD, VDN, .refine = estimate),  /* FRECPX */
    TWO("1", "1", "11111", FP_DIVIDE, 0, VECTORS, VDN, .refine = divide), /* FSQRT */

    /* Changes of precision, between half and single and then between single and double */
    FORM("0.001110 001 00001 011010", FP, 4, VDN | VD_IN_UPPER), /* FCVTN */
    FORM("0.001110 001 00001 011110", FP, 4, VDN),               /* FCVTL */
    FORM("0..01110 011 00001 011010", FP, 3, VDN | VD_IN_UPPER), /* FCVTN, FCVTXN */
    FORM("01111110 011 00001 011010", FP, 3, VDN),               /* FCVTXN */
    FORM("0.001110 011 00001 011110", FP, 3, VDN),               /* FCVTL */

    /* Across lanes, and of a pair */
    UNALLOCATED("0.0.1110 .11 10000 11..10"),
    SHAPED("0..01110 ..1 10000 110010", FP, 5, V_4H | V_4S, VDN), /* FMAXNMV, FMINNMV */
    SHAPED("0..01110 ..1 10000 110010", FP, 8, V_8H, VDN),
    SHAPED("0..01110 ..1 10000 111110", FP, 5, V_4H | V_4S, VDN), /* FMAXV, FMINV */
    SHAPED("0..01110 ..1 10000 111110", FP, 8, V_8H, VDN),
    FORM("01.11110 ..1 10000 110010", FP, 2, VDN),                /* FMAXNMP, FMINNMP */
    FORM("01.11110 0.1 10000 110110", FP, 2, VDN),                /* FADDP */
    FORM("01.11110 ..1 10000 111110", FP, 2, VDN),                /* FMAXP, FMINP */

    /* A vector has only two doubles to choose from */
    UNALLOCATED("0..01111 111 ..... ..01.0"),
    UNALLOCATED("01.11111 111 ..... ..01.0"),
    BY_ELEMENT("0", "0.01", FP, 4, BOTH, VDNE | VD_IN), /* FMLA, FMLS */
    BY_ELEMENT(".", "1001", FP, 3, BOTH, VDNE),         /* FMUL, FMULX */
};
/* clang-format on */

const struct qf_a64_group qf_a64_simd_fp = GROUP(forms, element_size);
