/*
 * Translation that does not hold up the core: lookups in the second-level TLB overlap freely, and
 * up to walk.walkers walks read the page tables through the L1D. Misses on one page share one
 * lookup or walk. Everything happens at the event queue's `now`.
 */
#ifndef QF_TIMING_CORE_WALKER_H
#define QF_TIMING_CORE_WALKER_H

#include "timing/core/core.h"

enum { QF_MAX_WALKERS = 16 };

struct qf_tlb_miss {
    uint64_t key, token;
    uint64_t done_cycle; /* or QF_CYCLE_UNKNOWN */
    uint64_t walk_cycle; /* from when it may walk; QF_CYCLE_UNKNOWN if it has, or need not */
    uint32_t page;
    enum qf_mmu_side side;
};

struct qf_walk {
    struct qf_timer timer;
    struct qf_walker *walker;
    struct qf_page page;
    unsigned level; /* the next to read */
    bool busy;
};

struct qf_walker_client {
    /* The translation that was asked for with `token` is there at `cycle`, which is after now. */
    void (*translated)(struct qf_core *core, uint64_t token, uint64_t cycle);
    /* The token for the L1D's request of walk i is first_token + i. */
    uint64_t first_token;
};

struct qf_walker {
    uint64_t quiet_cycle; /* from when no miss is under way, or QF_CYCLE_UNKNOWN */
    struct qf_core *core;
    struct qf_walker_client client;
    struct qf_tlb_miss *misses; /* oldest first */
    size_t miss_count, miss_capacity;
    struct qf_walk walks[QF_MAX_WALKERS];
    struct qf_walk *blocked[QF_MAX_WALKERS]; /* in the order that the L1D turned them away */
    unsigned blocked_count;
};

/* No more than `most_waiting` translations may be awaited at once. */
void qf_walker_init(struct qf_walker *walker, struct qf_core *core, size_t most_waiting,
                    struct qf_walker_client client);
void qf_walker_release(struct qf_walker *walker);

uint64_t qf_walker_follow(struct qf_walker *walker, enum qf_mmu_side side, uint32_t page,
                          enum qf_translation how, uint64_t token);

/*
 * The cycle when the translation of the program's page `index` is there: now, later, or
 * QF_CYCLE_UNKNOWN, and then `translated` follows.
 */
static inline uint64_t qf_walker_translate(struct qf_walker *walker, enum qf_mmu_side side,
                                           const struct qf_page *page, uint32_t index,
                                           uint64_t token)
{
    struct qf_core *core = walker->core;
    enum qf_translation how = qf_mmu_translate(&core->mmu, side, page, index, &core->clock.counts);
    /* A miss fills the TLBs at once, so while any is under way a hit may not be one yet. */
    return how == QF_TRANSLATED && core->clock.cycle >= walker->quiet_cycle
               ? core->clock.cycle
               : qf_walker_follow(walker, side, index, how, token);
}

/* The same at the event queue's cycle, wherever the core's clock is. */
uint64_t qf_walker_translate_now(struct qf_walker *walker, enum qf_mmu_side side, uint32_t index,
                                 uint64_t token);

/* Whether a miss that the TLBs already show as filled is still under way at `cycle`. */
bool qf_walker_awaits(const struct qf_walker *walker, const struct qf_page *page, uint64_t cycle);

/* The core passes on the L1D's calls: `complete` for walk `index`, and `retry`. */
void qf_walker_complete(struct qf_walker *walker, unsigned index);
void qf_walker_retry(struct qf_walker *walker);

#endif
