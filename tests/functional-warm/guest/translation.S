/* Core 0 uses pages of three sizes in two address spaces, while it and others invalidate them. */
#include "tests/functional-warm/guest/runtime.inc"

#define SMALL 0x80000000 /* 16 pages of 4 KiB, not global */
#define RUN 0x80010000   /* 16 more, global and marked contiguous */
#define MANY 0x80020000  /* 64 more, global */
#define CODE 0x80060000  /* two that both map `shared_code` */
#define LARGE 0x80200000 /* 2 MiB, global */

/* Loads from each of `pages` steps of 4 KiB, between marks 2n and 2n + 1. */
.macro touch n, address, pages
    set x1, \address
    mov x2, #\pages
    mark 2 * \n
1:  ldr x3, [x1]
    add x1, x1, #4096
    subs x2, x2, #1
    b.ne 1b
    mark 2 * \n + 1
.endm

.macro address_space asid
    adr x1, root_table
    movk x1, #\asid, lsl #48
    msr ttbr0_el1, x1
    isb
.endm

.macro invalidate operation, asid, address
    set x1, (\address) >> 12
    movk x1, #\asid, lsl #48
    tlbi \operation, x1
    dsb ish
.endm

main:
    cmp x28, #1
    b.eq other_core
    cmp x28, #4
    b.eq client
    cbnz x28, done

    address_space 1
    touch 0, SMALL, 16
    touch 1, SMALL, 16
    touch 2, RUN, 16
    touch 3, LARGE, 512
    address_space 2
    touch 4, SMALL, 32
    address_space 1
    touch 5, SMALL, 32
    invalidate vae1, 1, SMALL + 4096
    invalidate vae1, 2, SMALL + 8192
    touch 6, SMALL, 32
    invalidate aside1, 1, 0
    touch 7, SMALL, 32
    invalidate vaale1, 7, LARGE + 0x55000
    touch 8, LARGE, 512
    await_phase 2
    touch 9, SMALL, 32
    await_phase 4
    touch 10, SMALL, 32
    touch 11, MANY, 64
    touch 12, MANY, 64

    set x1, CODE
    add x2, x1, #4096
    mark 26
    blr x1
    blr x2
    blr x1
    mark 27
    b done

other_core:
    await_phase 1
    tlbi vmalle1 /* its own TLBs only */
    invalidate vale1is, 1, SMALL
    b done

client:
    await_phase 3
    tlbi vmalle1is
    b done

    .balign 4096
shared_code:
    ret

.macro pages count, paddr, flags
    .set page, 0
    .rept \count
    .quad \paddr + 4096 * page + RAM_PAGE + \flags
    .set page, page + 1
    .endr
.endm

    .balign 4096, 0
test_table:
    .quad page_table + TABLE, FREE_RAM + 0x200000 + RAM_BLOCK
    .balign 4096, 0
page_table:
    pages 16, FREE_RAM + 0x40000, NOT_GLOBAL
    pages 16, FREE_RAM + 0x10000, CONTIGUOUS
    pages 64, FREE_RAM + 0x100000, 0
    .quad shared_code + RAM_PAGE, shared_code + RAM_PAGE
    .balign 4096, 0
