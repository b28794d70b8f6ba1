/*
 * Looking for a hit ahead of the event queue. Bias: such a hit escapes an invalidation or an
 * eviction that falls in those cycles, and recency follows the order of booking.
 */
#ifndef QF_TIMING_BOOKED_HITS_H
#define QF_TIMING_BOOKED_HITS_H

#include "timing/booked/booked.h"

/* Whether the program's page `index` is translated at no cost in `cycle`. A miss changes nothing.
 */
static QF_ALWAYS_INLINE bool qf_booked_tlb_hits(struct qf_booked *core, enum qf_mmu_side side,
                                                uint32_t index, uint64_t cycle)
{
    /* So many misses may come first that they push the page out. */
    if (side == QF_MMU_DATA && QF_RARELY(core->tlb_trust <= 0)) {
        return false;
    }
    uint64_t to_paddr;
    return (!QF_RARELY(!qf_mmu_take_shortcut(&core->base.mmu, side, index, &to_paddr)) ||
            qf_mmu_hits(&core->base.mmu, side, qf_booked_page(core, index), index)) &&
           (!QF_RARELY(cycle < core->walker.quiet_cycle) ||
            !qf_walker_awaits(&core->walker, qf_booked_page(core, index), cycle));
}

/* Prefetchers go by the clock, which here stands where retiring does. So it is lent to them. */
static QF_ALWAYS_INLINE void qf_booked_show_load(struct qf_booked *core,
                                                 const struct qf_event *event, uint64_t pc,
                                                 uint64_t cycle)
{
    if (QF_RARELY(!qf_prefetchers_pass_load(&core->base.prefetchers, pc, event->value))) {
        struct qf_clock *clock = &core->base.clock;
        uint64_t retiring = clock->cycle;
        clock->cycle = MIN(cycle, core->hit_horizon);
        qf_prefetchers_show_load(&core->base.prefetchers, pc, qf_booked_page(core, event->ref),
                                 event->value);
        clock->cycle = retiring;
    }
}

static QF_ALWAYS_INLINE void qf_booked_show_fetch(struct qf_booked *core, uint64_t line,
                                                  uint64_t cycle)
{
    if (QF_RARELY(!qf_prefetchers_pass_fetch(&core->base.prefetchers, line))) {
        struct qf_clock *clock = &core->base.clock;
        uint64_t retiring = clock->cycle;
        clock->cycle = cycle;
        qf_prefetchers_show_fetch(&core->base.prefetchers, line);
        clock->cycle = retiring;
    }
}

#endif
