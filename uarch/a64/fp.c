/* Scalar floating point, and its conversions and moves to and from the general registers. */
#include "uarch/a64/form.h"

static enum qf_a64_size size_of_type(unsigned type)
{
    static const enum qf_a64_size sizes[] = {SIZE_S, SIZE_D, SIZE_RESERVED, SIZE_H};
    return sizes[type];
}

/* These are the longest times, so operands that let the divider finish early are too slow. */
uint8_t qf_a64_divide_latency(enum qf_a64_size size, bool is_square_root)
{
    if (size == SIZE_D) {
        return is_square_root ? 17 : 15;
    }
    return size == SIZE_S ? 10 : 7;
}

static bool divide(uint32_t word, struct qf_insn *insn)
{
    insn->latency = qf_a64_divide_latency(size_of_type(bits_of(word, 23, 22)), !bit_of(word, 11));
    return true;
}

static bool change_precision(uint32_t word, struct qf_insn *insn)
{
    (void)insn;
    unsigned from = bits_of(word, 23, 22), to = bits_of(word, 16, 15);
    return to != from && size_of_type(to) != SIZE_RESERVED;
}

/* clang-format off */
static const struct qf_a64_form forms[] = {
    /* FMOV from and to the upper half of a vector, the only use of the type 10 */
    FORM("10011110 101 01110 000000", SIMD, 2, XD | VN),
    FORM("10011110 101 01111 000000", SIMD, 3, VD | VD_IN | XN),
    UNALLOCATED(".001111. 10. ..... ......"),

    /* FMOV between the register files, at one width or of half precision */
    UNALLOCATED("00011110 011 0011. 000000"),
    UNALLOCATED("10011110 001 0011. 000000"),
    FORM(".0011110 ..1 00110 000000", SIMD, 2, XD | VN),
    FORM(".0011110 ..1 00111 000000", SIMD, 3, VD | XN),

    /* Conversions with integers, then with fixed point */
    FORM(".0011110 ..1 ..00. 000000", FP, 4, XD | VN), /* FCVTNS to FCVTZU */
    FORM(".0011110 ..1 0010. 000000", FP, 4, XD | VN), /* FCVTAS, FCVTAU */
    FORM(".0011110 ..1 0001. 000000", FP, 6, VD | XN), /* SCVTF, UCVTF */
    UNALLOCATED("00011110 ..0 ..... 0....."),
    FORM(".0011110 ..0 1100. ......", FP, 4, XD | VN), /* FCVTZS, FCVTZU */
    FORM(".0011110 ..0 0001. ......", FP, 6, VD | XN), /* SCVTF, UCVTF */

    /* One source */
    FORM("00011110 ..1 00001 110000", FP_DIVIDE, 0, VDN, .refine = divide),    /* FSQRT */
    FORM("00011110 ..1 0000. .10000", FP, 2, VDN),                             /* FMOV to FNEG */
    FORM("00011110 ..1 0001. .10000", FP, 3, VDN, .refine = change_precision), /* FCVT */
    UNALLOCATED("00011110 ..1 00110 110000"),
    FORM("00011110 ..1 001.. .10000", FP, 3, VDN),                             /* FRINT */

    /* FCMP with a register and with zero, FCCMP, FCSEL, and FMOV of an immediate */
    FORM("00011110 ..1 ..... 001000 ..... .0000", FP, 2, VN | VM | FLAGS_OUT),
    FORM("00011110 ..1 ..... 001000 ..... .1000", FP, 2, VN | FLAGS_OUT),
    FORM("00011110 ..1 ..... ....01", FP, 2, VN | VM | FLAGS_IN | FLAGS_OUT),
    FORM("00011110 ..1 ..... ....11", FP, 2, VDNM | FLAGS_IN),
    FORM("00011110 ..1 ..... ...100 00000 .....", FP, 2, VD),

    /* Two and three sources */
    FORM("00011110 ..1 ..... .00010", FP, 3, VDNM),                          /* FMUL, FNMUL */
    FORM("00011110 ..1 ..... 000110", FP_DIVIDE, 0, VDNM, .refine = divide), /* FDIV */
    FORM("00011110 ..1 ..... 0...10", FP, 2, VDNM),                          /* FADD to FMINNM */
    FORM("00011111 ... ..... ......", FP, 4, VDNM | VA),                     /* FMADD to FNMSUB */
};
/* clang-format on */

const struct qf_a64_group qf_a64_fp = GROUP(forms, NULL);
