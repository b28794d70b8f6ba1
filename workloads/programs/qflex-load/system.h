/* The clock, memory, and the way out. Every failure ends the program, since it spoils a study. */
#ifndef QF_LOAD_SYSTEM_H
#define QF_LOAD_SYSTEM_H

#include <stddef.h>
#include <stdint.h>
#include <time.h>

#define QF_NEVER UINT64_MAX
#define QF_SECOND_NS UINT64_C(1000000000)

enum qf_exit { QF_EXIT_FAILED = 1, QF_EXIT_USAGE = 2 };

_Noreturn void qf_quit(enum qf_exit status, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Returns the result of a system call, or quits with "cannot ACTION" if it is negative. */
int qf_must(int result, const char *action);

/* Zeroed. */
void *qf_allocate(size_t count, size_t size);

static inline uint64_t qf_ns_of(struct timespec time)
{
    return (uint64_t)time.tv_sec * QF_SECOND_NS + (uint64_t)time.tv_nsec;
}

static inline uint64_t qf_now_ns(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return qf_ns_of(time);
}

static inline uint64_t qf_least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t qf_most(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* By how much `a` exceeds `b`, or 0. */
static inline uint64_t qf_excess(uint64_t a, uint64_t b)
{
    return a > b ? a - b : 0;
}

#endif
