#include "workloads/programs/qflex-load/worker.h"

#include <errno.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>

/* The host wants to be asked in every millisecond, and a busy thread may be late. */
enum { ASK_INTERVAL_NS = 500000, MAX_EVENTS = 16 };

static void watch(struct qf_worker *worker, int *file)
{
    struct epoll_event event = {EPOLLIN | EPOLLET, {.ptr = file}};
    qf_must(epoll_ctl(worker->thread.poller, EPOLL_CTL_ADD, *file, &event), "watch for events");
}

void qf_worker_init(struct qf_worker *worker, struct qf_run *run, uint64_t index)
{
    const struct qf_options *options = &run->options;
    worker->thread.run = run;
    worker->thread.poller = qf_must(epoll_create1(0), "make an epoll instance");
    worker->thread.asleep_ns = worker->ask_ns = QF_NEVER;
    /* Unlike a timeout, a timerfd has no slack, and need not be set again for each wait. */
    worker->timer = qf_must(timerfd_create(CLOCK_MONOTONIC, 0), "make a timer");
    watch(worker, &worker->timer);
    watch(worker, &run->orders.bell);

    uint64_t each = options->connections, all = each * options->server_count;
    uint64_t first = all * index / options->threads, end = all * (index + 1) / options->threads;
    worker->lane_count = (end - 1) / each - first / each + 1;
    worker->lanes = qf_allocate(worker->lane_count, sizeof *worker->lanes);
    for (struct qf_lane *lane = worker->lanes; first < end; first = lane++->end) {
        qf_lane_init(lane, &worker->thread, first, qf_least(end, (first / each + 1) * each));
    }
}

static void follow_orders(struct qf_worker *worker)
{
    struct qf_thread *thread = &worker->thread;
    struct qf_orders *orders = &thread->run->orders;
    if (thread->now_ns >= worker->ask_ns) {
        worker->ask_ns = thread->now_ns + ASK_INTERVAL_NS;
        qf_orders_ask_host(orders);
    }
    if (atomic_load_explicit(&orders->number, memory_order_relaxed) != worker->load_number) {
        struct qf_load load = qf_orders_load(orders);
        worker->load_number = load.number;
        for (size_t i = 0; i < worker->lane_count; i++) {
            qf_lane_start_load(&worker->lanes[i], &load);
        }
        thread->now_ns = qf_now_ns();
    }
}

static void set_timer(struct qf_worker *worker, uint64_t wake_ns)
{
    bool is_early_enough = worker->timer_ns > worker->thread.now_ns && worker->timer_ns <= wake_ns;
    if (wake_ns != QF_NEVER && !is_early_enough) {
        struct itimerspec time = {
            .it_value = {(time_t)(wake_ns / QF_SECOND_NS), (long)(wake_ns % QF_SECOND_NS)}};
        qf_must(timerfd_settime(worker->timer, TFD_TIMER_ABSTIME, &time, NULL), "set a timer");
        worker->timer_ns = wake_ns;
    }
}

static void serve_events(struct qf_worker *worker, uint64_t wake_ns)
{
    struct qf_thread *thread = &worker->thread;
    bool may_sleep = wake_ns > thread->now_ns;
    if (may_sleep) {
        set_timer(worker, wake_ns);
        thread->asleep_ns = qf_now_ns();
    }
    struct epoll_event events[MAX_EVENTS];
    int count = epoll_wait(thread->poller, events, MAX_EVENTS, may_sleep ? -1 : 0);
    if (count < 0 && errno != EINTR) {
        qf_must(count, "wait for events");
    }
    thread->now_ns = qf_now_ns();
    for (int i = 0; i < count; i++) {
        void *source = events[i].data.ptr;
        if (source == &worker->timer) {
            qf_thread_wake(thread, worker->timer_ns);
        } else if (source != &thread->run->orders.bell) {
            struct qf_connection *connection = source;
            qf_lane_serve(connection, events[i].events);
            follow_orders(worker);
            qf_lane_send(connection->lane);
        }
    }
    qf_thread_wake(thread, qf_least(thread->now_ns, wake_ns));
}

static void loop(struct qf_worker *worker, bool has_end)
{
    worker->thread.now_ns = qf_now_ns();
    for (;;) {
        follow_orders(worker);
        uint64_t wake_ns = worker->ask_ns;
        bool is_done = has_end;
        for (size_t i = 0; i < worker->lane_count; i++) {
            wake_ns = qf_least(wake_ns, qf_lane_send(&worker->lanes[i]));
            is_done &= qf_lane_is_done(&worker->lanes[i]);
        }
        if (is_done) {
            return;
        }
        serve_events(worker, wake_ns);
    }
}

void qf_worker_populate(struct qf_worker *worker)
{
    for (size_t i = 0; i < worker->lane_count; i++) {
        qf_lane_start_populating(&worker->lanes[i]);
    }
    loop(worker, true);
}

void qf_worker_offer_load(struct qf_worker *worker, bool asks_host)
{
    worker->ask_ns = asks_host ? 0 : QF_NEVER;
    loop(worker, qf_options_have_end(&worker->thread.run->options));
}
