/* The load in force, which one thread sets and all follow. */
#ifndef QF_LOAD_ORDERS_H
#define QF_LOAD_ORDERS_H

#include <pthread.h>
#include <stdatomic.h>

#include "workloads/programs/qflex-host.h"
#include "workloads/programs/qflex-load/options.h"

struct qf_load {
    unsigned number; /* from 1; populating is 0 */
    double rate;     /* a second; 0 in a closed loop */
    uint64_t in_flight, seed, start_ns;
};

struct qf_orders {
    atomic_uint number; /* of `load`, to be read without the lock */
    int bell;           /* an eventfd, written at each change and never read */
    pthread_mutex_t lock;
    struct qf_load load;
    struct qf_load_order last_order;
};

void qf_orders_init(struct qf_orders *orders);

/* Starts the load of the command line, now. */
void qf_orders_start(struct qf_orders *orders, const struct qf_options *options);

/* Starts the load that the host wants, if that has changed. Only one thread may ask. */
void qf_orders_ask_host(struct qf_orders *orders);

struct qf_load qf_orders_load(struct qf_orders *orders);

#endif
