#include "timing/core/stack.h"

#include <glib.h>

#define INDEX_OF(counter) (offsetof(struct qf_timing_counters, counter) / sizeof(uint64_t))

_Static_assert(INDEX_OF(cycles_frontend) + QF_CAUSE_DEVICE == INDEX_OF(cycles_device),
               "the causes are in the order of their counters");

static void add(struct qf_timing_counters *counts, enum qf_cause cause, uint64_t cycles)
{
    size_t index = INDEX_OF(cycles_frontend) + cause;
    qf_counter_set(counts, index, qf_counter_get(counts, index) + cycles);
}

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
        add(counts, qf_cause_with_supplier(stall->cause, supply->supplier), until - turn);
        until = turn;
    }
    add(counts, stall->cause, until - from);
}
