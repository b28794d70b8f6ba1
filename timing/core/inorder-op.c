#include "timing/core/inorder-op.h"

#include <string.h>

static const struct {
    enum qf_port port;
    bool simple;
} classes[QF_CLASS_COUNT] = {
    [QF_CLASS_UNKNOWN] = {QF_PORT_INTEGER, false},   [QF_CLASS_NOP] = {QF_PORT_NONE, true},
    [QF_CLASS_INTEGER] = {QF_PORT_INTEGER, true},    [QF_CLASS_MULTIPLY] = {QF_PORT_INTEGER, true},
    [QF_CLASS_DIVIDE] = {QF_PORT_INTEGER, false},    [QF_CLASS_FP] = {QF_PORT_FP, true},
    [QF_CLASS_FP_DIVIDE] = {QF_PORT_FP, false},      [QF_CLASS_SIMD] = {QF_PORT_FP, true},
    [QF_CLASS_CRYPTO] = {QF_PORT_FP, true},          [QF_CLASS_LOAD] = {QF_PORT_MEMORY, false},
    [QF_CLASS_STORE] = {QF_PORT_MEMORY, false},      [QF_CLASS_ATOMIC] = {QF_PORT_MEMORY, false},
    [QF_CLASS_PREFETCH] = {QF_PORT_MEMORY, false},   [QF_CLASS_BRANCH] = {QF_PORT_BRANCH, true},
    [QF_CLASS_BARRIER] = {QF_PORT_INTEGER, false},   [QF_CLASS_SYSTEM] = {QF_PORT_INTEGER, true},
    [QF_CLASS_EXCEPTION] = {QF_PORT_INTEGER, false}, [QF_CLASS_WAIT] = {QF_PORT_INTEGER, true},
};

static unsigned form_of(const struct qf_insn *insn, bool fits)
{
    enum { ORDERS = QF_INSN_ACQUIRE | QF_INSN_RELEASE | QF_INSN_EXCLUSIVE };
    unsigned port = classes[insn->insn_class].port;
    if (!fits || insn->flags & (ORDERS | QF_INSN_SERIALISING)) {
        return QF_FORM_INTRICATE + port;
    }
    bool few_sources = insn->source_count <= QF_QUICK_SOURCES, has_result = insn->result_count > 0;
    if (classes[insn->insn_class].simple) {
        bool quick =
            few_sources && (!has_result || (insn->result_count == 1 && insn->latency == 1));
        return (quick ? QF_FORM_QUICK : QF_FORM_SIMPLE) + port;
    }
    if (insn->insn_class == QF_CLASS_LOAD && few_sources && has_result) {
        return QF_FORM_LOAD;
    }
    return insn->insn_class == QF_CLASS_STORE && !has_result ? QF_FORM_STORE
                                                             : QF_FORM_INTRICATE + port;
}

struct qf_inorder_op qf_inorder_op_of(const struct qf_insn *insn)
{
    struct qf_inorder_op op = {.writeback = insn->writeback, .latency = insn->latency};
    memcpy(op.sources, insn->sources, sizeof op.sources);
    memcpy(op.results, insn->results, sizeof op.results);
    op.form = (uint8_t)form_of(insn, insn->source_count <= sizeof op.sources &&
                                         insn->result_count <= sizeof op.results);
    return op;
}
