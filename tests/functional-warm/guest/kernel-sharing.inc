/*
 * Cores 1 and 2 run `shared`, which the guest defines, on lines whose home is tile 0: one hop from
 * each, and they are two apart. Core 2 starts about half a turn later, so that they alternate.
 *
 * QEMU runs the cores one after another, a round at a time. All the timed turns fit in the round in
 * which a core wakes, so none finds a lock taken.
 */
#include "tests/functional-warm/guest/kernel.inc"

/* 20 cycles for each. */
.macro divides count
    .rept \count
    udiv x3, x3, x3
    .endr
.endm

main:
    set x1, FREE_RAM
    add x4, x1, x28, lsl #3 /* a word of this core's own */
    add x5, x1, #4 * 64     /* another line with the same home */
    mov x6, #1
    cmp x28, #1
    b.eq 1f
    cmp x28, #2
    b.ne done
1:  run_twice staggered, TURNS

staggered:
    cmp x28, #1
    b.eq shared
    divides HALF_A_TURN
    isb
    b shared
