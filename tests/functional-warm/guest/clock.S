/* Core 0 reports the ticks that things take, while the other vCPUs sleep, work or yield. */
#include "tests/functional-warm/guest/runtime.inc"

/* 200,000 instructions. */
.macro timed_loop
    set x2, 100000
    mrs x3, cntvct_el0
1:  subs x2, x2, #1
    b.ne 1b
    mrs x0, cntvct_el0
    sub x0, x0, x3
    report
.endm

main:
    cbnz x28, others
    await_phase 1
    timed_loop
    await_phase 4
    timed_loop
    await_phase 7
    timed_loop
    await_phase 10
    mrs x3, cntvct_el0
    mark 0
    sleep_until_phase 15 /* now every vCPU sleeps */
    mrs x0, cntvct_el0
    sub x0, x0, x3
    report
    b done

others:
    sleep_until_phase 3
    await_phase 6
    set x26, 9 * TICKS_PER_PHASE
    add x26, x26, x27
1:  yield
    dawdle
    mrs x25, cntvct_el0
    cmp x25, x26
    b.lo 1b
    b done

    empty_test_table
