#include "timing/core/ooo-uop.h"

#include <glib.h>
#include <string.h>

#include "uarch/a64/roles.h"

static const struct {
    enum qf_unit_kind unit;
    enum qf_action action;
} classes[QF_CLASS_COUNT] = {
    [QF_CLASS_UNKNOWN] = {QF_UNIT_INTEGER, QF_ACT_COMPUTE},
    [QF_CLASS_NOP] = {QF_UNIT_ANY, QF_ACT_NOTHING},
    [QF_CLASS_INTEGER] = {QF_UNIT_INTEGER, QF_ACT_COMPUTE},
    [QF_CLASS_MULTIPLY] = {QF_UNIT_MULTIPLY, QF_ACT_COMPUTE},
    [QF_CLASS_DIVIDE] = {QF_UNIT_MULTIPLY, QF_ACT_DIVIDE},
    [QF_CLASS_FP] = {QF_UNIT_FP, QF_ACT_COMPUTE},
    [QF_CLASS_FP_DIVIDE] = {QF_UNIT_FP_DIVIDE, QF_ACT_FP_DIVIDE},
    [QF_CLASS_SIMD] = {QF_UNIT_FP, QF_ACT_COMPUTE},
    [QF_CLASS_CRYPTO] = {QF_UNIT_FP, QF_ACT_COMPUTE},
    [QF_CLASS_LOAD] = {QF_UNIT_MEMORY, QF_ACT_COMPUTE},
    [QF_CLASS_STORE] = {QF_UNIT_MEMORY, QF_ACT_COMPUTE},
    [QF_CLASS_ATOMIC] = {QF_UNIT_MEMORY, QF_ACT_COMPUTE},
    [QF_CLASS_PREFETCH] = {QF_UNIT_MEMORY, QF_ACT_COMPUTE},
    [QF_CLASS_BRANCH] = {QF_UNIT_BRANCH, QF_ACT_COMPUTE},
    [QF_CLASS_BARRIER] = {QF_UNIT_INTEGER, QF_ACT_COMPUTE},
    [QF_CLASS_SYSTEM] = {QF_UNIT_INTEGER, QF_ACT_COMPUTE},
    [QF_CLASS_EXCEPTION] = {QF_UNIT_INTEGER, QF_ACT_COMPUTE},
    [QF_CLASS_WAIT] = {QF_UNIT_INTEGER, QF_ACT_COMPUTE},
};

/* Stores leave the store buffer in order, so a barrier between them has nothing to do. */
static const uint16_t traits_of_order[] = {
    [QF_ORDER_NONE] = 0,
    [QF_ORDER_STORES] = 0,
    [QF_ORDER_LOADS] = QF_OLDEST | QF_HOLDS_LOADS,
    [QF_ORDER_ACCESSES] = QF_OLDEST | QF_AFTER_STORES | QF_HOLDS_LOADS,
    [QF_ORDER_EVERYTHING] = QF_OLDEST | QF_AFTER_STORES | QF_HOLDS_RENAME,
    [QF_ORDER_FETCH] = QF_HOLDS_FETCH,
    [QF_ORDER_RELEASES] = QF_AFTER_RELEASES,
};

static unsigned traits_of(uint32_t word, const struct qf_insn *insn)
{
    unsigned traits = traits_of_order[qf_a64_order(word, insn)];
    traits |= insn->flags & QF_INSN_SERIALISING ? QF_OLDEST | QF_HOLDS_RENAME : 0;
    traits |= insn->flags & QF_INSN_ACQUIRE ? QF_HOLDS_LOADS : 0;
    traits |= insn->flags & QF_INSN_RELEASE ? QF_RELEASE : 0;
    traits |= insn->insn_class == QF_CLASS_UNKNOWN ? QF_UNKNOWN : 0;
    traits |= insn->writeback != QF_REG_NO_RESULT ? QF_UPDATES_BASE : 0;
    if (insn->insn_class == QF_CLASS_ATOMIC || insn->flags & QF_INSN_EXCLUSIVE) {
        traits |= QF_UNBUFFERED;
        traits |= insn->insn_class != QF_CLASS_LOAD ? QF_OLDEST : 0;
        traits |= insn->flags & QF_INSN_RELEASE ? QF_AFTER_STORES : 0;
    }
    return traits;
}

static uint32_t registers_of(const struct qf_insn *insn)
{
    uint64_t registers = qf_amount(QF_INTEGER_REGISTERS, insn->writeback != QF_REG_NO_RESULT);
    for (unsigned i = 0; i < insn->result_count; i++) {
        registers +=
            qf_amount(insn->results[i] < QF_REG_V0 ? QF_INTEGER_REGISTERS : QF_FP_REGISTERS,
                      insn->results[i] != QF_REG_FLAGS);
    }
    return (uint32_t)registers;
}

static void add_sources(struct qf_ooo_uop *uop, const struct qf_insn *insn, unsigned mask)
{
    for (unsigned i = 0; i < insn->source_count; i++) {
        if (mask >> i & 1) {
            uop->sources[uop->source_count++] = insn->sources[i];
        }
    }
}

struct qf_ooo_uop qf_ooo_uop_of(uint32_t word, const struct qf_insn *insn)
{
    struct qf_ooo_uop uop = {.kind = {.traits = traits_of(word, insn),
                                      .action = (uint8_t)classes[insn->insn_class].action,
                                      .unit = (uint8_t)classes[insn->insn_class].unit,
                                      .latency = insn->latency,
                                      .branch = insn->branch},
                             .sources = {QF_REG_NO_SOURCE, QF_REG_NO_SOURCE},
                             .multiplier_cycles = (uint8_t)qf_a64_multiplier_cycles(word),
                             .result_count = insn->result_count,
                             .writeback = insn->writeback,
                             .registers = registers_of(insn)};
    unsigned address = qf_a64_address_sources(word, insn);
    add_sources(&uop, insn, address);
    uop.issue_source_count = uop.source_count = MAX(uop.source_count, QF_USUAL_SOURCES);
    add_sources(&uop, insn, ~address);
    memcpy(uop.results, insn->results, sizeof uop.results);
    if (uop.source_count > QF_USUAL_SOURCES || uop.result_count > 1 ||
        uop.kind.action == QF_ACT_NOTHING ||
        uop.kind.traits & (QF_ORDERING_TRAITS | QF_UPDATES_BASE)) {
        uop.kind.traits |= QF_INTRICATE;
    }
    return uop;
}
