/*
 * Until phase 2, each modelled core loads, stores and calls at random within 256 pages of data and
 * 64 pieces of code. The data is its own. Its pages lie under 16 tables, each of which maps 16.
 */
#include "tests/functional-warm/guest/runtime.inc"

#define DATA 0x80000000

main:
    cmp x28, #4
    b.eq done
    add x9, x28, #1
    ldr x10, =6364136223846793005 /* Knuth's multiplier */
    set x11, DATA
    add x11, x11, x28, lsl #10 /* each core has a quarter of each page */
    adr x12, pieces
    set x13, 2 * TICKS_PER_PHASE
    add x13, x13, x27
1:  mov x14, #100
2:  madd x9, x9, x10, x10
    ubfx x1, x9, #60, #4 /* the table */
    ubfx x2, x9, #56, #4 /* the page */
    ubfx x3, x9, #54, #2 /* the line */
    ubfx x4, x9, #50, #4
    and x2, x2, x4 /* some pages are used far more than others */
    add x5, x11, x1, lsl #21
    add x5, x5, x2, lsl #12
    add x5, x5, x3, lsl #6
    eor x6, x1, x2 /* and their lines fall in many sets */
    and x6, x6, #3
    add x5, x5, x6, lsl #8
    ldr x6, [x5]
    tbz x9, #40, 3f
    str x6, [x5]
3:  ubfx x1, x9, #42, #6
    add x1, x12, x1, lsl #6
    blr x1
    subs x14, x14, #1
    b.ne 2b
    mrs x1, cntvct_el0
    cmp x1, x13
    b.lo 1b
    b done
    .ltorg

    .balign 4096
pieces:
    .rept 64
    ret
    .balign 64
    .endr

    .balign 4096, 0
test_table:
    .set table, 0
    .rept 16
    .quad page_tables + 4096 * table + TABLE
    .set table, table + 1
    .endr
    .balign 4096, 0
page_tables:
    .set page, 0
    .rept 16
    .rept 16
    .quad FREE_RAM + 4096 * page + RAM_PAGE
    .set page, page + 1
    .endr
    .balign 4096, 0
    .endr
