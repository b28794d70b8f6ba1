/*
 * The first code to run, from flash. It starts the last vCPU as the ballast, then goes on to the
 * boot code that QEMU puts at the start of RAM for a kernel. schedule.h explains the ballast.
 */
#define PSCI_CPU_ON 0xc4000003
#define PSCI_AFFINITY_INFO 0xc4000004
#define RAM_BASE 0x40000000

/* The virt machine numbers its vCPUs in clusters of 16. */
.macro affinity_of vcpu
    and x1, \vcpu, #15
    lsr x2, \vcpu, #4
    orr x1, x1, x2, lsl #8
.endm

    .text
    .globl _start
_start:
    mov x19, #0
next_vcpu:
    mov x20, x19
    add x19, x19, #1
    affinity_of x19
    mov x2, #0
    ldr x0, =PSCI_AFFINITY_INFO
    hvc #0
    tbz x0, #63, next_vcpu /* it exists */

    affinity_of x20
    adr x2, ballast
    ldr x0, =PSCI_CPU_ON
    hvc #0
    mov x0, #RAM_BASE
    br x0
    .ltorg

    .balign 1024
ballast:
    .rept 255
    nop
    .endr
    b ballast
