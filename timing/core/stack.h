/*
 * The CPI stack: each of a core's cycles is charged to one counter. A cycle in which an instruction
 * retires is `cycles_base`, and any other goes to the cause of the stall that it is part of.
 */
#ifndef QF_TIMING_CORE_STACK_H
#define QF_TIMING_CORE_STACK_H

#include "timing/coherence/l1-port.h"
#include "timing/counters.h"

/* timing/counters.h says what each stands for. */
enum qf_cause {
    QF_CAUSE_FRONTEND,
    QF_CAUSE_ITLB,
    QF_CAUSE_L1I, /* with a supply, it turns into the next once that is not the L2 */
    QF_CAUSE_L1I_BEYOND_L2,
    QF_CAUSE_MISPREDICT,
    QF_CAUSE_SERIALISE,
    QF_CAUSE_EXECUTE,
    QF_CAUSE_DTLB,
    QF_CAUSE_L1D,
    QF_CAUSE_L2, /* likewise, into one of the next two */
    QF_CAUSE_REMOTE_L1,
    QF_CAUSE_MEMORY,
    QF_CAUSE_STORE_BUFFER,
    QF_CAUSE_ORDERING,
    QF_CAUSE_DEVICE,
    QF_CAUSE_ASLEEP, /* charged to nothing, as timing/core/sleep.h counts these cycles */
};

/* The cycles from `from` on, which have not been charged yet. */
struct qf_stall {
    uint64_t from;
    enum qf_cause cause;
    bool user;
    const struct qf_supply *supply; /* of the miss that it waits for, or NULL */
    struct qf_supply ended;
};

/* What a stall for QF_CAUSE_L1I or QF_CAUSE_L2 has turned into, given who supplies the line. */
static inline enum qf_cause qf_cause_with_supplier(enum qf_cause cause, enum qf_supplier supplier)
{
    if (supplier == QF_FROM_L2) {
        return cause;
    }
    if (cause == QF_CAUSE_L1I) {
        return QF_CAUSE_L1I_BEYOND_L2;
    }
    return supplier == QF_FROM_L1 ? QF_CAUSE_REMOTE_L1 : QF_CAUSE_MEMORY;
}

_Static_assert(offsetof(struct qf_timing_counters, cycles_device) ==
                   offsetof(struct qf_timing_counters, cycles_frontend) +
                       QF_CAUSE_DEVICE * sizeof(uint64_t),
               "the causes are in the order of their counters");

static inline void qf_stack_add(struct qf_timing_counters *counts, enum qf_cause cause,
                                uint64_t cycles)
{
    size_t index = offsetof(struct qf_timing_counters, cycles_frontend) / sizeof(uint64_t) + cause;
    qf_counter_set(counts, index, qf_counter_get(counts, index) + cycles);
}

void qf_stall_charge_span(struct qf_stall *stall, uint64_t until,
                          struct qf_timing_counters *counts);

/* Charges the stall's cycles before `until`. */
static inline void qf_stall_charge(struct qf_stall *stall, uint64_t until,
                                   struct qf_timing_counters *counts)
{
    if (stall->from < until) {
        qf_stall_charge_span(stall, until, counts);
    }
}

/* An instruction retires at `cycle`. The stall goes on after it. */
static inline void qf_stall_interrupt(struct qf_stall *stall, uint64_t cycle, bool user,
                                      struct qf_timing_counters *counts)
{
    if (stall->from <= cycle) {
        qf_stall_charge(stall, cycle, counts);
        counts->cycles_base++;
        ++*(user ? &counts->user_cycles : &counts->kernel_cycles);
        stall->from = cycle + 1;
    }
    stall->user = user;
}

/* Call this from a miss's `complete`, after which its supply may stand for another miss. */
static inline void qf_stall_keep_supply(struct qf_stall *stall, const struct qf_supply *supply)
{
    if (stall->supply == supply) {
        stall->ended = *supply;
        stall->supply = &stall->ended;
    }
}

#endif
