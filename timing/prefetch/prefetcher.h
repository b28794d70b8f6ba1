/*
 * A hardware prefetcher of one L1. Each kind is a file, a struct qf_prefetcher_ops, a row in
 * timing/core/prefetch.c and a value of its cache's `prefetcher` key. It chooses lines; this file
 * sends its requests in time order, though the core may be running ahead of the event queue.
 */
#ifndef QF_TIMING_PREFETCH_PREFETCHER_H
#define QF_TIMING_PREFETCH_PREFETCHER_H

#include "flexpoint/stream.h"
#include "timing/core/clock.h"
#include "uarch/target.h"

struct qf_prefetcher;

/* A kind has the `see` of its own cache. timing/core/prefetch.h says when each is called. */
struct qf_prefetcher_ops {
    void *(*new_state)(const struct qf_target *target); /* one block from g_malloc; may be NULL */
    void (*see_fetch)(struct qf_prefetcher *prefetcher, uint64_t line);
    void (*see_load)(struct qf_prefetcher *prefetcher, uint64_t pc, const struct qf_page *page,
                     uint64_t vaddr);
};

extern const struct qf_prefetcher_ops qf_next_line_ops, qf_stride_ops;

/* The lines chosen in a cycle that the queue has not reached. */
struct qf_early_prefetches {
    struct qf_timer timer;
    struct qf_l1_port *port;
    GArray *lines;
};

struct qf_prefetcher {
    const struct qf_prefetcher_ops *ops; /* NULL if the cache has no prefetcher */
    void *state;
    unsigned lines_ahead;
    struct qf_l1_port *port;
    struct qf_clock *clock;
    struct qf_early_prefetches early[QF_HIT_AHEAD_CYCLES + 1]; /* a ring, by cycle */
};

/* The caller has set `ops`, `lines_ahead`, `port` and `clock`, and zeroed the rest. */
void qf_prefetcher_init(struct qf_prefetcher *prefetcher, const struct qf_target *target);
void qf_prefetcher_release(struct qf_prefetcher *prefetcher);

/* Asks for a physical line at the clock's cycle, unless the cache expects it. It may be dropped. */
void qf_prefetcher_ask(struct qf_prefetcher *prefetcher, uint64_t line);

#endif
