#include "workloads/programs/qflex-load/orders.h"

#include <sys/eventfd.h>

void qf_orders_init(struct qf_orders *orders)
{
    *orders = (struct qf_orders){.bell = qf_must(eventfd(0, EFD_NONBLOCK), "make an eventfd"),
                                 .lock = PTHREAD_MUTEX_INITIALIZER};
}

static void start(struct qf_orders *orders, double rate, uint64_t in_flight, uint64_t seed)
{
    pthread_mutex_lock(&orders->lock);
    unsigned number = ++orders->number;
    orders->load = (struct qf_load){number, rate, in_flight, seed, qf_now_ns()};
    pthread_mutex_unlock(&orders->lock);
    qf_must(eventfd_write(orders->bell, 1), "wake the other threads");
}

void qf_orders_start(struct qf_orders *orders, const struct qf_options *options)
{
    start(orders, options->rate, options->in_flight, options->seed);
}

void qf_orders_ask_host(struct qf_orders *orders)
{
    struct qf_load_order order = qf_host_ask_load(), last = orders->last_order;
    if (order.kind == QF_LOAD_KEEP ||
        (order.kind == last.kind && order.amount == last.amount && order.seed == last.seed)) {
        return;
    }
    orders->last_order = order;
    if (order.kind == QF_LOAD_RATE) {
        start(orders, (double)order.amount / 1000, 0, order.seed);
    } else if (order.kind == QF_LOAD_IN_FLIGHT) {
        start(orders, 0, order.amount, order.seed);
    } else {
        qf_quit(QF_EXIT_FAILED, "the host orders an unknown kind of load; prepare the guest again");
    }
}

struct qf_load qf_orders_load(struct qf_orders *orders)
{
    pthread_mutex_lock(&orders->lock);
    struct qf_load load = orders->load;
    pthread_mutex_unlock(&orders->lock);
    return load;
}
