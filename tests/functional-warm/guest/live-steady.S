/*
 * Four cores that never end. Core 0 runs a chain, and core 1 fills its ports. In each phase, core 2
 * runs 20,000 turns of the chain and then wakes core 3, which runs 10,000.
 */
#include "tests/functional-warm/guest/kernel.inc"

main:
    one_kernel_for_each_core
core_0:
    mov x2, #0
    b chain
core_1:
    mov x2, #0
    b ports
core_2:
    mov x2, #20000
    bl chain
    mov x1, #1 << 3
    msr icc_sgi1r_el1, x1
    sleep_until_phase 1
    set x26, TICKS_PER_PHASE
    add x27, x27, x26
    b core_2
core_3:
    sleep
    mov x2, #10000
    bl chain
    b core_3

    .balign 64
chain:
    .rept 4
    mul w1, w1, w1
    .endr
    end_turn chain

    .balign 64
ports:
    .irp result, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16
    add x\result, x1, #1
    .endr
    end_turn ports

    empty_test_table
