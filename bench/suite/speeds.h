/* The speeds of warming and of timing on any subject. */
#ifndef QF_BENCH_SUITE_SPEEDS_H
#define QF_BENCH_SUITE_SPEEDS_H

#include "bench/suite/subject.h"

/* Races warming against its floor, and records the medians at `path`. */
bool speed_of_warming(struct bench *bench, const struct subject *subject, const char *path,
                      struct qf_error *error);

/* Times up to `points` evenly spaced points with each core model, and records the same. */
bool speed_of_timing(struct bench *bench, const struct subject *subject, size_t points,
                     const char *path, struct qf_error *error);

bool size_of_points(struct bench *bench, const struct subject *subject, const char *path,
                    struct qf_error *error);

/* CPU time, of which loading is a part. */
struct timing_cost {
    double seconds, load_seconds;
    uint64_t instructions;
};

/* Does all that a worker does for a point but write its unit, and adds to `cost`. */
bool time_point(struct timing_cost *cost, const struct subject *subject, size_t index,
                enum qf_core_model model, struct qf_error *error);

static inline double timing_mips(struct timing_cost cost)
{
    return (double)cost.instructions / cost.seconds / 1e6;
}

/* The middle point of the `nth` of `count` equal stretches of the library. */
static inline size_t spaced_point(const struct subject *subject, size_t nth, size_t count)
{
    return (2 * nth + 1) * subject->library.count / (2 * count);
}

#endif
