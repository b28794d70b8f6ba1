/*
 * Takes a program from guest/ through real QEMU as a study would: boot, checkpoint, restore and
 * warm. It has four modelled cores of the default target, and one client core.
 */
#ifndef QF_TESTS_FUNCTIONAL_WARM_BARE_H
#define QF_TESTS_FUNCTIONAL_WARM_BARE_H

#include "flexpoint/point.h"
#include "functional-warm/job.h"
#include "tests/support/suite.h"

/* 200 us at 2.5 GHz, in rounds of 1000 cycles; guest/runtime.inc has the same in ticks. */
enum { BARE_CORES = 4, BARE_ROUND_CYCLES = 1000, BARE_PHASE_ROUNDS = 500 };

struct bare_options {
    const char *target;      /* YAML, or NULL */
    double ipcs[BARE_CORES]; /* 0 stands for 1 */
    struct qf_point_plan points;
    const char *checkpoint; /* to restore in place of a boot, or NULL */
    bool has_spare_core;
};

struct bare_run {
    GArray *marks; /* of struct qf_report */
    const char *library;
    uint64_t boot_rounds;
    GArray *points; /* their reports */
};

/* Runs to the program's end, or to the end of the last window. Every address is audited. */
struct bare_run bare_run(const char *program, struct bare_options options);

/* The core's n-th mark or report. */
const struct qf_report *bare_mark(struct bare_run run, unsigned core, unsigned n);

/* What the core counted between its marks with these labels. */
struct qf_warm_counters bare_between(struct bare_run run, unsigned core, uint64_t from,
                                     uint64_t to);

struct qf_point bare_point(struct bare_run run, uint64_t index);

/* Options for one point, at the start of a phase. */
struct bare_options bare_one_point(uint64_t phase, uint64_t window_phases);

#endif
