/* Loads and stores of lists of vector registers: LD1 to LD4, LD1R to LD4R and ST1 to ST4. */
#include "uarch/a64/form.h"

static bool is_load(const struct qf_insn *insn)
{
    return insn->insn_class == QF_CLASS_LOAD;
}

static void add_list(uint32_t word, struct qf_insn *insn, unsigned registers, bool loads_one_lane)
{
    for (unsigned i = 0; i < registers; i++) {
        unsigned reg = v_register(register_at(word, FIELD_D) + i);
        if (is_load(insn)) {
            qf_a64_add_result(insn, reg);
        }
        if (!is_load(insn) || loads_one_lane) {
            qf_a64_add_source(insn, reg);
        }
    }
}

/* Post-indexing adds Xm, or the bytes moved if m is 31. Without it, the field must be zero. */
static bool add_post_index(uint32_t word, struct qf_insn *insn)
{
    if (!bit_of(word, 23)) {
        return register_at(word, FIELD_M) == 0;
    }
    insn->writeback = (uint8_t)register_at(word, FIELD_N);
    qf_a64_add_source(insn, x_or_zero(register_at(word, FIELD_M)));
    return true;
}

static bool whole_registers(uint32_t word, struct qf_insn *insn)
{
    static const struct {
        uint8_t registers;
        bool interleaves;
        uint8_t load_latency[2]; /* by Q */
    } lists[16] = {
        [0x7] = {1, false, {1, 1}}, [0xa] = {2, false, {1, 1}}, [0x6] = {3, false, {2, 2}},
        [0x2] = {4, false, {2, 2}}, [0x8] = {2, true, {3, 3}},  [0x4] = {3, true, {4, 4}},
        [0x0] = {4, true, {4, 6}},
    };
    unsigned opcode = bits_of(word, 15, 12), registers = lists[opcode].registers;
    bool one_lane_each = !is_quad(word) && bits_of(word, 11, 10) == SIZE_D;
    if (registers == 0 || (lists[opcode].interleaves && one_lane_each)) {
        return false;
    }
    insn->memory_bytes = (uint8_t)(registers * (is_quad(word) ? 16 : 8));
    if (is_load(insn)) {
        insn->latency = lists[opcode].load_latency[is_quad(word)];
    }
    add_list(word, insn, registers, false);
    return add_post_index(word, insn);
}

static bool replicates(uint32_t word)
{
    return bits_of(word, 15, 14) == 3;
}

/* The lane's number takes the bits of S and size that the element's size leaves. */
static enum qf_a64_size element_size(uint32_t word)
{
    unsigned s_and_size = bits_of(word, 12, 10);
    switch (bits_of(word, 15, 14)) {
    case 0:
        return SIZE_B;
    case 1:
        return s_and_size % 2 == 0 ? SIZE_H : SIZE_RESERVED;
    case 2:
        if (s_and_size % 4 == 0) {
            return SIZE_S;
        }
        return s_and_size == 1 ? SIZE_D : SIZE_RESERVED;
    default:
        return s_and_size <= SIZE_D ? s_and_size : SIZE_RESERVED;
    }
}

static bool one_element_each(uint32_t word, struct qf_insn *insn)
{
    unsigned registers = 2U * bit_of(word, 13) + bit_of(word, 21) + 1;
    enum qf_a64_size size = element_size(word);
    if (size == SIZE_RESERVED || (replicates(word) && !is_load(insn))) {
        return false;
    }
    insn->memory_bytes = (uint8_t)(registers << size);
    if (is_load(insn)) {
        insn->latency = registers == 4 ? 4 : 3;
    }
    add_list(word, insn, registers, !replicates(word));
    return add_post_index(word, insn);
}

#define LIST(bits, class_name, function)                                          \
    FORM(bits, class_name, 1, XN_SP, .flags = QF_INSN_STRUCTURE | QF_INSN_VECTOR, \
         .refine = (function))

static const struct qf_a64_form forms[] = {
    LIST("0.001100 .00 ..... ......", STORE, whole_registers),
    LIST("0.001100 .10 ..... ......", LOAD, whole_registers),
    LIST("0.001101 .0. ..... ......", STORE, one_element_each),
    LIST("0.001101 .1. ..... ......", LOAD, one_element_each),
};

const struct qf_a64_group qf_a64_structure = GROUP(forms, NULL);
