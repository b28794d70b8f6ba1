/* Core 0 reads before a gap in warming, in it and after it, while its pages change under it. */
#include "tests/functional-warm/guest/runtime.inc"

#define PAGES 0x80000000 /* 16 of 4 KiB, at FREE_RAM */

.macro read_pages address, count
    set x1, \address
    mov x2, #\count
1:  ldr x3, [x1]
    add x1, x1, #4096
    subs x2, x2, #1
    b.ne 1b
.endm

.macro invalidate operation, address
    set x1, (\address) >> 12
    dsb ish
    tlbi \operation, x1
    dsb ish
.endm

main:
    cmp x28, #4
    b.eq client
    cbnz x28, done
    read_pages PAGES, 16

    await_phase 2
    adr x1, page_table /* the first page moves up by 1 MiB */
    set x2, FREE_RAM + 0x100000 + RAM_PAGE
    str x2, [x1]
    invalidate vaae1, PAGES
    read_pages FREE_RAM + 0x200000, 50

    await_phase 6
    read_pages PAGES + 2 * 4096, 1
    await_phase 8
    read_pages PAGES, 1
    b done

client:
    await_phase 3
    invalidate vaae1is, PAGES + 4096
    b done

    .balign 4096, 0
test_table:
    .quad page_table + TABLE
    .balign 4096, 0
page_table:
    .set page, 0
    .rept 16
    .quad FREE_RAM + 4096 * page + RAM_PAGE
    .set page, page + 1
    .endr
    .balign 4096, 0
