/*
 * Core 0 runs 300 blocks at each of 512 addresses of the same code, which makes a program too large
 * to keep. After four such laps, it goes on for ever with blocks that take twice as long.
 */
#include "tests/functional-warm/guest/runtime.inc"

.macro blocks register
    .rept 300
    .rept 8
    mul \register, \register, \register
    .endr
    b . + 4
    .endr
    ret
.endm

/* Calls `code` in each 2 MiB of the third GiB. */
.macro lap code
    adr x3, \code
    set x4, 0x40000000
    add x3, x3, x4
    mov x5, #512
2:  blr x3
    add x3, x3, #1 << 21
    subs x5, x5, #1
    b.ne 2b
.endm

main:
    cbnz x28, done
    mov x2, #4
1:  lap fast
    subs x2, x2, #1
    b.ne 1b
1:  lap slow
    b 1b

fast:
    blocks w1
slow:
    blocks x1

    .balign 4096
test_table:
    .rept 512
    .quad 0x40000000 + RAM_BLOCK
    .endr
