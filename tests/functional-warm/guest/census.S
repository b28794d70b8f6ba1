/*
 * Does one thing to each page from FREE_RAM on. Core 0 reads all of them but the last, and then
 * sleeps like the others, which costs the host little. census_test.c has the same numbers.
 */
#include "tests/functional-warm/guest/runtime.inc"

#define PAGE(n) (FREE_RAM + 4096 * (n))
#define READ_PAGES 15
#define UNREAD 15
#define FW_CFG_DMA 0x09020010

/* Pages of the image, which only the loader writes. */
#define SAME 0x40090000
#define ALSO_SAME (SAME + 0x1000)
#define OTHER (SAME + 0x2000)

.macro touch page, instruction:vararg
    set x1, PAGE(\page)
    \instruction
.endm

main:
    mov x2, #7
    cmp x28, #4
    b.eq client
    cbnz x28, done

    set x1, FREE_RAM
    mov x4, #READ_PAGES
1:  ldr x3, [x1, #128]
    add x1, x1, #4096
    subs x4, x4, #1
    b.ne 1b
    .irp address, SAME, ALSO_SAME, OTHER
    set x1, \address
    ldr x3, [x1]
    .endr

    /* Page 0 is only read. */
    touch 1, str x2, [x1]
    touch 2, str xzr, [x1] /* what it held already */
    touch 3, dc zva, x1    /* likewise */
    touch 4, ldadd xzr, x3, [x1]
    touch 5, prfm pstl1keep, [x1]
    touch 6, prfm pldl1keep, [x1]
    touch 8, stur xzr, [x1, #-4] /* half of it in page 7 */

    sleep_until_phase 4
    touch 10, str xzr, [x1]
    sleep_until_phase 12
    touch 11, str xzr, [x1]
    touch 12, prfm pstl1keep, [x1]
    b done

client:
    touch 9, str x2, [x1] /* and takes it back */
    str xzr, [x1]
    touch 13, dc zva, x1
    adr x1, dma_request
    rev x1, x1
    set x2, FW_CFG_DMA
    str x1, [x2]
    touch UNREAD, ldr x3, [x1]
    b done

/* Has QEMU's firmware device write its signature, 4 bytes, to page 14. All is big-endian. */
    .balign 16
dma_request:
    .byte 0, 0, 0, 0x0a, 0, 0, 0, 4
    .byte 0, 0, 0, 0, PAGE(14) >> 24, PAGE(14) >> 16 & 255, PAGE(14) >> 8 & 255, 0

    empty_test_table

    .org SAME - 0x40080000
    .fill 4096, 1, 0x5a
    .fill 4096, 1, 0x5a
    .fill 4095, 1, 0x5a
    .byte 0x5b
