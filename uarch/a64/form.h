/*
 * Private to the decoder: the tables of instruction forms, one file for each encoding group.
 *
 * Encodings are those of the Arm architecture manual. Latencies are those of LLVM's scheduling
 * model for the Neoverse N1. Where that has no rule for a form, or one rule for a form with and
 * without a shift, the form takes the time of its like that has its own.
 *
 * One latency serves all of an instruction's sources, so a chain through an accumulator, which the
 * N1 forwards 1 to 3 cycles early, is modelled as too slow.
 * FPCR and FPSR are not tracked: the N1 does not make arithmetic wait for their sticky bits.
 */
#ifndef QF_UARCH_A64_FORM_H
#define QF_UARCH_A64_FORM_H

#include <stddef.h>

#include "uarch/a64/decode.h"

/*
 * The registers that a form reads and writes, named for their fields: D is bits 4:0 (also Rt),
 * N 9:5, A 14:10 (also Rt2) and M 20:16 (also Rs). D is written and the rest are read, unless the
 * name ends in _IN or _OUT. Number 31 of an X register is the zero register, but for _SP.
 */
enum qf_a64_operand {
    XN = 1 << 0,
    XN_SP = 1 << 1,
    XM = 1 << 2,
    XA = 1 << 3,
    XD_IN = 1 << 4,
    VN = 1 << 5,
    VM = 1 << 6,
    VA = 1 << 7,
    VD_IN = 1 << 8,
    XD = 1 << 9,
    XD_SP = 1 << 10,
    XM_OUT = 1 << 11,
    XA_OUT = 1 << 12,
    VD = 1 << 13,
    VA_OUT = 1 << 14,
    FLAGS_IN = 1 << 15,
    FLAGS_OUT = 1 << 16,
    LINK_OUT = 1 << 17,
    VM_ELEMENT = 1 << 18,  /* Vm of a by-element form, where 16-bit elements leave it four bits */
    VD_IN_UPPER = 1 << 19, /* a vector form with Q set fills the upper half and keeps the lower */

    XDN = XD | XN,
    XDNM = XD | XN | XM,
    VDN = VD | VN,
    VDNM = VD | VN | VM,
    VDNE = VD | VN | VM_ELEMENT,
};

/* The base-2 logarithm of an element's bytes. */
enum qf_a64_size { SIZE_B, SIZE_H, SIZE_S, SIZE_D, SIZE_RESERVED };

/* The shapes of a SIMD form: a bit for each size, scalar or not (bit 28), and Q (bit 30). */
#define QF_A64_SHAPE(size, scalar, q) (1 << (4 * (size) + 2 * (scalar) + (q)))
enum qf_a64_shape {
    V_8B = QF_A64_SHAPE(SIZE_B, 0, 0),
    V_16B = QF_A64_SHAPE(SIZE_B, 0, 1),
    V_4H = QF_A64_SHAPE(SIZE_H, 0, 0),
    V_8H = QF_A64_SHAPE(SIZE_H, 0, 1),
    V_2S = QF_A64_SHAPE(SIZE_S, 0, 0),
    V_4S = QF_A64_SHAPE(SIZE_S, 0, 1),
    V_2D = QF_A64_SHAPE(SIZE_D, 0, 1),
    S_B = QF_A64_SHAPE(SIZE_B, 1, 1),
    S_H = QF_A64_SHAPE(SIZE_H, 1, 1),
    S_S = QF_A64_SHAPE(SIZE_S, 1, 1),
    S_D = QF_A64_SHAPE(SIZE_D, 1, 1),

    V_B = V_8B | V_16B,
    V_H = V_4H | V_8H,
    V_S = V_2S | V_4S,
    V_HS = V_H | V_S,
    V_BHS = V_B | V_HS,
    V_HSD = V_HS | V_2D,
    V_ALL = V_BHS | V_2D,
    S_HS = S_H | S_S,
    S_BHS = S_B | S_HS,
    S_HSD = S_HS | S_D,
    S_ALL = S_BHS | S_D,
};

struct qf_a64_form {
    /* The word from bit 31 down, with '.' for either value. Spaces part it into bits 31:24, 23:21,
     * 20:16, 15:10, 9:5 and 4:0. The last two may be left out together. */
    const char *pattern;
    uint8_t insn_class, latency, flags, branch;
    uint16_t shapes;   /* enum qf_a64_shape: those that it matches; 0 for any */
    uint32_t operands; /* enum qf_a64_operand */
    /* Adds what depends on the word's other fields. False means that the word is not known. */
    bool (*refine)(uint32_t word, struct qf_insn *insn);
};

/* After the operands come any other members, by name. */
#define FORM(bits, class_name, cycles, ...)                                        \
    {                                                                              \
        .pattern = (bits), .insn_class = QF_CLASS_##class_name, .latency = cycles, \
        .operands = __VA_ARGS__                                                    \
    }
#define SHAPED(bits, class_name, cycles, allowed, ...) \
    FORM(bits, class_name, cycles, __VA_ARGS__, .shapes = (allowed))
/* Takes words away from the forms below it. */
#define UNALLOCATED(bits) FORM(bits, UNKNOWN, 1, 0)

/* The first form that matches a word decodes it, in the order of the groups in decode.c. */
struct qf_a64_group {
    const struct qf_a64_form *forms;
    size_t count;
    enum qf_a64_size (*element_size)(uint32_t word); /* for forms that have shapes */
};

#define GROUP(table, size_function)                                \
    {                                                              \
        (table), sizeof(table) / sizeof(table)[0], (size_function) \
    }

extern const struct qf_a64_group qf_a64_integer, qf_a64_branch, qf_a64_system, qf_a64_load_store,
    qf_a64_atomic, qf_a64_structure, qf_a64_fp, qf_a64_simd_integer, qf_a64_simd_shift,
    qf_a64_simd_move, qf_a64_simd_fp, qf_a64_crypto;

/* The fields' lowest bits. */
enum { FIELD_D = 0, FIELD_N = 5, FIELD_A = 10, FIELD_M = 16 };

static inline unsigned bits_of(uint32_t word, unsigned high, unsigned low)
{
    return word >> low & ((2U << (high - low)) - 1);
}

static inline bool bit_of(uint32_t word, unsigned position)
{
    return word >> position & 1;
}

static inline unsigned register_at(uint32_t word, unsigned field)
{
    return bits_of(word, field + 4, field);
}

/* The general register of this number, where 31 is the zero register and so is no register. */
static inline unsigned x_or_zero(unsigned number)
{
    return number == 31 ? QF_REG_NO_SOURCE : QF_REG_X0 + number;
}

/* A list of vector registers wraps from V31 to V0. */
static inline unsigned v_register(unsigned number)
{
    return QF_REG_V0 + number % 32;
}

static inline bool is_scalar(uint32_t word)
{
    return bit_of(word, 28);
}

/* Whether a SIMD instruction works on 128-bit vectors. */
static inline bool is_quad(uint32_t word)
{
    return bit_of(word, 30) && !is_scalar(word);
}

/* Each leaves out the zero register, and a register that is already listed. */
void qf_a64_add_source(struct qf_insn *insn, unsigned reg);
void qf_a64_add_result(struct qf_insn *insn, unsigned reg);

/* Of the conversions, roundings and estimates, which the N1 does two lanes at a time. */
uint8_t qf_a64_conversion_latency(uint32_t word, enum qf_a64_size size);
/* Of a division or a square root of at most 64 bits of elements. */
uint8_t qf_a64_divide_latency(enum qf_a64_size size, bool is_square_root);

#endif
