/* Core 1 counts in memory, 4 instructions a step. Core 0 reports the largest jump that it sees,
 * then the time. */
#include "tests/functional-warm/guest/runtime.inc"

main:
    set x1, FREE_RAM
    set x2, 100000
    mov x3, #0
    mov x0, #0
    cbz x28, watch
    cmp x28, #1
    b.ne done
1:  add x3, x3, #1
    str x3, [x1]
    cmp x3, x2
    b.ne 1b
    b done

watch:
    ldr x4, [x1]
    sub x5, x4, x3
    mov x3, x4
    cmp x5, x0
    csel x0, x5, x0, hi
    cmp x3, x2
    b.ne watch
    report
    mrs x0, cntvct_el0
    report
    b done

    empty_test_table
