#include "functional-warm/audit.h"

#include <inttypes.h>

#include "functional-warm/follow.h"
#include "functional-warm/report.h"

static void expect(const char *what, uint64_t vaddr, uint64_t ours, uint64_t qemus)
{
    if (ours != qemus) {
        struct qf_error error;
        qf_fail(&error,
                "audit: on core %u, the %s at 0x%" PRIx64 " is 0x%" PRIx64
                " to the plugin but 0x%" PRIx64 " to QEMU",
                qf_cores.running->index, what, vaddr, ours, qemus);
        qf_report_error(&error);
    }
}

/* The first line of what the replay will have bound a slot to, once it has caught up. */
static uint64_t look_ahead(const struct qf_live_core *core, unsigned slot)
{
    static struct qf_replay of_each_core[QF_MAX_CORES];
    struct qf_replay *ahead = &of_each_core[core->index];
    if (ahead->position < core->replay.position) {
        *ahead = core->replay;
    }
    while (ahead->position < core->log.end) {
        const struct qf_entry *entry = qf_log_at(&core->log, ahead->position);
        const struct qf_binding *binding = qf_entry_binding(entry);
        if (binding) {
            ahead->first_lines[binding->slot] = qf_binding_first_line(binding);
        }
        ahead->position += qf_entry_span(entry);
    }
    return ahead->first_lines[slot];
}

/* A page that the filter lacks is a device's, or had its address from QEMU in the first place. */
static void expect_paddr(const struct qf_live_core *core, bool fetch, uint64_t vaddr,
                         uint64_t paddr)
{
    if (qf_filter_holds(fetch ? &core->mmu.fetch : &core->mmu.data, vaddr)) {
        uint64_t line = look_ahead(core, qf_place_slot(qf_place(vaddr, fetch)));
        expect("physical address", vaddr, (line << QF_LINE_SHIFT) + qf_page_offset(vaddr), paddr);
    }
}

void qf_audit_block(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    const struct qf_code *code = qf_handle_code((uintptr_t)data);
    if (qf_cores.running) {
        uint64_t pc = qf_qemu_registers(qf_qemu_running_cpu())->pc;
        expect("program counter", pc, qf_cores.running->registers->pc, pc);
        expect("mode", pc, code->user, qf_qemu_in_user_mode());
        expect_paddr(qf_cores.running, true, pc, code->paddr);
    }
}

void qf_audit_access(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data)
{
    (void)wrong_vcpu;
    struct qf_live_core *core = qf_cores.running;
    if (!core) {
        return;
    }
    uint32_t site = GPOINTER_TO_UINT(data);
    unsigned index = qf_site_index(site, core->pc);
    expect("place in its block of the access", vaddr, index,
           MIN(index, qf_handle_length(core->block) - 1));
    if (qf_site_bytes(site) != 0) {
        struct qf_insn insn;
        qf_a64_decode(qf_live_core_word(core, index), &insn);
        expect("size", vaddr, qf_site_bytes(site), 1U << qemu_plugin_mem_size_shift(info));
        expect("direction", vaddr, insn.insn_class == QF_CLASS_STORE,
               qemu_plugin_mem_is_store(info));
    }
    expect_paddr(core, false, vaddr,
                 qemu_plugin_hwaddr_phys_addr(qemu_plugin_get_hwaddr(info, vaddr)));
}
