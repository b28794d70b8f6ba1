/*
 * The one program that timing reads from a live guest. The plugin sends one program after another,
 * and their pages, blocks and words take the places of those that no core needs any more.
 */
#ifndef QF_QFLEX_LIVE_POOL_H
#define QF_QFLEX_LIVE_POOL_H

#include <glib.h>

#include "timing/chip.h"

struct qf_pool {
    struct qf_program program;
    GArray *pages, *blocks, *words;
    GArray *free_pages, *free_blocks[QF_MAX_BLOCK_LENGTH + 1]; /* a block keeps its words' place */
    GQueue tenants;                                            /* the plugin's programs */
    unsigned cores;
    unsigned vm;                         /* its guest's number on the chip */
    uint64_t instructions[QF_MAX_CORES]; /* in all the events that it has taken */
};

void qf_pool_init(struct qf_pool *pool, unsigned cores);
void qf_pool_release(struct qf_pool *pool);

/* The plugin has begun another program. */
void qf_pool_begin_program(struct qf_pool *pool);

/* Adds to the plugin's latest program. `added` holds only what is new. */
void qf_pool_add(struct qf_pool *pool, const struct qf_program *added);

/* Makes events of that program refer to the pool's. */
void qf_pool_take_events(struct qf_pool *pool, unsigned core, struct qf_events events);

/* Between the chip's runs: frees what lies well behind the instructions that each core retired. */
void qf_pool_reclaim(struct qf_pool *pool, struct qf_chip *chip, const uint64_t *retired);

#endif
