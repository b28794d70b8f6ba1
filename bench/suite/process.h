/* Runs a program to its end, and says what it cost. */
#ifndef QF_BENCH_SUITE_PROCESS_H
#define QF_BENCH_SUITE_PROCESS_H

#include "qflex/host/child.h"

#define WORDS(...) ((const char *[]){__VA_ARGS__, NULL})

struct cost {
    double wall_seconds, cpu_seconds;
    /* Resident, in its largest process. Linux starts this at the parent's own size. */
    int64_t peak_bytes;
};

/*
 * Waits for a child, which must succeed. The wall time is that of the wait. Unless `output` is
 * NULL, it gets what the child printed, for the caller to free.
 */
bool process_await(struct cost *cost, char **output, struct qf_child *child, const char *name,
                   struct qf_error *error);

/* The same for a program that it starts. */
bool process_run(struct cost *cost, char **output, const char **argv, struct qf_error *error);

/* Of this process, with all its threads. */
double process_cpu_seconds(void);

#endif
