/* A core's hardware prefetchers. They watch its fetches and loads, at its clock's cycle. */
#ifndef QF_TIMING_CORE_PREFETCH_H
#define QF_TIMING_CORE_PREFETCH_H

#include "timing/prefetch/prefetcher.h"

struct qf_prefetchers {
    uint64_t fetch_line; /* the latest that was seen */
    struct qf_prefetcher fetch, data;
};

/* They must stay where they are. */
void qf_prefetchers_init(struct qf_prefetchers *prefetchers, const struct qf_target *target,
                         struct qf_clock *clock, struct qf_l1_port *l1i, struct qf_l1_port *l1d);
void qf_prefetchers_release(struct qf_prefetchers *prefetchers);

/* Fetch has hit in, or asked for, this physical line of RAM. It may be the same as the last. */
static inline void qf_prefetchers_see_fetch(struct qf_prefetchers *prefetchers, uint64_t line)
{
    if (prefetchers->fetch.ops && line != prefetchers->fetch_line) {
        prefetchers->fetch_line = line;
        prefetchers->fetch.ops->see_fetch(&prefetchers->fetch, line);
    }
}

/*
 * The load at `pc` has hit in, or asked for, the line of `vaddr`, in `page` of RAM. Of a load that
 * spans two lines, show only the first: the second would look like a change of stride.
 */
static inline void qf_prefetchers_see_load(struct qf_prefetchers *prefetchers, uint64_t pc,
                                           const struct qf_page *page, uint64_t vaddr)
{
    if (prefetchers->data.ops) {
        prefetchers->data.ops->see_load(&prefetchers->data, pc, page, vaddr);
    }
}

#endif
