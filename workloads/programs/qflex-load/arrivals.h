/*
 * When requests fall due. Those that are due but not yet taken are the backlog. In an open loop it
 * takes no memory, because each arrival is drawn only when the one before is taken.
 */
#ifndef QF_LOAD_ARRIVALS_H
#define QF_LOAD_ARRIVALS_H

#include <stddef.h>

#include "workloads/programs/qflex-load/random.h"

/* It starts as zeros. */
struct qf_arrivals {
    uint64_t next_ns; /* when the oldest request not yet taken is due, or QF_NEVER */
    uint64_t left, end_ns;

    struct qf_random random;
    uint64_t start_ns;
    double mean_gap_ns, elapsed_ns;

    uint64_t in_flight; /* 0 in an open loop */
    uint64_t *due_ns;   /* a ring of that many */
    size_t first, waiting;
};

/* At most `count` requests fall due, and none from `end_ns` on. Either may be QF_NEVER. */
struct qf_span {
    uint64_t start_ns, end_ns, count;
};

/* Both drop the backlog. */
void qf_arrivals_start_open(struct qf_arrivals *arrivals, struct qf_span span, double rate,
                            struct qf_random random);
void qf_arrivals_start_closed(struct qf_arrivals *arrivals, struct qf_span span,
                              uint64_t in_flight);

/* In a closed loop, as many fall due as are missing beside the `unanswered` ones. */
void qf_arrivals_top_up(struct qf_arrivals *arrivals, uint64_t unanswered, uint64_t now_ns);

/* Returns `next_ns`, and moves on. */
uint64_t qf_arrivals_take(struct qf_arrivals *arrivals);

#endif
