/* All cores run the same code, core i for 1000 (i + 1) turns, each on 1 MiB of its own. */
#include "tests/functional-warm/guest/runtime.inc"

/* 2 + 4 * `lines` instructions. */
.macro sweep lines
    mov x1, x10
    mov x2, \lines
1:  ldr x3, [x1], #64
    str x3, [x11]
    subs x2, x2, #1
    b.ne 1b
.endm

    .balign 64
main:
    set x10, FREE_RAM
    add x10, x10, x28, lsl #20
    mov x12, #1000
    madd x12, x28, x12, x12
    sub x11, x10, #64
    str xzr, [x11]
    mark 0
    sweep x12 /* cold */
    mark 1
    sweep #512
    mark 2
    sweep #512 /* half of the L1D, just read */
    mark 3
    sweep #1280
    mark 4
    sweep #1280 /* five lines for each set of four ways, so LRU misses every time */
    mark 5
    b 2f

    .balign 64
2:  mark 6
    b 3f
    .balign 64
3:  .rept 100 * 16 - 3 /* with the three below, 100 lines of code */
    nop
    .endr
    mark 7
    b done

    empty_test_table
