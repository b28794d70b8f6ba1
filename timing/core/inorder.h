/*
 * The state of the in-order core. inorder.c issues instructions, inorder-memory.c takes their
 * fetches and accesses to the TLBs and L1s, and inorder-requests.c follows those that miss.
 * docs/core.md has the rules.
 *
 * A function that returns false could not finish in this cycle, and has told the clock how long
 * to wait. The instruction is then tried again from the start, so each step either is harmless to
 * repeat or records that it is done. Whatever makes the core wait also names the cause, for the CPI
 * stack.
 */
#ifndef QF_TIMING_CORE_INORDER_H
#define QF_TIMING_CORE_INORDER_H

#include "timing/core/core.h"
#include "timing/core/store-buffer.h"

enum {
    QF_MAX_WAITING_LOADS = 64,
    QF_LOAD_LINES = 2, /* the most that a real load touches */
};

/* Ready times that are kept beside the registers'. */
enum {
    QF_READY_DIVIDER = QF_REG_COUNT,
    QF_READY_FP_DIVIDER,
    QF_READY_ACCESS, /* younger accesses wait for this, as after an acquire */
    QF_READY_COUNT
};

/* A load or an atomic that missed. What waits for load i is ready at QF_CYCLE_UNKNOWN + i. */
struct qf_waiting_load {
    unsigned holds;   /* one for each line under way, and one until it has issued */
    unsigned latency; /* from a line's arrival to the result */
    uint64_t done_cycle;
    uint8_t results[QF_MAX_RESULTS];
    enum qf_cause cause;                             /* by who supplied the latest line to come */
    const struct qf_supply *supplies[QF_LOAD_LINES]; /* of its lines under way, or NULL */
};

/* The descriptors to read before anything else: those of `page` from `level` up to `end`. */
struct qf_inorder_walk {
    unsigned level, end;
    uint32_t page;
    enum qf_cause cause;
};

/* How far the accesses of the instruction that is issuing have got. */
struct qf_access_progress {
    bool begun;
    struct qf_waiting_load *load; /* NULL unless a line has missed */
    uint64_t device_cycle;        /* when a device answers, or 0 */
};

struct qf_inorder {
    struct qf_block block;
    uint64_t next_pc;
    unsigned index;   /* in the block, of the next instruction to issue */
    unsigned fetched; /* of the block's instructions */

    uint64_t issue_cycle; /* of the latest instruction */
    uint64_t free_slots;  /* in that cycle; inorder.c explains the packing */
    uint64_t all_slots;
    uint64_t ready[QF_READY_COUNT];
    uint8_t causes[QF_READY_COUNT]; /* enum qf_cause: what a wait for each is charged to */

    uint64_t l1d_latency;
    struct qf_inorder_walk walk;
    struct qf_access_progress progress;
    uint64_t loads_done_cycle; /* of all loads that are not waiting */
    uint64_t waiting_mask;     /* bit i: loads[i] is in use */
    uint64_t release_store;    /* the number of the latest store-release */

    struct qf_core base;
    struct qf_waiting_load loads[QF_MAX_WAITING_LOADS];
    struct qf_store_buffer stores;
};

static inline void qf_inorder_set_ready(struct qf_inorder *core, unsigned which, uint64_t cycle,
                                        enum qf_cause cause)
{
    core->ready[which] = cycle;
    core->causes[which] = (uint8_t)cause;
}

static inline void qf_inorder_set_results_with_cause(struct qf_inorder *core,
                                                     const struct qf_insn *insn, uint64_t cycle,
                                                     enum qf_cause cause)
{
    qf_inorder_set_ready(core, insn->results[0], cycle, cause);
    for (unsigned i = 1; G_UNLIKELY(i < insn->result_count); i++) {
        qf_inorder_set_ready(core, insn->results[i], cycle, cause);
    }
}

static inline void qf_inorder_set_results(struct qf_inorder *core, const struct qf_insn *insn,
                                          uint64_t cycle)
{
    qf_inorder_set_results_with_cause(core, insn, cycle, QF_CAUSE_EXECUTE);
}

/* Whether waiting until `cycle` would pass a cycle in which nothing issued. */
static inline bool qf_inorder_would_stall(const struct qf_inorder *core, uint64_t cycle)
{
    return cycle > core->base.clock.stall.from;
}

/* As qf_clock_wait, for a reason. */
static inline bool qf_inorder_wait(struct qf_inorder *core, uint64_t cycle, enum qf_cause cause)
{
    if (qf_inorder_would_stall(core, cycle)) {
        qf_clock_blame(&core->base.clock, cause, NULL);
    }
    return qf_clock_wait(&core->base.clock, cycle);
}

void qf_inorder_init_memory(struct qf_inorder *core);

/* Fetches the line that holds the next instruction. */
bool qf_inorder_fetch(struct qf_inorder *core);

/* Reads the walk's next descriptor. */
void qf_inorder_walk(struct qf_inorder *core);

/* Performs the next instruction's accesses, if it has any, and sets its results' ready times. */
bool qf_inorder_access(struct qf_inorder *core, const struct qf_insn *insn);

/* The cycle by which all older loads have their results. It may be QF_CYCLE_UNKNOWN. */
static inline uint64_t qf_inorder_loads_done_at(const struct qf_inorder *core)
{
    return core->waiting_mask ? QF_CYCLE_UNKNOWN : core->loads_done_cycle;
}

/* These two are for the sake of ordering, and charged to that. */
bool qf_inorder_wait_for_loads(struct qf_inorder *core);
bool qf_inorder_wait_for_stores(struct qf_inorder *core);

#endif
