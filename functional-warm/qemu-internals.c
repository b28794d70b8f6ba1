#include "functional-warm/qemu-internals.h"

#include <stdio.h>
#include <string.h>

#include "functional-warm/qemu-api.h"
#include "functional-warm/report.h"

/* The rest of qemu-symbols.h. */
void *qemu_get_cpu(int index);
void cpu_exit(void *cpu);
_Noreturn void cpu_loop_exit_restore(void *cpu, uintptr_t host_pc);
uint32_t curr_cflags(void *cpu);
int64_t icount_get_raw(void);
void qemu_system_vmstop_request_prepare(void);
void qemu_system_vmstop_request(int run_state);
void *qemu_ram_block_by_name(const char *name);
void *qemu_ram_get_host_addr(void *block);
uint64_t qemu_ram_get_used_length(void *block);
void *memory_region_from_host(const void *host, uint64_t *offset);
struct qf_writes *memory_region_snapshot_and_clear_dirty(void *region, uint64_t offset,
                                                         uint64_t bytes, unsigned client);
bool memory_region_snapshot_get_dirty(void *region, struct qf_writes *snapshot, uint64_t offset,
                                      uint64_t bytes);

enum {
    DIRTY_MEMORY_VGA = 0, /* a record that is always kept, and that only a display would read */
    RUN_STATE_PAUSED = 4,
    REGISTER_SEARCH_BYTES = 32 * 1024, /* well inside QEMU's object for an Arm CPU */
    CLUSTER_BIT = 1 << 24,             /* in a block's compile flags, the lowest of its cluster */
};

struct qf_ram qf_ram;

static struct qemu_register *system_registers[QF_SYSTEM_REGISTERS];
static GByteArray *buffer;
static void *ram_region;
static size_t registers_offset, flags_offset;
static uint32_t first_flags;

static _Noreturn void unfit(const char *reason)
{
    struct qf_error error;
    qf_fail(&error, "the plugin cannot work with this QEMU: %s", reason);
    qf_hint(&error, "use Debian's build of QEMU 10.0; 'qflex doctor' shows which one is in use");
    qf_report_error(&error);
}

/* QEMU lists some EL1 registers under their AArch32 names, which lack the suffix. */
static struct qemu_register *find_register(const GArray *names, const char *name)
{
    g_autofree char *suffixed = g_strconcat(name, "_EL1", NULL);
    for (unsigned i = 0; i < names->len; i++) {
        const struct qemu_register_name *entry =
            &g_array_index(names, struct qemu_register_name, i);
        if (strcmp(entry->name, name) == 0 || strcmp(entry->name, suffixed) == 0) {
            return entry->handle;
        }
    }
    unfit(g_strdup_printf("it does not list the register %s", name));
}

static uint64_t read_register(struct qemu_register *handle)
{
    uint64_t value = 0;
    g_byte_array_set_size(buffer, 0);
    int size = qemu_plugin_read_register(handle, buffer);
    if (size != sizeof(uint32_t) && size != sizeof(uint64_t)) {
        unfit("a register cannot be read");
    }
    memcpy(&value, buffer->data, (size_t)size);
    return GUINT64_FROM_LE(value);
}

/*
 * Reading `pc` through the API for every block would cost more than all of warming. So find where
 * the registers lie in the vCPU's object, by the values that the API gives for them.
 */
static void locate_registers(const GArray *names)
{
    struct qf_registers wanted;
    for (unsigned i = 0; i < 31; i++) {
        char name[8];
        snprintf(name, sizeof name, "x%u", i);
        wanted.x[i] = read_register(find_register(names, name));
    }
    wanted.x[31] = read_register(find_register(names, "sp"));
    wanted.pc = read_register(find_register(names, "pc"));
    while (memcmp(qf_qemu_registers(current_cpu), &wanted, sizeof wanted) != 0) {
        registers_offset += sizeof(uint64_t);
        if (registers_offset > REGISTER_SEARCH_BYTES) {
            unfit("a vCPU's registers are not where they were looked for");
        }
    }
}

static uint32_t *compile_flags(void *cpu)
{
    return (void *)((char *)cpu + flags_offset);
}

/* QEMU exports no way to clear a compile flag. So find the word that its answer comes from. */
static void locate_compile_flags(void)
{
    first_flags = curr_cflags(current_cpu);
    for (; flags_offset < REGISTER_SEARCH_BYTES; flags_offset += sizeof(uint32_t)) {
        if (*compile_flags(current_cpu) == first_flags) {
            qf_qemu_use_second_set(current_cpu, true);
            bool found = qf_qemu_in_second_set();
            qf_qemu_use_second_set(current_cpu, false);
            if (found) {
                return;
            }
        }
    }
    unfit("a vCPU's compile flags are not where they were looked for");
}

