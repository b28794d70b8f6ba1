/*
 * Measures a loop in its steady state, from the retiring of one turn to that of a later one. It is
 * inline because the tests of two folders use it.
 */
#ifndef QF_TESTS_TIMING_KERNEL_SPAN_H
#define QF_TESTS_TIMING_KERNEL_SPAN_H

#include "tests/support/suite.h"
#include "timing/chip.h"

struct kernel_span {
    uint64_t turns, cycles;
    struct qf_timing_counters counts;
};

/* The loop is `length` instructions a turn, and the first `skipped` turns are left out. */
static inline struct kernel_span kernel_span_of(struct qf_chip *chip, unsigned core,
                                                uint64_t length, uint64_t skipped, uint64_t turns)
{
    enum { MOST_CYCLES = 1000 * 1000 };
    struct kernel_span span = {.turns = turns};
    struct qf_timing_counters counts[QF_MAX_CORES];
    struct qf_shortfall shortfall;
    for (uint64_t cycle = 0, retired = 0; retired < (skipped + turns) * length; cycle++) {
        if (cycle == MOST_CYCLES || !qf_chip_run(chip, 1, counts, &shortfall)) {
            ck_abort_msg("core %u never finished its turns", core);
        }
        if (retired >= skipped * length) {
            span.cycles++;
            for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
                qf_counter_set(&span.counts, i,
                               qf_counter_get(&span.counts, i) + qf_counter_get(&counts[core], i));
            }
        }
        retired += counts[core].instructions;
    }
    return span;
}

/* Exact: the tolerance is only for rounding a fraction such as 219.0 / 5. */
#define ASSERT_PER_TURN(span, field, expected) \
    ck_assert_double_eq_tol((double)(span).field / (double)(span).turns, expected, 1e-9)
#define ASSERT_CYCLES(span, expected) ASSERT_PER_TURN(span, cycles, expected)
#define ASSERT_COUNT(span, counter, expected) ASSERT_PER_TURN(span, counts.counter, expected)

#endif
