/* The modelled cores, as functional warming keeps them. */
#ifndef QF_FUNCTIONAL_WARM_CORES_H
#define QF_FUNCTIONAL_WARM_CORES_H

#include "functional-warm/code.h"
#include "functional-warm/mmu.h"
#include "functional-warm/predictors.h"
#include "functional-warm/qemu-internals.h"
#include "functional-warm/recorder.h"
#include "functional-warm/replay.h"
#include "functional-warm/schedule.h"

enum { QF_BRANCH_BATCH = 65536 };
enum { QF_NO_WAKER = 0, QF_OUTSIDE_WAKER = QF_MAX_CORES + 1 };

/* What each callback needs comes first. */
struct qf_live_core {
    /*
     * The latest block, up to any device access or fault that cut it short; 0 before the first. Its
     * branch is learned once the next shows how it ended.
     */
    _Alignas(64) qf_handle block;
    uint64_t pc;
    const struct qf_registers *registers;
    /*
     * Before this position in the log, it and `branches` have room, and the latest block ends in
     * the branch that `next_branch` has the address of.
     */
    size_t plain_until;
    struct qf_branch *next_branch;
    struct qf_log log;

    uint64_t instructions;            /* begun, so with the latest block's */
    struct qf_warm_counters counters; /* but for the instructions */
    uint64_t mode_start,
        user_instructions; /* all, and the user's, before the latest change of mode */

    /* The latest access of an instruction that QEMU may report in pieces. */
    struct {
        uint64_t instruction, line;
        size_t position;
    } piece;

    uint64_t vector_base;
    bool system_registers_changed;
    unsigned waker; /* while it sleeps: 1 + the core that first sent it an interrupt */
    unsigned index;
    struct qf_warm_mmu mmu;

    struct qf_warm_l1 l1s[2]; /* the L1D, then the L1I */
    struct qf_replay replay;

    /* Nothing else depends on these, so they learn in batches, which the host runs faster. */
    struct qf_live_predictors predictors;
    struct qf_branch branches[QF_BRANCH_BATCH + 1];
};

static inline uint32_t qf_live_core_word(const struct qf_live_core *core, unsigned index)
{
    return qf_handle_code(core->block)->words[index];
}

/* The latest block is the last of a stretch in its mode. */
static inline void qf_live_core_leave_mode(struct qf_live_core *core)
{
    core->user_instructions +=
        core->block & QF_HANDLE_USER ? core->instructions - core->mode_start : 0;
    core->mode_start = core->instructions;
}

/* Brings the predictors and the branch counters up to date. */
void qf_live_core_learn_branches(struct qf_live_core *core);

/*
 * Between rounds, at either end of a stretch in which the core is not followed: counts its latest
 * block and `instructions` more, and forgets where it was.
 */
void qf_live_core_pass_over(struct qf_live_core *core, uint64_t instructions);

/* Up to date, when `retired` instructions of the latest block have retired. */
struct qf_warm_counters qf_live_core_counters(struct qf_live_core *core, unsigned retired);

struct qf_live_cores {
    struct qf_live_core *running; /* NULL while a client core runs */
    struct qf_live_core *all;
    unsigned count;
    uint64_t round_cycles;
};

extern struct qf_live_cores qf_cores __attribute__((visibility("hidden")));

void qf_cores_init(const struct qf_target *target, const struct qf_schedule *schedule);

/* Has each core warm these too. Call it before the first branch. */
void qf_cores_add_predictors(const struct qf_predictor_list *listed);

/* The scheduler's hook of that name. */
void qf_cores_resume(unsigned vcpu, bool has_slept);

/* These are called between rounds. */
void qf_cores_count_instructions(uint64_t *of_each_core);
double qf_cores_l2_fill(void); /* the share of the L2 that holds a line */
void qf_cores_save(struct qf_warm_state *state);
void qf_cores_start_recording(void);
void qf_cores_mark(struct qf_recorder_mark *mark);

#endif
