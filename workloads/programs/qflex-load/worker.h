/* A thread's event loop. It sleeps in epoll until an answer comes or a request falls due. */
#ifndef QF_LOAD_WORKER_H
#define QF_LOAD_WORKER_H

#include "workloads/programs/qflex-load/lane.h"

struct qf_worker {
    struct qf_thread thread;
    struct qf_lane *lanes;
    size_t lane_count;
    unsigned load_number;
    int timer;
    uint64_t timer_ns; /* what it was last set to */
    uint64_t ask_ns;   /* when to ask the host next; QF_NEVER in all workers but one */
};

/* Opens the share of the connections that falls to thread `index`. `worker` starts as zeros. */
void qf_worker_init(struct qf_worker *worker, struct qf_run *run, uint64_t index);

void qf_worker_populate(struct qf_worker *worker);

/* Follows the run's orders, which must have been started. Returns only if the run has an end. */
void qf_worker_offer_load(struct qf_worker *worker, bool asks_host);

#endif
