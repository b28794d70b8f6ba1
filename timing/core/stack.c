#include "timing/core/stack.h"

#include <glib.h>

void qf_stall_charge_span(struct qf_stall *stall, uint64_t until, struct qf_timing_counters *counts)
{
    uint64_t from = stall->from;
    stall->from = until;
    if (stall->cause == QF_CAUSE_ASLEEP) {
        return;
    }
    *(stall->user ? &counts->user_cycles : &counts->kernel_cycles) += until - from;
    const struct qf_supply *supply = stall->supply;
    if (supply && supply->supplier != QF_FROM_L2) {
        uint64_t turn = CLAMP(supply->since, from, until);
        qf_stack_add(counts, qf_cause_with_supplier(stall->cause, supply->supplier), until - turn);
        until = turn;
    }
    qf_stack_add(counts, stall->cause, until - from);
}
