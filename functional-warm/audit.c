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

/* A page that the filter lacks is a device's, or had its address from QEMU in the first place. */
static void expect_paddr(struct qf_mmu_port *port, uint64_t vaddr, uint64_t paddr)
{
    const struct qf_filter_entry *page = qf_filter_slot(port, vaddr);
    if (qf_filter_matches(page, vaddr)) {
        expect("physical address", vaddr, vaddr + page->to_paddr, paddr);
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
        expect_paddr(&qf_cores.running->mmu.fetch, pc, code->paddr);
    }
}

void qf_audit_access(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data)
{
    (void)wrong_vcpu;
    struct qf_live_core *core = qf_cores.running;
    if (!core) {
        return;
    }
    unsigned index = qf_site_index(core, data);
    expect("place in its block of the access", vaddr, index, MIN(index, core->length - 1));
    if (qf_site_bytes(data) != 0) {
        struct qf_insn insn;
        qf_a64_decode(qf_live_core_word(core, index), &insn);
        expect("size", vaddr, qf_site_bytes(data), 1U << qemu_plugin_mem_size_shift(info));
        expect("direction", vaddr, insn.insn_class == QF_CLASS_STORE,
               qemu_plugin_mem_is_store(info));
    }
    expect_paddr(&core->mmu.data, vaddr,
                 qemu_plugin_hwaddr_phys_addr(qemu_plugin_get_hwaddr(info, vaddr)));
}
