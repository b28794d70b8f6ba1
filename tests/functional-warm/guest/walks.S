/* Core 0 takes one TLB miss after another, in tables of two, three and four levels. */
#include "tests/functional-warm/guest/runtime.inc"

#define PAGES 0x80000000      /* 16 pages of 4 KiB, not global, and 16 more marked contiguous */
#define MORE_PAGES 0x80200000 /* under the next descriptor of 2 MiB */
#define BLOCK 0x80400000      /* 2 MiB, not global */
#define UPPER_48 0xffff000000000000 /* the upper half's first pages, global, with 48 bits */
#define UPPER_30 0xffffffffc0000000 /* the same with 30 bits */

/* One load, between marks 2n and 2n + 1. */
.macro load n, base, page
    mov x1, #\base
    add x1, x1, #\page, lsl #12
    ldr x3, start_ticks /* so that the latest line is not a descriptor's */
    mark 2 * \n
    ldr x3, [x1]
    mark 2 * \n + 1
.endm

.macro write system_register, source
    msr \system_register, \source
    isb
.endm

.macro switch_to asid
    adr x2, root_table
    movk x2, #\asid, lsl #48
    write ttbr0_el1, x2
.endm

/* Turns the upper half on: clears EPD1, and sets T1SZ. */
.macro upper_half bits, table
    adr x2, \table
    write ttbr1_el1, x2
    mrs x2, tcr_el1
    movk x2, #0x8000 | (64 - \bits), lsl #16
    write tcr_el1, x2
.endm

.macro flush operation:vararg
    tlbi \operation
    dsb ish
    isb
.endm

main:
    cmp x28, #1
    b.hi done
    b.lo walker
    await_phase 3
    flush vmalle1is
    b done

walker:
    upper_half 48, upper_level_0
    switch_to 1
    load 0, PAGES, 0
    load 1, PAGES, 1
    load 2, MORE_PAGES, 0
    load 3, BLOCK, 5
    load 4, PAGES, 21
    switch_to 2
    load 5, PAGES, 0
    load 6, UPPER_48, 0
    load 7, UPPER_48, 1
    switch_to 1
    mov x2, #PAGES >> 12
    movk x2, #1, lsl #48
    flush vae1, x2
    load 8, PAGES, 0
    mov x2, #2 << 48
    flush aside1, x2
    load 9, PAGES, 2
    load 10, UPPER_48, 2
    await_phase 2
    load 11, PAGES, 3
    await_phase 4
    load 12, PAGES, 3
    upper_half 30, upper_level_2
    flush vmalle1
    load 13, UPPER_30, 0
    load 14, UPPER_30, 1
    b done

.macro table name
    .balign 4096, 0
\name:
.endm

.macro leaves flags
    .irp page, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    .quad FREE_RAM + (\page << 12) + RAM_PAGE + \flags
    .endr
.endm

table test_table
    .quad first_leaves + TABLE, more_leaves + TABLE, FREE_RAM + RAM_BLOCK + NOT_GLOBAL
table first_leaves
    leaves NOT_GLOBAL
    leaves (NOT_GLOBAL+CONTIGUOUS)
table more_leaves
    leaves NOT_GLOBAL
table upper_level_0
    .quad upper_level_1 + TABLE
table upper_level_1
    .quad upper_level_2 + TABLE
table upper_level_2
    .quad upper_leaves + TABLE
table upper_leaves
    leaves 0
    .balign 4096, 0
