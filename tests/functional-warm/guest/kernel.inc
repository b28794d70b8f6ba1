/*
 * Kernels for kernel_test.c. Each runs once to warm what it uses, and again from the start of
 * phase 2. The test's point is just before that.
 */
#include "tests/functional-warm/guest/runtime.inc"

/* Sends each modelled core to `core_N`. */
.macro one_kernel_for_each_core
    .irp core, 0, 1, 2, 3
    cmp x28, #\core
    b.eq core_\core
    .endr
    b done
.endm

/* The loop ends by counting x2 down, and returns. */
.macro run_twice loop, turns
    mov x2, #\turns
    bl \loop
    sleep_until_phase 2
    mov x2, #\turns
    bl \loop
    b done
.endm

/* Links `count` pointers, `stride` bytes apart, into a ring. Leaves x1 at the first. */
.macro ring first, stride, count
    set x3, \first
    set x4, \stride
    mov x5, #\count - 1
    mov x1, x3
1:  add x6, x3, x4
    str x6, [x3]
    mov x3, x6
    subs x5, x5, #1
    b.ne 1b
    str x1, [x3]
.endm

.macro end_turn loop
    subs x2, x2, #1
    b.ne \loop
    ret
.endm

    .balign 64
chase:
    ldr x1, [x1]
    end_turn chase
