/*
 * A prediction depends on a core's earlier branches and not on time, so the branches of the events
 * that a core has pulled are predicted before it reaches them, some hundreds at once.
 */
#ifndef QF_TIMING_CORE_FORESIGHT_H
#define QF_TIMING_CORE_FORESIGHT_H

#include "timing/core/cursor.h"
#include "uarch/branch/predictor.h"

/* The last instruction of each of a program's blocks, for all cores. Starts zeroed. */
struct qf_endings {
    uint64_t *of_block; /* 0 until it is known; foresight.c has the form */
    size_t capacity;
};

void qf_endings_release(struct qf_endings *endings);
void qf_endings_forget(struct qf_endings *endings, uint32_t block);

enum { QF_FORESIGHT_EVENTS = 2048, QF_FORESIGHT_MARGIN = 8 };

/* Starts zeroed. */
struct qf_foresight {
    unsigned next, count;
    uint8_t marks[1 + QF_FORESIGHT_EVENTS]; /* low bits of each pc, to catch a model out of step */
    uint8_t predictions[1 + QF_FORESIGHT_EVENTS];
    uint32_t blocks[1 + QF_FORESIGHT_EVENTS + QF_FORESIGHT_MARGIN];
};

/* Predicts `first`, and the branches that follow from the cursor on. It never pulls. */
void qf_foresight_fill(struct qf_foresight *foresight, struct qf_predictor *predictor,
                       struct qf_endings *endings, const struct qf_cursor *cursor,
                       struct qf_branch first);

/*
 * For the host's prefetches: the blocks of the next QF_FORESIGHT_MARGIN branches. Where those are
 * not known, others of the program stand in for them.
 */
static inline const uint32_t *qf_foresight_blocks(const struct qf_foresight *foresight)
{
    return &foresight->blocks[foresight->next];
}

static inline enum qf_prediction qf_foresight_take(struct qf_foresight *foresight, uint64_t pc)
{
    unsigned next = foresight->next++;
    if (G_UNLIKELY(foresight->marks[next] != (uint8_t)pc)) {
        qf_bug("a core has passed a branch without asking for its prediction");
    }
    return foresight->predictions[next];
}

#endif
