/* The modelled cores, as functional warming keeps them. */
#ifndef QF_FUNCTIONAL_WARM_CORES_H
#define QF_FUNCTIONAL_WARM_CORES_H

#include "functional-warm/mmu.h"
#include "functional-warm/predictors.h"
#include "functional-warm/qemu-internals.h"
#include "functional-warm/recorder.h"
#include "functional-warm/schedule.h"

enum { QF_BRANCH_BATCH = 2048 };
enum { QF_NO_WAKER = 0, QF_OUTSIDE_WAKER = QF_MAX_CORES + 1 };

struct qf_live_core {
    /* The latest block. It is counted, and its branch learned, once the next shows how it ended. */
    qf_handle block; /* 0 before the first */
    uint64_t pc;
    unsigned length; /* its own, or up to the device access or the fault that cut it short */

    const struct qf_registers *registers;
    struct qf_warm_counters counters;
    struct qf_warm_l1 l1i, l1d;
    size_t branch_count;
    struct qf_log log;

    /* The latest access of an instruction that QEMU may report in pieces. */
    struct {
        uint64_t instruction, line;
    } piece;

    uint64_t vector_base;
    bool system_registers_changed;
    unsigned waker; /* while it sleeps: 1 + the core that first sent it an interrupt */
    unsigned index;
    struct qf_warm_mmu mmu;

    /* Nothing else depends on these, so they learn in batches, which the host runs faster. */
    struct qf_live_predictors predictors;
    struct qf_branch branches[QF_BRANCH_BATCH];
};

static inline uint32_t qf_live_core_word(const struct qf_live_core *core, unsigned index)
{
    return qf_handle_code(core->block)->words[index];
}

/* Brings the predictors and the branch counters up to date. */
void qf_live_core_learn_branches(struct qf_live_core *core);

/*
 * Between rounds, at either end of a stretch in which the core is not followed: counts its latest
 * block and `instructions` more, and forgets where it was.
 */
void qf_live_core_pass_over(struct qf_live_core *core, uint64_t instructions);

struct qf_live_cores {
    struct qf_live_core *running; /* NULL while a client core runs */
    struct qf_live_core *all;
    unsigned count;
    uint64_t round_cycles;
};

extern struct qf_live_cores qf_cores;

void qf_cores_init(const struct qf_target *target, const struct qf_schedule *schedule);

/* Has each core warm these too. Call it before the first branch. */
void qf_cores_add_predictors(const struct qf_predictor_list *listed);

/* The scheduler's hook of that name. */
void qf_cores_resume(unsigned vcpu, bool has_slept);

/* These are called between rounds. */
void qf_cores_count_instructions(uint64_t *of_each_core);
void qf_cores_save(struct qf_warm_state *state);
void qf_cores_start_recording(void);
void qf_cores_renumber_pages(const struct qf_recorder_mark *mark);
void qf_cores_mark(struct qf_recorder_mark *mark);

#endif
