/* Each core adds to its own counter, in the same line as the other's, and works on the result. */
#define TURNS 110
#define HALF_A_TURN 3 /* in divides */
#include "tests/functional-warm/guest/kernel-sharing.inc"

    .balign 64
shared:
    ldadd x6, x3, [x4]
    divides 5
    end_turn shared

    empty_test_table
