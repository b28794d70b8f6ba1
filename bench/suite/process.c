#include "bench/suite/process.h"

#include <errno.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>

enum { LOG_LINES = 8, MOST_OUTPUT_BYTES = 1 << 20 };

static double seconds_of(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

bool process_await(struct cost *cost, char **output, struct qf_child *child, const char *name,
                   struct qf_error *error)
{
    int64_t started_us = g_get_monotonic_time();
    int status;
    struct rusage usage;
    if (wait4(child->pid, &status, 0, &usage) < 0) {
        return qf_fail(error, "cannot wait for %s: %s", name, strerror(errno));
    }
    child->pid = 0;
    *cost = (struct cost){(double)(g_get_monotonic_time() - started_us) / 1e6,
                          seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime),
                          usage.ru_maxrss * 1024};
    if (status != 0) {
        g_autofree char *tail = qf_log_tail(child->log, LOG_LINES);
        return qf_fail(error, "%s failed:%s", name, tail);
    }
    if (output) {
        *output = qf_log_end(child->log, MOST_OUTPUT_BYTES);
    }
    return true;
}

bool process_run(struct cost *cost, char **output, const char **argv, struct qf_error *error)
{
    struct qf_child child;
    *cost = (struct cost){0};
    bool done = qf_child_start(&child, (char **)argv, NULL, NULL, 0, error) &&
                process_await(cost, output, &child, argv[0], error);
    qf_child_stop(&child);
    return done;
}

double process_cpu_seconds(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}
