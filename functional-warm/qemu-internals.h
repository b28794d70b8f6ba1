/*
 * Every use of QEMU beyond its plugin API. A QEMU that lacks a symbol refuses to load the plugin;
 * what the symbols do is checked here, and a check that fails ends the job with an error.
 */
#ifndef QF_FUNCTIONAL_WARM_QEMU_INTERNALS_H
#define QF_FUNCTIONAL_WARM_QEMU_INTERNALS_H

#include <stdbool.h>
#include <stdint.h>

#define QF_RAM_BASE UINT64_C(0x40000000) /* on QEMU's virt machine */

struct qf_ram {
    const uint8_t *host;
    uint64_t bytes;
};

extern struct qf_ram qf_ram;

static inline bool qf_ram_holds(uint64_t paddr)
{
    return paddr - QF_RAM_BASE < qf_ram.bytes;
}

/* A vCPU's general registers, in place. x[31] is the stack pointer. */
struct qf_registers {
    uint64_t x[32];
    uint64_t pc;
};

enum qf_system_register {
    QF_CPSR,
    QF_ELR,
    QF_SCTLR,
    QF_TCR,
    QF_TTBR0,
    QF_TTBR1,
    QF_VBAR,
    QF_SYSTEM_REGISTERS
};

extern __thread void *current_cpu __attribute__((tls_model("initial-exec")));

static inline void *qf_qemu_running_cpu(void)
{
    return current_cpu;
}

/* Call from the first translation, before any function below. */
void qf_qemu_attach(unsigned vcpus);

void *qf_qemu_cpu(unsigned vcpu);

/*
 * QEMU shares a translated block among all the virtual addresses that its code is mapped at, so
 * only `pc` says where a block runs. It is right on entry to a block; `x` is right there too, and
 * in a callback registered as reading registers.
 */
const struct qf_registers *qf_qemu_registers(const void *cpu);

/* Sets a register of the running vCPU, from a callback registered as writing registers. */
void qf_qemu_set_register(unsigned number, uint64_t value);

/*
 * QEMU keeps the translated blocks of each cluster of CPUs apart, and chains none across. So a vCPU
 * that is moved to a second cluster runs a second set of blocks, which may have other callbacks,
 * and moving it back costs nothing: no block is flushed or translated again. Call this while the
 * vCPU neither runs nor translates.
 */
void qf_qemu_use_second_set(void *cpu, bool second);

/* Whether the running vCPU, and so the block that is being translated, is of the second set. */
bool qf_qemu_in_second_set(void);

/* Call from each translation, with its virtual address. */
void qf_qemu_check_registers(uint64_t pc);

/* Of the running vCPU. */
uint64_t qf_qemu_system_register(enum qf_system_register which);

static inline bool qf_qemu_in_user_mode(void)
{
    enum { EXCEPTION_LEVEL_MASK = 0xc };
    return (qf_qemu_system_register(QF_CPSR) & EXCEPTION_LEVEL_MASK) == 0;
}

/* The slots used so far, with all of the running block. Call only from a block callback. */
uint64_t qf_qemu_clock(void);

/* Has QEMU go on to the next vCPU after the running block. */
void qf_qemu_end_slice(void);

/* The same, but before it: the block does not run. `caller` is its callback's return address. */
_Noreturn void qf_qemu_refuse_block(void *caller);

/*
 * From the callback of a block's last instruction, registered as reading registers: goes on after
 * that instruction without executing it. `page_offset` is its place in its 4 KiB page.
 */
_Noreturn void qf_qemu_skip_instruction(unsigned page_offset);

/*
 * QEMU records each page of RAM that a vCPU writes, by any means: DC ZVA and a table walk's update
 * of a descriptor too. Reading the record costs the guest no instruction and ends no block.
 */
struct qf_writes;

void qf_qemu_forget_writes(void);

/* Those since the last call of either. Free them with g_free. */
struct qf_writes *qf_qemu_take_writes(void);

/* Whether the 4 KiB of RAM that start at `paddr` are among them. */
bool qf_writes_have(struct qf_writes *writes, uint64_t paddr);

/* Asks for the guest to be paused. Any vCPU may be offered blocks before it is. */
void qf_qemu_pause(void);

#endif
