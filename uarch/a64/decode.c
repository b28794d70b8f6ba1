/* Finds a word's form in the groups' tables, and lists the registers that the form names. */
#include "uarch/a64/decode.h"

#include <glib.h>

#include "base/error.h"
#include "uarch/a64/form.h"

/* The atomics come before the loads and stores, whose patterns also cover them. */
static const struct qf_a64_group *const groups[] = {
    &qf_a64_integer,    &qf_a64_branch,    &qf_a64_system,  &qf_a64_atomic,
    &qf_a64_load_store, &qf_a64_structure, &qf_a64_fp,      &qf_a64_simd_integer,
    &qf_a64_simd_shift, &qf_a64_simd_move, &qf_a64_simd_fp, &qf_a64_crypto,
};

struct matcher {
    uint32_t mask, value;
    const struct qf_a64_form *form;
    const struct qf_a64_group *group;
};

/* For each top byte, the forms that a word with that byte may have. Built once, and kept. */
enum { TOP_SHIFT = 24, TOP_BYTES = 256 };
static GArray *candidates[TOP_BYTES];

static struct matcher matcher_of(const struct qf_a64_group *group, const struct qf_a64_form *form)
{
    struct matcher matcher = {.form = form, .group = group};
    uint32_t bit = UINT32_C(1) << 31;
    unsigned length = 0;
    for (const char *symbol = form->pattern; *symbol; symbol++) {
        if (*symbol != ' ') {
            matcher.mask |= *symbol == '.' ? 0 : bit;
            matcher.value |= *symbol == '1' ? bit : 0;
            bit >>= 1;
            length++;
        }
    }
    if (length != 32 && length != 32 - FIELD_A) {
        qf_bug("the A64 pattern '%s' has %u bits", form->pattern, length);
    }
    return matcher;
}

static void list_candidates(void)
{
    for (uint32_t top = 0; top < TOP_BYTES; top++) {
        candidates[top] = g_array_new(false, false, sizeof(struct matcher));
    }
    for (size_t group = 0; group < G_N_ELEMENTS(groups); group++) {
        for (size_t row = 0; row < groups[group]->count; row++) {
            struct matcher matcher = matcher_of(groups[group], &groups[group]->forms[row]);
            for (uint32_t top = 0; top < TOP_BYTES; top++) {
                if ((top & matcher.mask >> TOP_SHIFT) == matcher.value >> TOP_SHIFT) {
                    g_array_append_val(candidates[top], matcher);
                }
            }
        }
    }
}

static bool matches(const struct matcher *matcher, uint32_t word)
{
    if ((word & matcher->mask) != matcher->value) {
        return false;
    }
    unsigned shapes = matcher->form->shapes;
    return shapes == 0 || (shapes & (unsigned)QF_A64_SHAPE(matcher->group->element_size(word),
                                                           is_scalar(word), bit_of(word, 30))) != 0;
}

static const struct qf_a64_form *find_form(uint32_t word)
{
    static gsize listed;
    if (g_once_init_enter(&listed)) {
        list_candidates();
        g_once_init_leave(&listed, 1);
    }
    const GArray *list = candidates[word >> TOP_SHIFT];
    for (guint i = 0; i < list->len; i++) {
        const struct matcher *matcher = &g_array_index(list, struct matcher, i);
        if (matches(matcher, word)) {
            return matcher->form;
        }
    }
    return NULL;
}

static void add_register(uint8_t *list, uint8_t *count, unsigned capacity, unsigned reg)
{
    if (reg == QF_REG_NO_SOURCE) {
        return;
    }
    for (unsigned i = 0; i < *count; i++) {
        if (list[i] == reg) {
            return;
        }
    }
    if (*count == capacity) {
        qf_bug("an A64 instruction has more than %u sources or results", capacity);
    }
    list[(*count)++] = (uint8_t)reg;
}

void qf_a64_add_source(struct qf_insn *insn, unsigned reg)
{
    add_register(insn->sources, &insn->source_count, QF_MAX_SOURCES, reg);
}

void qf_a64_add_result(struct qf_insn *insn, unsigned reg)
{
    add_register(insn->results, &insn->result_count, QF_MAX_RESULTS, reg);
}

