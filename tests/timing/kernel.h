/*
 * Loops for the out-of-order core, built on the rig. Each kernel's cycles for a turn are derived
 * from docs/core.md and the default target, which is a Neoverse N1.
 */
#ifndef QF_TESTS_TIMING_KERNEL_H
#define QF_TESTS_TIMING_KERNEL_H

#include "tests/timing/kernel-span.h"
#include "tests/timing/rig.h"

#define MUL_W(d, n) (0x1b007c00U | (n) << 16 | (n) << 5 | (d)) /* mul wd, wn, wn */
#define B_BACK 0x17fffff0U                                     /* b .-64 */
#define MSR_CONTEXT 0xd518d020U /* msr contextidr_el1, x0, which serialises */

#define TIMES_2(...) __VA_ARGS__, __VA_ARGS__
#define TIMES_3(...) TIMES_2(__VA_ARGS__), __VA_ARGS__
#define TIMES_4(...) TIMES_2(TIMES_2(__VA_ARGS__))
#define TIMES_5(...) TIMES_4(__VA_ARGS__), __VA_ARGS__
#define TIMES_6(...) TIMES_2(TIMES_3(__VA_ARGS__))
#define TIMES_7(...) TIMES_6(__VA_ARGS__), __VA_ARGS__

/* From a load's issue to its first use, on one tile. */
enum {
    HIT = 4,
    FROM_L2 = RIG_L2_CYCLES + HIT,                      /* 16 */
    FROM_MEMORY = FROM_L2 + RIG_CONTROLLER_CYCLES + 200 /* 218 */
};
enum { PENALTY = 11, DIVIDE = 20, STLB = 5 };

/* The middle turns are measured. They are a whole number of every kernel's period. */
enum { KERNEL_MARGIN = 192, KERNEL_MEASURED = 960 };
enum { KERNEL_TURNS = KERNEL_MEASURED + 2 * KERNEL_MARGIN };

/* The words, and then a jump to RIG_CODE, which counts as one more instruction. */
#define TURN(...) (BLOCK(__VA_ARGS__, B_BACK), rig_jump(RIG_CODE))

/* Of the cycles that refills cost, the last of each is charged to the instruction that executes. */
#define ASSERT_REFILL(span, counter, cycles, refills)      \
    do {                                                   \
        ASSERT_COUNT(span, counter, (cycles) - (refills)); \
        ASSERT_COUNT(span, cycles_execute, refills);       \
    } while (0)

/* As rig_start, with the out-of-order core and a memory of 200 cycles. Line 0 is in the L1D. */
void kernel_start(const char *settings);

/* As rig_access, with any size. */
void kernel_access(enum qf_event_kind kind, unsigned index, uint64_t address, unsigned size);

/*
 * Set this where accesses that issue again take ports from new ones. The engines settle that in
 * another order, which moves the cycles in which instructions retire, and so all sums of cycles.
 */
extern bool kernel_replays_compete;

/*
 * Times the KERNEL_TURNS that were added, all of one length, and returns core 0's span. Both
 * engines time them, and must agree.
 */
struct kernel_span kernel_time(void);

#endif
