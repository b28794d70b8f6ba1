/*
 * What every model of core has, whatever its pipeline: a clock, a place in the stream, TLBs, a
 * branch predictor and two L1s. A model embeds this struct and is a row of the table in core.c.
 */
#ifndef QF_TIMING_CORE_CORE_H
#define QF_TIMING_CORE_CORE_H

#include "timing/core/clock.h"
#include "timing/core/cursor.h"
#include "timing/core/decode-cache.h"
#include "timing/core/foresight.h"
#include "timing/core/inorder-code.h"
#include "timing/core/mmu.h"
#include "timing/core/prefetch.h"
#include "timing/core/sleep.h"
#include "timing/uncore.h"
#include "uarch/branch/predictor.h"

enum {
    QF_FETCH_CYCLES = 2, /* from the start of a fetch to its decoding */
    QF_DEVICE_CYCLES = 100,
};

/* What the cores of one guest have in common. It outlives them. */
struct qf_core_shared {
    struct qf_target target;
    struct qf_stream *stream;
    struct qf_uncore *uncore;
    struct qf_decode_cache decoded;
    struct qf_endings endings;
    struct qf_inorder_code code;
    uint8_t tiles[QF_MAX_CORES]; /* of each core */
    unsigned
        *starved_tile; /* the chip's: of the core that stopped the queue, for want of an event */
    struct qf_event_queue *queue;
    struct qf_sleep sleep;
};

struct qf_core;

struct qf_core_ops {
    /* Allocates the model's struct, calls qf_core_init on its part of it, and connects the L1s. */
    struct qf_core *(*create)(struct qf_core_shared *shared, unsigned id);
    void (*destroy)(struct qf_core *core);
    /* Executes until the clock is no longer running. */
    void (*run)(struct qf_core *core);
};

extern const struct qf_core_ops qf_inorder_ops, qf_ooo_ops, qf_booked_ops;

struct qf_core {
    const struct qf_core_ops *ops;
    struct qf_core_shared *shared;
    unsigned id; /* in its guest */
    struct qf_l1_port *l1i, *l1d;
    struct qf_predictor *predictor;
    struct qf_cursor cursor;
    struct qf_clock clock;
    struct qf_prefetchers prefetchers;
    struct qf_mmu mmu;
    struct qf_foresight foresight;
};

/* A cold core of the target's model, which starts at cycle 0. */
struct qf_core *qf_core_new(struct qf_core_shared *shared, unsigned id);
void qf_core_free(struct qf_core *core);

/* Fills the TLBs and the predictor. Fails if a part of the predictor is missing or damaged. */
bool qf_core_load(struct qf_core *core, const struct qf_warm_core *warm, struct qf_error *error);

/* The rest is for the models. */

void qf_core_init(struct qf_core *core, struct qf_core_shared *shared, unsigned id);

/* Obeys the next event, which is not a block; NULL is the stream's end. The clock may stop. */
void qf_core_obey(struct qf_core *core, const struct qf_event *event);

/* Stops the run in this cycle, as the core needs an event that its stream lacks. */
void qf_core_starve(struct qf_core *core);

void qf_core_count_redirect(struct qf_core *core, enum qf_branch_kind kind,
                            enum qf_prediction prediction);

/*
 * The prediction for the branch that ends a block. A model asks for each such branch, in order,
 * after the cursor has passed the block's event and before it passes the next block's.
 */
static inline enum qf_prediction qf_core_next_prediction(struct qf_core *core,
                                                         enum qf_branch_kind kind, uint64_t pc,
                                                         uint64_t next_pc)
{
    if (G_UNLIKELY(core->foresight.next == core->foresight.count)) {
        qf_foresight_fill(&core->foresight, core->predictor, &core->shared->endings, &core->cursor,
                          (struct qf_branch){pc << 3 | kind, next_pc});
    }
    return qf_foresight_take(&core->foresight, pc);
}

/* The same, and counts the branch. */
static inline enum qf_prediction qf_core_predict(struct qf_core *core, enum qf_branch_kind kind,
                                                 uint64_t pc, uint64_t next_pc)
{
    enum qf_prediction prediction = qf_core_next_prediction(core, kind, pc, next_pc);
    core->clock.counts.branches++;
    if (G_UNLIKELY(prediction != QF_PREDICTED)) {
        qf_core_count_redirect(core, kind, prediction);
    }
    return prediction;
}

#endif
