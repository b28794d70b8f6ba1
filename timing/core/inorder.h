/*
 * The state of the in-order core, for its two halves: inorder.c issues instructions, and
 * inorder-memory.c takes their fetches and accesses to the TLBs and L1s. docs/core.md has the
 * rules.
 *
 * A function that returns false could not finish in this cycle, and has told the clock how long
 * to wait. The instruction is then tried again from the start, so each step either is harmless to
 * repeat or records that it is done.
 */
#ifndef QF_TIMING_CORE_INORDER_H
#define QF_TIMING_CORE_INORDER_H

#include "timing/core/core.h"
#include "timing/core/store-buffer.h"

enum {
    /* From the start of a fetch to its decoding. The pipeline hides them, except after a miss in
     * the L1I and after a branch whose target only decoding gives. */
    QF_FETCH_CYCLES = 2,
    QF_DEVICE_CYCLES = 100,
    QF_MAX_WAITING_LOADS = 64,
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

    uint64_t l1d_latency;
    uint64_t walk_line; /* the descriptor to read before anything else, or QF_NO_LINE */
    struct qf_access_progress progress;
    uint64_t loads_done_cycle; /* of all loads that are not waiting */
    uint64_t waiting_mask;     /* bit i: loads[i] is in use */
    uint64_t release_store;    /* the number of the latest store-release */

    struct qf_core base;
    struct qf_waiting_load loads[QF_MAX_WAITING_LOADS];
    struct qf_store_buffer stores;
};

static inline void qf_inorder_set_results(struct qf_inorder *core, const struct qf_insn *insn,
                                          uint64_t cycle)
{
    core->ready[insn->results[0]] = cycle;
    for (unsigned i = 1; G_UNLIKELY(i < insn->result_count); i++) {
        core->ready[insn->results[i]] = cycle;
    }
}

void qf_inorder_init_memory(struct qf_inorder *core);

/* Fetches the line that holds the next instruction. */
bool qf_inorder_fetch(struct qf_inorder *core);

/* Reads `walk_line`. */
void qf_inorder_walk(struct qf_inorder *core);

/* Performs the next instruction's accesses, if it has any, and sets its results' ready times. */
bool qf_inorder_access(struct qf_inorder *core, const struct qf_insn *insn);

bool qf_inorder_wait_for_loads(struct qf_inorder *core);
bool qf_inorder_wait_for_stores(struct qf_inorder *core);

#endif
