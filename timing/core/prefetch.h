/* A core's hardware prefetchers. They watch its fetches and loads, at its clock's cycle. */
#ifndef QF_TIMING_CORE_PREFETCH_H
#define QF_TIMING_CORE_PREFETCH_H

#include "timing/prefetch/prefetcher.h"
#include "timing/prefetch/stride.h"

struct qf_prefetchers {
    uint64_t fetch_line; /* the latest that was seen */
    /* The default kinds have their common cases in line. */
    bool fetches_one_ahead;
    struct qf_stride_table *strides; /* or NULL */
    struct qf_prefetcher fetch, data;
};

/* They must stay where they are. */
void qf_prefetchers_init(struct qf_prefetchers *prefetchers, const struct qf_target *target,
                         struct qf_clock *clock, struct qf_l1_port *l1i, struct qf_l1_port *l1d);
void qf_prefetchers_release(struct qf_prefetchers *prefetchers);

/*
 * Each `see` below has two halves. Its `pass` does most cases, needs no clock and asks for no line.
 * If that returns false, `show` does the rest.
 */
static inline bool qf_prefetchers_pass_fetch(struct qf_prefetchers *prefetchers, uint64_t line)
{
    uint64_t last = prefetchers->fetch_line;
    prefetchers->fetch_line = line;
    return G_LIKELY(prefetchers->fetches_one_ahead &&
                    qf_l1_expects(prefetchers->fetch.port, line + 1)) ||
           !prefetchers->fetch.ops || line == last;
}

static inline void qf_prefetchers_show_fetch(struct qf_prefetchers *prefetchers, uint64_t line)
{
    prefetchers->fetch.ops->see_fetch(&prefetchers->fetch, line);
}

/* Fetch has hit in, or asked for, this physical line of RAM. It may be the same as the last. */
static inline void qf_prefetchers_see_fetch(struct qf_prefetchers *prefetchers, uint64_t line)
{
    if (!qf_prefetchers_pass_fetch(prefetchers, line)) {
        qf_prefetchers_show_fetch(prefetchers, line);
    }
}

static inline bool qf_prefetchers_pass_load(struct qf_prefetchers *prefetchers, uint64_t pc,
                                            uint64_t vaddr)
{
    return G_LIKELY(prefetchers->strides) ? qf_stride_pass(prefetchers->strides, pc, vaddr)
                                          : !prefetchers->data.ops;
}

static inline void qf_prefetchers_show_load(struct qf_prefetchers *prefetchers, uint64_t pc,
                                            const struct qf_page *page, uint64_t vaddr)
{
    prefetchers->data.ops->see_load(&prefetchers->data, pc, page, vaddr);
}

/*
 * The load at `pc` has hit in, or asked for, the line of `vaddr`, in `page` of RAM. Of a load that
 * spans two lines, show only the first: the second would look like a change of stride.
 */
static inline void qf_prefetchers_see_load(struct qf_prefetchers *prefetchers, uint64_t pc,
                                           const struct qf_page *page, uint64_t vaddr)
{
    if (!qf_prefetchers_pass_load(prefetchers, pc, vaddr)) {
        qf_prefetchers_show_load(prefetchers, pc, page, vaddr);
    }
}

#endif