void qf_qemu_use_second_set(void *cpu, bool second)
{
    *compile_flags(cpu) = first_flags ^ (second ? CLUSTER_BIT : 0);
}

bool qf_qemu_in_second_set(void)
{
    return curr_cflags(current_cpu) != first_flags;
}

void qf_qemu_attach(unsigned vcpus)
{
    static const char *const wanted[QF_SYSTEM_REGISTERS] = {
        [QF_CPSR] = "cpsr",   [QF_ELR] = "ELR",     [QF_SCTLR] = "SCTLR", [QF_TCR] = "TCR",
        [QF_TTBR0] = "TTBR0", [QF_TTBR1] = "TTBR1", [QF_VBAR] = "VBAR"};
    if (!current_cpu || !qf_qemu_cpu(vcpus - 1) || qf_qemu_cpu(vcpus)) {
        unfit("its vCPUs are not those of the schedule");
    }
    void *ram = qemu_ram_block_by_name("mach-virt.ram");
    if (!ram) {
        unfit("the guest's RAM is not to be found");
    }
    qf_ram = (struct qf_ram){qemu_ram_get_host_addr(ram), qemu_ram_get_used_length(ram)};

    buffer = g_byte_array_new();
    g_autoptr(GArray) names = qemu_plugin_get_registers();
    for (size_t i = 0; i < QF_SYSTEM_REGISTERS; i++) {
        system_registers[i] = find_register(names, wanted[i]);
    }
    locate_registers(names);
    locate_compile_flags();
}

void *qf_qemu_cpu(unsigned vcpu)
{
    return qemu_get_cpu((int)vcpu);
}

const struct qf_registers *qf_qemu_registers(const void *cpu)
{
    return (const void *)((const char *)cpu + registers_offset);
}

void qf_qemu_set_register(unsigned number, uint64_t value)
{
    ((struct qf_registers *)qf_qemu_registers(current_cpu))->x[number] = value;
}

void qf_qemu_check_registers(uint64_t pc)
{
    if (qf_qemu_registers(current_cpu)->pc != pc) {
        unfit("a vCPU's program counter is not where it was found");
    }
}

uint64_t qf_qemu_system_register(enum qf_system_register which)
{
    return read_register(system_registers[which]);
}

uint64_t qf_qemu_clock(void)
{
    int64_t slots = icount_get_raw();
    if (slots <= 0) {
        unfit("it does not count instructions");
    }
    return (uint64_t)slots;
}

void qf_qemu_end_slice(void)
{
    cpu_exit(current_cpu);
}

/* QEMU unwinds to the block's first instruction as it would for a fault, and refunds its slots. */
void qf_qemu_refuse_block(void *caller)
{
    cpu_exit(current_cpu);
    cpu_loop_exit_restore(current_cpu, (uintptr_t)caller);
}

/* Within a block, QEMU keeps only the page of `pc` up to date. */
void qf_qemu_skip_instruction(unsigned page_offset)
{
    struct qf_registers *registers = (struct qf_registers *)qf_qemu_registers(current_cpu);
    registers->pc = registers->pc - registers->pc % 4096 + page_offset + 4;
    cpu_loop_exit_restore(current_cpu, 0);
}

struct qf_writes *qf_qemu_take_writes(void)
{
    return memory_region_snapshot_and_clear_dirty(ram_region, 0, qf_ram.bytes, DIRTY_MEMORY_VGA);
}

bool qf_writes_have(struct qf_writes *writes, uint64_t paddr)
{
    return memory_region_snapshot_get_dirty(ram_region, writes, paddr - QF_RAM_BASE, 4096);
}

void qf_qemu_forget_writes(void)
{
    uint64_t offset;
    ram_region = memory_region_from_host(qf_ram.host, &offset);
    if (!ram_region || offset != 0) {
        unfit("the guest's RAM is not one region");
    }
    g_free(qf_qemu_take_writes());
    struct qf_writes *none = qf_qemu_take_writes();
    if (memory_region_snapshot_get_dirty(ram_region, none, 0, qf_ram.bytes)) {
        unfit("its record of written pages cannot be cleared");
    }
    g_free(none);
}

/*
 * vm_stop would also stop this vCPU. If the others sleep, QEMU's main thread may then find all idle
 * before it sees the request, and skip guest time on to the next timer.
 */
void qf_qemu_pause(void)
{
    qemu_system_vmstop_request_prepare();
    qemu_system_vmstop_request(RUN_STATE_PAUSED);
}