static unsigned register_of(enum qf_a64_operand operand, uint32_t word)
{
    switch (operand) {
    case XD:
    case XD_IN:
        return x_or_zero(register_at(word, FIELD_D));
    case XD_SP:
        return QF_REG_X0 + register_at(word, FIELD_D);
    case XN:
        return x_or_zero(register_at(word, FIELD_N));
    case XN_SP:
        return QF_REG_X0 + register_at(word, FIELD_N);
    case XM:
    case XM_OUT:
        return x_or_zero(register_at(word, FIELD_M));
    case XA:
    case XA_OUT:
        return x_or_zero(register_at(word, FIELD_A));
    case VD:
    case VD_IN:
        return v_register(register_at(word, FIELD_D));
    case VD_IN_UPPER:
        return is_quad(word) ? v_register(register_at(word, FIELD_D)) : QF_REG_NO_SOURCE;
    case VN:
        return v_register(register_at(word, FIELD_N));
    case VM:
        return v_register(register_at(word, FIELD_M));
    case VM_ELEMENT:
        return v_register(bits_of(word, bit_of(word, 23) ? 20 : 19, FIELD_M));
    case VA:
    case VA_OUT:
        return v_register(register_at(word, FIELD_A));
    case LINK_OUT:
        return QF_REG_X0 + 30;
    case FLAGS_IN:
    case FLAGS_OUT:
        return QF_REG_FLAGS;
    default:
        qf_bug("%#x is not one A64 operand", operand);
    }
}

static void add_operands(struct qf_insn *insn, uint32_t operands, uint32_t word)
{
    const uint32_t written = XD | XD_SP | XM_OUT | XA_OUT | VD | VA_OUT | FLAGS_OUT | LINK_OUT;
    for (; operands != 0; operands &= operands - 1) {
        uint32_t operand = operands & -operands;
        if (operand & written) {
            qf_a64_add_result(insn, register_of(operand, word));
        } else {
            qf_a64_add_source(insn, register_of(operand, word));
        }
    }
}

static void set_unknown(struct qf_insn *insn)
{
    *insn = (struct qf_insn){.latency = 1, .writeback = QF_REG_NO_RESULT};
    memset(insn->sources, QF_REG_NO_SOURCE, sizeof insn->sources);
    memset(insn->results, QF_REG_NO_RESULT, sizeof insn->results);
}

void qf_a64_decode(uint32_t word, struct qf_insn *insn)
{
    set_unknown(insn);
    const struct qf_a64_form *form = find_form(word);
    if (!form) {
        return;
    }
    insn->insn_class = form->insn_class;
    insn->latency = form->latency;
    insn->flags = form->flags;
    insn->branch = form->branch;
    add_operands(insn, form->operands, word);
    if (form->refine && !form->refine(word, insn)) {
        set_unknown(insn);
    }
}

const char *qf_class_name(enum qf_class insn_class)
{
    static const char *const names[QF_CLASS_COUNT] = {
        [QF_CLASS_UNKNOWN] = "unknown",     [QF_CLASS_NOP] = "nop",
        [QF_CLASS_INTEGER] = "integer",     [QF_CLASS_MULTIPLY] = "multiply",
        [QF_CLASS_DIVIDE] = "divide",       [QF_CLASS_FP] = "fp",
        [QF_CLASS_FP_DIVIDE] = "fp_divide", [QF_CLASS_SIMD] = "simd",
        [QF_CLASS_CRYPTO] = "crypto",       [QF_CLASS_LOAD] = "load",
        [QF_CLASS_STORE] = "store",         [QF_CLASS_ATOMIC] = "atomic",
        [QF_CLASS_PREFETCH] = "prefetch",   [QF_CLASS_BRANCH] = "branch",
        [QF_CLASS_BARRIER] = "barrier",     [QF_CLASS_SYSTEM] = "system",
        [QF_CLASS_EXCEPTION] = "exception", [QF_CLASS_WAIT] = "wait",
    };
    if (insn_class >= QF_CLASS_COUNT) {
        qf_bug("%u is not a class of instruction", insn_class);
    }
    return names[insn_class];
}
