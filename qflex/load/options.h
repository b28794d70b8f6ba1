/* What a recipe asks of a workload's load: the load.* keys. */
#ifndef QF_QFLEX_LOAD_OPTIONS_H
#define QF_QFLEX_LOAD_OPTIONS_H

#include "base/keys.h"

/* A bound on latency. */
struct qf_objective {
    double share;         /* of the requests, as 0.99 for p99; 0 for their mean */
    double limit_seconds; /* 0 if there is no objective */
};

/* What decides the load. */
enum qf_load_goal {
    QF_GOAL_NONE, /* the client keeps its own */
    QF_GOAL_RATE,
    QF_GOAL_IN_FLIGHT,
    QF_GOAL_KERNEL_SHARE,
    QF_GOAL_IDLE_RATE,
    QF_GOAL_OBJECTIVE,
};

/* qflex/load/options.c describes each key. A figure that is not asked for is 0. */
struct qf_load_options {
    char *objective_text;
    double rate, kernel_share, idle_rate, precision, timeout;
    uint64_t in_flight, seed;
    struct qf_span settle, trial; /* a count is of requests */

    enum qf_load_goal goal;
    struct qf_objective objective;
};

/* Their prefix is "load.". */
extern const struct qf_keys qf_load_keys;

/* Release `load` with qf_keys_release whether or not this succeeds. */
bool qf_load_read(struct qf_load_options *load, struct qf_settings *settings,
                  struct qf_error *error);

/* The key that sets a goal, such as "load.rate". */
const char *qf_load_goal_key(enum qf_load_goal goal);

/* Such as "p99", "p99.9" or "mean". */
struct qf_quantity qf_objective_statistic(const struct qf_objective *objective);

#endif
