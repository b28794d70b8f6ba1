/*
 * Looking for a hit ahead of the event queue. Bias: such a hit escapes an invalidation or an
 * eviction that falls in those cycles, and recency follows the order of booking.
 */
#ifndef QF_TIMING_BOOKED_HITS_H
#define QF_TIMING_BOOKED_HITS_H

#include "timing/booked/booked.h"

/* Whether the program's page `index` is translated at no cost in `cycle`. A miss changes nothing.
 */
static inline bool qf_booked_tlb_hits(struct qf_booked *core, enum qf_mmu_side side, uint32_t index,
                                      uint64_t cycle)
{
    const struct qf_page *page = qf_booked_page(core, index);
    /* So many misses may come first that they push the page out. */
    return (side == QF_MMU_FETCH || G_LIKELY(core->tlb_trust > 0)) &&
           qf_mmu_hits(&core->base.mmu, side, page, index) &&
           (G_LIKELY(cycle >= core->walker.quiet_cycle) ||
            !qf_walker_awaits(&core->walker, page, cycle));
}

/* Prefetchers go by the clock, which here stands where retiring does. So it is lent to them. */
static inline void qf_booked_show_load(struct qf_booked *core, uint32_t place, uint64_t cycle)
{
    const struct qf_booked_access *access = &core->accesses[place];
    struct qf_clock *clock = &core->base.clock;
    uint64_t retiring = clock->cycle;
    clock->cycle = MIN(cycle, core->hit_horizon);
    qf_prefetchers_see_load(&core->base.prefetchers, access->pc,
                            qf_booked_page(core, access->event.ref), access->event.value);
    clock->cycle = retiring;
}

static inline void qf_booked_show_fetch(struct qf_booked *core, uint64_t line, uint64_t cycle)
{
    struct qf_clock *clock = &core->base.clock;
    uint64_t retiring = clock->cycle;
    clock->cycle = cycle;
    qf_prefetchers_see_fetch(&core->base.prefetchers, line);
    clock->cycle = retiring;
}

#endif
