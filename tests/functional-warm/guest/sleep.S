/* Core 1 is woken by core 0, then by a client, then by its timer. Core 2 waits in WFE ten times. */
#include "tests/functional-warm/guest/runtime.inc"

.macro wake_core_1 phase
    await_phase \phase
    mov x1, #1 << 1
    msr icc_sgi1r_el1, x1
    b done
.endm

main:
    cmp x28, #1
    b.eq sleeper
    cmp x28, #2
    b.eq spinner
    cmp x28, #4
    b.eq client
    cbnz x28, done
    wake_core_1 1
client:
    wake_core_1 2
sleeper:
    sleep
    sleep
    sleep_until_phase 3
    b done
spinner:
    mov x2, #10
1:  sevl
    wfe /* returns at once */
    wfe
    subs x2, x2, #1
    b.ne 1b
    b done

    empty_test_table
