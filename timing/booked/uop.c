#include "timing/booked/uop.h"

static enum qf_quick_form form_of(const struct qf_ooo_uop *uop)
{
    unsigned harmless = QF_INTRICATE | QF_UPDATES_BASE;
    if (uop->kind.traits & ~harmless || uop->source_count > 4 || uop->result_count > 2 ||
        uop->kind.unit >= QF_UNIT_MULTIPLY) {
        return QF_QUICK_NONE;
    }
    if (uop->kind.unit != QF_UNIT_MEMORY) {
        bool plain =
            uop->issue_source_count == uop->source_count && uop->writeback == QF_REG_NO_RESULT;
        return plain ? QF_QUICK_COMPUTE : QF_QUICK_NONE;
    }
    if (uop->issue_source_count > QF_USUAL_SOURCES) {
        return QF_QUICK_NONE;
    }
    if (uop->source_count == QF_USUAL_SOURCES && uop->result_count > 0) {
        return QF_QUICK_LOAD;
    }
    return uop->result_count == 0 ? QF_QUICK_STORE : QF_QUICK_NONE;
}

struct qf_quick_uop qf_quick_uop_of(const struct qf_ooo_uop *uop)
{
    struct qf_quick_uop quick = {.results = {uop->results[0], uop->results[1]},
                                 .writeback = uop->writeback,
                                 .form = (uint8_t)form_of(uop),
                                 .unit = uop->kind.unit,
                                 .latency =
                                     uop->kind.action == QF_ACT_NOTHING ? 0 : uop->kind.latency,
                                 .registers = uop->registers,
                                 .traits = uop->kind.traits % QF_READS,
                                 .branch = uop->kind.branch % 8U};
    for (unsigned i = 0; i < sizeof quick.sources; i++) {
        quick.sources[i] = i < uop->source_count ? uop->sources[i] : QF_REG_NO_SOURCE;
    }
    return quick;
}
