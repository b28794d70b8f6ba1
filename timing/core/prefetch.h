/* A core's hardware prefetchers. They watch its fetches and loads, at its clock's cycle. */
#ifndef QF_TIMING_CORE_PREFETCH_H
#define QF_TIMING_CORE_PREFETCH_H

#include "flexpoint/stream.h"
#include "timing/core/clock.h"
#include "uarch/target.h"

struct qf_prefetchers {
    struct qf_clock *clock;
};

static inline void qf_prefetchers_init(struct qf_prefetchers *prefetchers,
                                       const struct qf_target *target, struct qf_clock *clock,
                                       struct qf_l1_port *l1i, struct qf_l1_port *l1d)
{
    (void)target, (void)l1i, (void)l1d;
    prefetchers->clock = clock;
}

static inline void qf_prefetchers_release(struct qf_prefetchers *prefetchers)
{
    (void)prefetchers;
}

/* Fetch has hit in, or asked for, this physical line of RAM. It may be the same as the last. */
static inline void qf_prefetchers_see_fetch(struct qf_prefetchers *prefetchers, uint64_t line)
{
    (void)prefetchers, (void)line;
}

/* The load at `pc` has hit in, or asked for, the line of `vaddr`, in `page` of RAM. */
static inline void qf_prefetchers_see_load(struct qf_prefetchers *prefetchers, uint64_t pc,
                                           const struct qf_page *page, uint64_t vaddr)
{
    (void)prefetchers, (void)pc, (void)page, (void)vaddr;
}

#endif
