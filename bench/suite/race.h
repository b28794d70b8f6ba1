/* Guests that take short turns on one host core, so that all meet a host of the same speed. */
#ifndef QF_BENCH_SUITE_RACE_H
#define QF_BENCH_SUITE_RACE_H

#include "bench/suite/subject.h"

enum { MOST_RUNNERS = 3 };

struct runner {
    struct qf_launch launch;
    uint64_t rounds;     /* at which its job ends */
    uint64_t from_round; /* what comes before the first report from here on is not measured */

    struct qf_report first, last;
    struct cost cost; /* of QEMU's whole process */
    char *output;     /* what QEMU printed */
};

/* Warms the first `points` of the subject's library. */
struct runner runner_warming(const struct subject *subject, uint64_t points);

/* Runs the same rounds in a mode that does not warm. */
struct runner runner_beside(const struct runner *warming, enum qf_job_mode mode);

/* Frees what the runners hold. */
void race_release(struct runner *runners, size_t count);

/* A job that stops its guest, rather than end QEMU, lets other plugins print their results. */
bool race(struct runner *runners, size_t count, struct qf_error *error);

/* Other callbacks can make QEMU end a very long block elsewhere, so this allows 1%, and says so. */
bool race_check_equal_work(const struct runner *a, const struct runner *b, struct qf_error *error);

/* Of what is measured. The instructions are those of modelled and client cores. */
uint64_t runner_instructions(const struct runner *runner);
double runner_seconds(const struct runner *runner);

static inline double runner_mips(const struct runner *runner)
{
    return (double)runner_instructions(runner) / runner_seconds(runner) / 1e6;
}

#endif
