/* Cores 0 and 2 take turns with 100 lines; so does vCPU 4, a client, which must leave no trace. */
#include "tests/functional-warm/guest/runtime.inc"

.macro each_line phase, instruction
    await_phase \phase
    set x1, FREE_RAM
    mov x2, #100
    mark 2 * \phase
1:  \instruction x3, [x1], #64
    subs x2, x2, #1
    b.ne 1b
    mark 2 * \phase + 1
.endm

main:
    cbz x28, first
    cmp x28, #2
    b.eq second
    cmp x28, #4
    b.ne done
    each_line 6, str
    b done
first:
    each_line 0, ldr
    each_line 1, str
    each_line 3, str
    each_line 7, ldr
    b done
second:
    each_line 2, ldr
    each_line 4, ldr
    b done

    empty_test_table
