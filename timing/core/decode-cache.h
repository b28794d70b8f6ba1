/* A program's instructions as micro-ops, one for each, decoded once and shared by all cores. */
#ifndef QF_TIMING_CORE_DECODE_CACHE_H
#define QF_TIMING_CORE_DECODE_CACHE_H

#include <glib.h>

#include "flexpoint/stream.h"
#include "timing/booked/uop.h"
#include "timing/core/inorder-op.h"
#include "timing/core/ooo-uop.h"
#include "uarch/a64/decode.h"

/* In the form that the chip's model of core reads. */
struct qf_uop {
    union {
        struct {
            struct qf_insn insn;
            struct qf_inorder_op inorder;
        };
        struct qf_ooo_uop ooo;
    };
};

/* Starts zeroed, but for `out_of_order` and `booked`. */
struct qf_decode_cache {
    struct qf_uop *uops; /* indexed as the program's words; moves when the program grows */
    bool *decoded;       /* for each block */
    size_t word_capacity, block_capacity;
    bool out_of_order, booked;
    struct qf_quick_uop *quick; /* beside `uops`, if `booked` */
};

void qf_decode_cache_release(struct qf_decode_cache *cache);

void qf_decode_cache_fill(struct qf_decode_cache *cache, const struct qf_program *program,
                          uint32_t block);

/* Makes sure that `uops` holds the block's instructions. */
static inline void qf_decode_cache_need(struct qf_decode_cache *cache,
                                        const struct qf_program *program, uint32_t block)
{
    if (G_UNLIKELY(block >= cache->block_capacity || !cache->decoded[block])) {
        qf_decode_cache_fill(cache, program, block);
    }
}

#endif
