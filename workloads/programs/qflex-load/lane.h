/*
 * A lane is one thread's connections to one server, with arrivals and a backlog of its own. So a
 * slow server holds up no other's requests. The lanes' Poisson streams add up to one in which each
 * request chooses its server uniformly.
 */
#ifndef QF_LOAD_LANE_H
#define QF_LOAD_LANE_H

#include "workloads/programs/qflex-load/arrivals.h"
#include "workloads/programs/qflex-load/connection.h"
#include "workloads/programs/qflex-load/keys.h"
#include "workloads/programs/qflex-load/orders.h"
#include "workloads/programs/qflex-load/report.h"

/* What all threads share. */
struct qf_run {
    struct qf_options options;
    struct qf_key_space keys;
    struct qf_orders orders;
    atomic_uint_least64_t answers;
};

/* What a thread's lanes share. */
struct qf_thread {
    struct qf_run *run;
    int poller;
    uint64_t now_ns;    /* as last read */
    uint64_t idle_ns;   /* spent with nothing to do, in all */
    uint64_t asleep_ns; /* when it began to wait, or QF_NEVER once that wait is counted */
    struct qf_tally tally;
    struct qf_input input;
};

/* The wait, if this is its first event, was idle only up to the event's cause. */
static inline void qf_thread_wake(struct qf_thread *thread, uint64_t cause_ns)
{
    thread->idle_ns += qf_excess(cause_ns, thread->asleep_ns);
    thread->asleep_ns = QF_NEVER;
}

TAILQ_HEAD(qf_connection_list, qf_connection);

struct qf_lane {
    struct qf_thread *thread;
    uint64_t first, end; /* its connections, among those of all servers in order */
    struct qf_connection *connections;
    struct qf_connection_list unused, with_room;
    uint64_t depth, unanswered;
    uint64_t room_ns; /* since when there would have been room, had the client never been late */

    unsigned load_number;
    struct qf_arrivals arrivals;
    struct qf_random random;
    uint64_t next_item; /* to populate */
};

/* Connects. The lane must not move afterwards. */
void qf_lane_init(struct qf_lane *lane, struct qf_thread *thread, uint64_t first, uint64_t end);

void qf_lane_start_populating(struct qf_lane *lane);
void qf_lane_start_load(struct qf_lane *lane, const struct qf_load *load);

/* Sends what is due, as far as there is room. Returns when it next has to, or QF_NEVER. */
uint64_t qf_lane_send(struct qf_lane *lane);

/* `events` are epoll's. */
void qf_lane_serve(struct qf_connection *connection, uint32_t events);

/* After qf_lane_send: whether it has no request under way, and none to come. */
static inline bool qf_lane_is_done(const struct qf_lane *lane)
{
    return lane->unanswered == 0 && lane->arrivals.next_ns == QF_NEVER;
}

#endif
