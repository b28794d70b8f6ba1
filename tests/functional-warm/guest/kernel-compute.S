/* Four kernels that stay within their cores. */
#include "tests/functional-warm/guest/kernel.inc"

main:
    one_kernel_for_each_core
core_0:
    run_twice chain, 3000
core_1:
    run_twice ports, 3000
core_2:
    set x1, 0x2545f491
    run_twice coin, 3000
core_3:
    ring FREE_RAM, 64, 100
    run_twice chase, 3000

    .balign 64
chain:
    mul x1, x1, x1
    add x1, x1, #3
    eor x1, x1, x1, lsr #7
    mul w1, w1, w1
    end_turn chain

    .balign 64
ports:
    .irp result, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16
    add x\result, x1, #\result
    .endr
    end_turn ports

/* Branches on a bit of Marsaglia's xorshift generator. The two paths are alike. */
    .balign 64
coin:
    eor x1, x1, x1, lsl #13
    eor x1, x1, x1, lsr #7
    eor x1, x1, x1, lsl #17
    tbz x1, #40, 1f
    end_turn coin
1:  end_turn coin

    empty_test_table
