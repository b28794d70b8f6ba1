/* Core 1 runs one kind of instruction between each two marks. The others only share its time. */
#include "tests/functional-warm/guest/runtime.inc"

#define UNMAPPED 0x80000000
#define USER_CODE 0x80200000

/* Case n works on the lines from FREE_RAM + 1024 n, through x1. */
.macro case n
    set x1, FREE_RAM + 1024 * \n
    mark 2 * \n
.endm
.macro end n
    mark 2 * \n + 1
.endm

main:
    cmp x28, #1
    b.ne done
    set x9, UNMAPPED
    set x8, UART_FLAGS
    mov x7, #-8

    case 0
    ldp x2, x3, [x1]
    stp x2, x3, [x1, #16]
    end 0

    case 1
    ldp x2, x3, [x1, #56]
    end 1

    case 2
    ldp q0, q1, [x1]
    stp q0, q1, [x1, #48]
    end 2

    case 3
    ld4 {v0.16b-v3.16b}, [x1]
    add x1, x1, #96
    st4 {v0.16b-v3.16b}, [x1]
    end 3

    case 4
    ldxr x2, [x1]
    stxr w3, x2, [x1]
    end 4

    case 5
    clrex
    stxr w3, x2, [x1]
    end 5

    case 6
    casal x2, x3, [x1]
    ldaddal x2, x3, [x1]
    end 6

    case 7 /* each prefetch fetches the line that a load then finds */
    prfm pldl1keep, [x1, #128]
    prfum pstl1keep, [x1, #-3]
    prfm pldl2strm, [x1, w7, sxtw #3]
    prfm pldl1keep, [x9]
    ldr x2, [x1, #128]
    str x2, [x1, #-64]
    end 7

    case 8
    add x2, x1, #40
    dc zva, x2
    add x2, x2, #64
    str x2, [x1]
    end 8

    case 9
    nop
    ldr w2, [x8]
    ldr x2, [x1]
    nop
    end 9

    case 10
    ldr x2, [x1]
    ldr x2, [x9]
    nop
    nop
    end 10

    case 11
    dc zva, x9
    nop
    end 11

    set x2, USER_CODE
    msr elr_el1, x2
    mov x2, #0x3c0
    msr spsr_el1, x2
    adr x30, 1f
    case 12
    eret
1:  end 12

    case 13
    b 1f
    .balign 4096
    .skip 4092
1:  dc zva, x1 /* the last of its page, and so of its block */
    end 13

    mov x2, #100 /* ticks: in the middle of the loop */
    msr cntv_tval_el0, x2
    mov x2, #1
    msr cntv_ctl_el0, x2
    mov x2, #10000
    case 14
    msr daifclr, #2
1:  subs x2, x2, #1
    b.ne 1b
    msr daifset, #2
    end 14
    b done

    .balign 4096
user_code:
    mov x2, #100
1:  subs x2, x2, #1
    b.ne 1b
    svc #0

    .balign 4096, 0
test_table:
    .quad 0, user_table + TABLE
    .balign 4096, 0
user_table:
    .quad user_code + RAM_PAGE + READ_ONLY_FOR_ALL
    .balign 4096, 0
