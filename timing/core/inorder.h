/*
 * The state of the in-order core. inorder.c issues instructions, inorder-memory.c takes their
 * fetches and accesses to the TLBs and L1s, and inorder-requests.c follows those that miss.
 * inorder-sprint.c does the common cases of all that faster. docs/core.md has the rules.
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

/*
 * A cycle's slots are one word, with a field for each kind of port; that of QF_PORT_NONE is the
 * core's width. Each field counts up towards a guard bit, so one addition takes an instruction's
 * slots, and one mask shows whether they were there.
 */
enum {
    QF_SLOT_BITS = 6,
    QF_SLOTS_SPENT = 31, /* a field with none left */
    QF_SLOT_GUARDS = 0x20820820,
};

static inline bool qf_slots_fit(uint32_t slots, uint32_t needed)
{
    return ((slots + needed) & QF_SLOT_GUARDS) == 0;
}

static inline bool qf_slots_are_spent(uint32_t slots)
{
    return (slots + 1) & (QF_SLOTS_SPENT + 1);
}

struct qf_inorder {
    const struct qf_inorder_block *block;
    uint64_t next_pc;
    unsigned index;   /* in the block, of the next instruction to issue */
    unsigned fetched; /* of the block's instructions */
    bool is_retrying; /* the next step has stopped the clock once, and so is not a common one */

    uint64_t issue_cycle; /* of the latest instruction */
    uint32_t slots;       /* in that cycle */
    uint32_t fresh_slots;
    uint32_t slots_needed[QF_FORMS];
    uint64_t slow_ready; /* no known ready time is later, unless its cause is QF_CAUSE_L1D */
    uint64_t ready[QF_READY_COUNT];
    uint16_t causes[QF_READY_COUNT]; /* enum qf_cause: what a wait for each is charged to */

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
    core->causes[which] = (uint16_t)cause;
    if (cause != QF_CAUSE_L1D && cycle < QF_CYCLE_UNKNOWN) {
        core->slow_ready = MAX(core->slow_ready, cycle);
    }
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

static inline const struct qf_page *qf_inorder_page(const struct qf_inorder *core, uint32_t index)
{
    return &core->base.cursor.stream->program->pages[index];
}

/* The first of those that are ready last. */
static inline unsigned qf_inorder_last_source(const struct qf_inorder *core, const uint8_t *sources,
                                              unsigned count)
{
    unsigned last = sources[0];
    for (unsigned i = 1; i < count; i++) {
        last = core->ready[sources[i]] > core->ready[last] ? sources[i] : last;
    }
    return last;
}

/*
 * Waits for an instruction's first cycle. Slots are short only in a cycle that has issued, so any
 * stall is for an operand, and the one that comes last is the cause: having the others sooner would
 * gain nothing.
 */
static inline bool qf_inorder_wait_for_operand(struct qf_inorder *core, uint64_t cycle,
                                               unsigned last_source)
{
    struct qf_clock *clock = &core->base.clock;
    if (cycle >= QF_CYCLE_UNKNOWN) {
        const struct qf_supply *const *supplies = core->loads[cycle - QF_CYCLE_UNKNOWN].supplies;
        qf_clock_blame(clock, QF_CAUSE_L2, supplies[0] ? supplies[0] : supplies[1]);
        qf_clock_park(clock);
        return false;
    }
    return qf_inorder_wait(core, cycle, core->causes[last_source]);
}

/* Once an instruction has retired, the next fetch or event belongs to the first cycle that could
 * issue again. */
static inline bool qf_inorder_wait_out(struct qf_inorder *core, uint64_t gap, enum qf_cause cause)
{
    return qf_inorder_wait(core, core->base.clock.cycle + MAX(gap, qf_slots_are_spent(core->slots)),
                           cause);
}

static inline bool qf_inorder_wait_after_branch(struct qf_inorder *core,
                                                enum qf_prediction prediction, bool taken)
{
    if (prediction == QF_MISPREDICTED) {
        return qf_inorder_wait_out(core, core->base.shared->target.core.mispredict_penalty,
                                   QF_CAUSE_MISPREDICT);
    }
    return qf_inorder_wait_out(core, prediction == QF_PREDICTED_LATE ? 1 + QF_FETCH_CYCLES : taken,
                               QF_CAUSE_FRONTEND);
}

/* Goes on for as long as nothing is out of the ordinary. False if it leaves the next step to
 * inorder.c. */
bool qf_inorder_sprint(struct qf_inorder *core);

void qf_inorder_init_memory(struct qf_inorder *core);

/* Takes the program's page `index` through the TLBs. A miss fills them, so the next try hits. */
bool qf_inorder_translate(struct qf_inorder *core, enum qf_mmu_side side, uint32_t index);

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
