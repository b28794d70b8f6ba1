/*
 * What every bare test guest starts with. Each vCPU turns on its MMU, takes its interrupts from the
 * GIC (masked), and waits out the checkpoint. Then it runs `main` at EL1 with its number in x28.
 * Once all have branched to `done`, the guest signals its end. Registers x25 to x28 are reserved.
 *
 * The first 2 GiB are mapped to themselves: devices, then RAM as one global page of 1 GiB.
 */
#include "base/guest-signals.h"

#define UART_FLAGS 0x09000018
#define FREE_RAM 0x40800000 /* nothing has touched it */
#define TICKS_PER_PHASE 20000 /* 200 us */

#define TABLE 3
#define DEVICE_BLOCK 0x405
#define RAM_BLOCK 0x701
#define RAM_PAGE 0x703
#define NOT_GLOBAL (1 << 11)
#define READ_ONLY_FOR_ALL (3 << 6)
#define CONTIGUOUS (1 << 52)

/* From one mark to the next, two instructions are the marks' own. */
.macro mark label
    mov x0, #\label
    movz xzr, #QF_SIGNAL_MARK, lsl #48
.endm

/* Reports the value of x0. */
.macro report
    movz xzr, #QF_SIGNAL_MARK, lsl #48
.endm

/* Two instructions, and no load. */
.macro set register, value
    movz \register, #((\value) & 0xffff)
    movk \register, #((\value) >> 16), lsl #16
.endm

/* Reading the counter is slow in QEMU, and NOPs are not. */
.macro dawdle
    .rept 100
    nop
    .endr
.endm

/* Spins, without touching memory, until phase n begins. */
.macro await_phase n
    set x26, \n * TICKS_PER_PHASE
    add x26, x26, x27
.Lwaiting\@:
    dawdle
    mrs x25, cntvct_el0
    cmp x25, x26
    b.lo .Lwaiting\@
.endm

/* Sleeps until an interrupt comes, and retires it. */
.macro sleep
    wfi
    mrs x25, icc_iar1_el1
    msr cntv_ctl_el0, xzr
    msr icc_eoir1_el1, x25
.endm

.macro sleep_until_phase n
    set x26, \n * TICKS_PER_PHASE
    add x26, x26, x27
    msr cntv_cval_el0, x26
    mov x26, #1
    msr cntv_ctl_el0, x26
    sleep
.endm

    .text
    .globl _start
_start:
    set x1, 0x08000000 /* the distributor: affinity routing, group 1 */
    mov w2, #0x12
    str w2, [x1]
    mov x19, #1
1:  ldr x0, =0xc4000003 /* PSCI CPU_ON, until it meets the ballast, which is on already */
    mov x1, x19
    adr x2, every_vcpu
    hvc #0
    cbnz x0, 2f
    add x19, x19, #1
    b 1b
2:  adr x1, running
    str x19, [x1]
    mrs x2, cntvct_el0
    add x2, x2, #2000
    adr x1, start_ticks
    str x2, [x1]

every_vcpu:
    mrs x28, mpidr_el1
    and x28, x28, #15
    mov x1, #3 << 20 /* FP and SIMD */
    msr cpacr_el1, x1
    adr x1, vectors
    msr vbar_el1, x1
    mov x1, #0xff
    msr mair_el1, x1
    ldr x1, =25 | 0x3500 | 1 << 23 | 2 << 30 | 2 << 32 /* 39 bits, no upper half */
    msr tcr_el1, x1
    adr x1, root_table
    msr ttbr0_el1, x1
    ldr x1, =0x30d00800 | 1 << 12 | 5
    msr sctlr_el1, x1
    isb

    set x1, 0x080a0000 /* this vCPU's redistributor */
    add x1, x1, x28, lsl #17
    str wzr, [x1, #0x14]
    add x1, x1, #0x10000
    mov w2, #-1
    str w2, [x1, #0x80]
    str w2, [x1, #0x100]
    mov x2, #0xff
    msr icc_pmr_el1, x2
    mov x2, #1
    msr icc_igrpen1_el1, x2

1:  ldr x27, start_ticks
    cbz x27, 1b
    await_phase 0
    movz xzr, #QF_SIGNAL_READY, lsl #48
    add x27, x27, #200 /* past the end of this round, and so of the boot */
    await_phase 0
    ldr x1, start_ticks /* RAM's page is now in the D-TLB */
    b main

done:
    adr x1, running
    mov x2, #-1
    ldaddal x2, x2, [x1]
    cmp x2, #1
    b.ne 1f
    sleep_until_phase 20 /* for windows to close */
    mov x0, #0
    movz xzr, #QF_SIGNAL_ENDED, lsl #48
1:  wfi
    b 1b
    .ltorg

    .balign 2048
vectors:
    .org vectors + 0x200 /* a fault at EL1: five instructions that skip the one at fault */
    mrs x25, elr_el1
    add x25, x25, #4
    msr elr_el1, x25
    nop
    eret
    .org vectors + 0x280 /* an interrupt at EL1: four instructions */
    mrs x25, icc_iar1_el1
    msr cntv_ctl_el0, xzr
    msr icc_eoir1_el1, x25
    eret
    .org vectors + 0x400 /* a call from EL0: one instruction, which goes to x30 */
    ret

/* The third GiB is the test's own: it defines `test_table`, whose entries map 2 MiB each. */
    .balign 4096
root_table:
    .quad DEVICE_BLOCK, 0x40000000 + RAM_BLOCK, test_table + TABLE
    .balign 4096
running:
    .quad 0
start_ticks:
    .quad 0

.macro empty_test_table
    .balign 4096, 0
test_table:
    .skip 4096
.endm
