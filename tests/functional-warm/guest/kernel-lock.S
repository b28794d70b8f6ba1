/* Each core takes a spin lock, adds to a counter in another line, unlocks, and works on the sum. */
#define TURNS 50
#define HALF_A_TURN 6 /* in divides */
#include "tests/functional-warm/guest/kernel-sharing.inc"

    .balign 64
shared:
    swpa x6, x7, [x1]
    cbnz x7, shared
    ldr x3, [x5]
    add x3, x3, #1
    str x3, [x5]
    stlr xzr, [x1]
    divides 10
    end_turn shared

    empty_test_table
