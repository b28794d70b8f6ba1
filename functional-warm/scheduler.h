/*
 * Decides which vCPU runs, block by block, to the rule in schedule.h.
 *
 * The vCPUs take turns in order. A turn lasts until the vCPU has spent its credit or sleeps, and
 * what it overspends in its last block comes off its next turn. QEMU also moves on for reasons of
 * its own, such as a timer or an IPI; a vCPU that it offers out of turn is refused, and runs
 * nothing. All of this happens on QEMU's one vCPU thread.
 */
#ifndef QF_FUNCTIONAL_WARM_SCHEDULER_H
#define QF_FUNCTIONAL_WARM_SCHEDULER_H

#include "functional-warm/job.h"
#include "functional-warm/qemu-internals.h"

struct qf_scheduler_hooks {
    /* Before the first block of a turn, and of qf_scheduler_interrupt. Never for the ballast. */
    void (*resume)(unsigned vcpu, bool has_slept);
    /* Between rounds, and before round 0. */
    void (*round)(uint64_t round);
};

struct qf_turn {
    void *cpu;      /* NULL if the next block needs a decision */
    int64_t credit; /* in instructions */
    unsigned vcpu;
};

extern struct qf_turn qf_turn __attribute__((visibility("hidden")));

void qf_scheduler_init(const struct qf_schedule *schedule, struct qf_scheduler_hooks hooks);

/* Call first in every block's callback. If it is false, call qf_scheduler_decide. */
static inline bool qf_scheduler_admits(unsigned length)
{
    if (G_UNLIKELY(qf_qemu_running_cpu() != qf_turn.cpu || qf_turn.credit <= length)) {
        return false;
    }
    qf_turn.credit -= length;
    return true;
}

/* Returns only if the block is to run. `caller` is its callback's return address. */
void qf_scheduler_decide(unsigned length, void *caller);

/* Has the `resume` hook called before the running vCPU's next block. */
static inline void qf_scheduler_interrupt(void)
{
    qf_turn.cpu = NULL;
}

/* The running vCPU is about to execute an instruction that may put it to sleep. */
void qf_scheduler_may_sleep(void);

/* The running vCPU gives up the rest of its turn. Returns the cycles that this stands for. */
uint64_t qf_scheduler_give_up_turn(void);

/* Whether the vCPU ended its last turn asleep. */
bool qf_scheduler_is_asleep(unsigned vcpu);

uint64_t qf_scheduler_round(void);

/* From the `round` hook: runs nothing more, and pauses the guest. */
void qf_scheduler_stop(void);

/* From the `round` hook: each modelled core's instructions in this round and those after it. */
void qf_scheduler_set_shares(const uint64_t *instructions);

/* Those that the vCPU began in its finished turns. */
uint64_t qf_scheduler_instructions(unsigned vcpu);

void qf_scheduler_fill_in(struct qf_report *report);

#endif
