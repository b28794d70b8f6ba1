#include "functional-warm/follow.h"

#include <inttypes.h>

#include "functional-warm/operands.h"
#include "functional-warm/report.h"
#include "functional-warm/scheduler.h"

#define OUT_OF_LINE __attribute__((noinline))

enum { VECTOR_TABLE_BYTES = 0x800, VECTOR_KIND_MASK = 0x180, SYNCHRONOUS = 0 };

/* Accesses */

static void log_access(struct qf_live_core *core, enum qf_event_kind kind, uint64_t vaddr,
                       unsigned size, unsigned index, uint32_t page)
{
    qf_log_add(&core->log, (struct qf_event){vaddr, page, (uint16_t)index, (uint8_t)size, kind});
}

/* Under -icount a device access ends its block, wherever in it the access is. */
static void cut_block(struct qf_live_core *core, unsigned retired)
{
    core->end_pc -= 4 * (uint64_t)(core->length - retired);
    core->length = retired;
    if (qf_recording) {
        qf_log_cut_block(&core->log, retired);
    }
}

static bool translate_data(struct qf_live_core *core, uint64_t vaddr, struct qf_filter_entry *page)
{
    *page = *qf_filter_slot(&core->mmu.data, vaddr);
    return qf_filter_matches(page, vaddr) ||
           qf_warm_mmu_translate(&core->mmu, &core->mmu.data, vaddr, page);
}

/* Any access within one line. */
static void use_line(struct qf_live_core *core, enum qf_event_kind kind, uint64_t vaddr,
                     unsigned size, unsigned index, const struct qf_filter_entry *page)
{
    *page->stamp = qf_next_stamp();
    if (qf_recording) {
        log_access(core, kind, vaddr, size, index, page->recorded_page);
    }
    if (page->device) {
        core->counters.device_accesses++;
        cut_block(core, index + 1);
        return;
    }
    ++*(kind == QF_EVENT_LOAD    ? &core->counters.loads
        : kind == QF_EVENT_STORE ? &core->counters.stores
                                 : &core->counters.prefetches);
    qf_warm_l1_use(&core->l1d, (vaddr + page->to_paddr) >> QF_LINE_SHIFT,
                   kind == QF_EVENT_STORE || kind == QF_EVENT_PREFETCH_WRITE);
}

static void use_reported_line(struct qf_live_core *core, bool write, uint32_t info, uint64_t vaddr,
                              unsigned size, unsigned index)
{
    struct qf_filter_entry page;
    if (!translate_data(core, vaddr, &page)) {
        page = qf_warm_mmu_bypass(
            vaddr, qemu_plugin_hwaddr_phys_addr(qemu_plugin_get_hwaddr(info, vaddr)));
    }
    use_line(core, write ? QF_EVENT_STORE : QF_EVENT_LOAD, vaddr, size, index, &page);
}

static unsigned bytes_in_line(uint64_t vaddr, unsigned size)
{
    return MIN(size, QF_LINE_BYTES - (unsigned)(vaddr % QF_LINE_BYTES));
}

static OUT_OF_LINE void follow_any_access(bool write, uint32_t info, uint64_t vaddr, void *site)
{
    struct qf_live_core *core = qf_cores.running;
    unsigned size = qf_site_bytes(site), head = bytes_in_line(vaddr, size);
    use_reported_line(core, write, info, vaddr, head, qf_site_index(core, site));
    if (head < size) {
        use_reported_line(core, write, info, vaddr + head, size - head, qf_site_index(core, site));
    }
}

/* The common case of follow_any_access. */
static inline void follow_access(bool write, uint32_t info, uint64_t vaddr, void *site)
{
    struct qf_live_core *core = qf_cores.running;
    if (!core) {
        return;
    }
    const struct qf_filter_entry *page = qf_filter_slot(&core->mmu.data, vaddr);
    if (G_UNLIKELY(!qf_filter_matches(page, vaddr) || qf_recording ||
                   vaddr % QF_LINE_BYTES + qf_site_bytes(site) > QF_LINE_BYTES)) {
        follow_any_access(write, info, vaddr, site);
        return;
    }
    ++*(write ? &core->counters.stores : &core->counters.loads);
    *page->stamp = qf_next_stamp();
    qf_warm_l1_use(&core->l1d, (vaddr + page->to_paddr) >> QF_LINE_SHIFT, write);
}

void qf_follow_load(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data)
{
    (void)wrong_vcpu;
    follow_access(false, info, vaddr, data);
}

void qf_follow_store(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data)
{
    (void)wrong_vcpu;
    follow_access(true, info, vaddr, data);
}

/* An instruction's pieces come in rising order, so those of one line come together. */
static void follow_piece(bool write, uint32_t info, uint64_t vaddr, void *site)
{
    struct qf_live_core *core = qf_cores.running;
    if (!core) {
        return;
    }
    unsigned index = qf_site_index(core, site);
    uint64_t instruction = core->counters.instructions + index;
    for (unsigned left = 1U << qemu_plugin_mem_size_shift(info); left > 0;) {
        unsigned size = bytes_in_line(vaddr, left);
        if (core->piece.instruction != instruction || core->piece.line != vaddr >> QF_LINE_SHIFT) {
            core->piece.instruction = instruction;
            core->piece.line = vaddr >> QF_LINE_SHIFT;
            use_reported_line(core, write, info, vaddr, size, index);
        } else if (qf_recording) {
            qf_log_widen_access(&core->log, vaddr, size);
        }
        vaddr += size;
        left -= size;
    }
}

void qf_follow_load_piece(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data)
{
    (void)wrong_vcpu;
    follow_piece(false, info, vaddr, data);
}

void qf_follow_store_piece(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data)
{
    (void)wrong_vcpu;
    follow_piece(true, info, vaddr, data);
}

/* An access whose address we worked out ourselves. One outside mapped RAM is dropped. */
static void use_unreported_line(struct qf_live_core *core, enum qf_event_kind kind, uint64_t vaddr,
                                unsigned size, unsigned index)
{
    struct qf_filter_entry page;
    if (translate_data(core, vaddr, &page) && !page.device) {
        use_line(core, kind, vaddr, size, index, &page);
    }
}

void qf_follow_prefetch(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    struct qf_live_core *core = qf_cores.running;
    if (core) {
        unsigned index = qf_site_index(core, data);
        uint32_t word = core->code->words[index];
        uint64_t pc = core->end_pc - 4 * (uint64_t)(core->length - index);
        use_unreported_line(
            core, qf_prefetch_is_for_store(word) ? QF_EVENT_PREFETCH_WRITE : QF_EVENT_PREFETCH_READ,
            qf_prefetch_address(word, core->registers, pc), 1, index);
    }
}

static void follow_zeroing(struct qf_live_core *core, unsigned index)
{
    uint64_t vaddr = qf_untagged(qf_operand(core->code->words[index], core->registers));
    use_unreported_line(core, QF_EVENT_STORE, vaddr - vaddr % QF_LINE_BYTES, QF_LINE_BYTES, index);
}

void qf_follow_zeroing(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    if (qf_cores.running) {
        follow_zeroing(qf_cores.running, qf_site_index(qf_cores.running, data));
    }
}

/* Blocks */

static _Noreturn void lose_track(const struct qf_live_core *core, uint64_t pc)
{
    struct qf_error error;
    qf_fail(&error,
            "the plugin lost track of core %u: it went from 0x%" PRIx64 " to 0x%" PRIx64
            " with no branch or exception",
            core->index, core->end_pc, pc);
    qf_hint(&error, "the guest must run AArch64 code at EL0 and EL1 only");
    qf_report_error(&error);
}

static inline void count_instructions(struct qf_live_core *core)
{
    core->counters.instructions += core->length;
    core->counters.user_instructions += core->code->user ? core->length : 0;
}

static inline void retire_branch(struct qf_live_core *core, uint64_t next_pc)
{
    core->counters.branches++;
    core->counters.branch_mispredicts +=
        qf_predictor_step(core->predictor, core->code->branch, core->end_pc - 4, next_pc) ==
        QF_MISPREDICTED;
}

/* Settles the latest block, now that execution is known to have gone on at `next_pc`. */
static inline void retire(struct qf_live_core *core, uint64_t next_pc)
{
    const struct qf_code *code = core->code;
    bool whole = core->length == code->length;
    if (code->branch != QF_BRANCH_NONE && whole) {
        retire_branch(core, next_pc);
    } else if (G_UNLIKELY(next_pc != core->end_pc && (code->falls_through || !whole))) {
        lose_track(core, next_pc);
    } else if (G_UNLIKELY(code->ends_in_zeroing && whole)) {
        follow_zeroing(core, core->length - 1);
    }
    count_instructions(core);
}

static OUT_OF_LINE void take_exception(struct qf_live_core *core, uint64_t vector)
{
    uint64_t link = qf_qemu_system_register(QF_ELR);
    uint64_t start_pc = core->end_pc - 4 * (uint64_t)core->length;
    enum qf_exception kind = QF_EXCEPTION_INTERRUPT;
    if ((vector & VECTOR_KIND_MASK) == SYNCHRONOUS) {
        bool called = core->length > 0 && link == core->end_pc &&
                      qf_is_system_call(core->code->words[core->length - 1]);
        kind = called ? QF_EXCEPTION_CALL : QF_EXCEPTION_FAULT;
        if (link - start_pc < 4 * (uint64_t)core->length) {
            cut_block(core, (unsigned)(link - start_pc) / 4);
        }
    }
    retire(core, link);
    core->counters.exceptions++;
    if (qf_recording) {
        qf_log_add(&core->log,
                   (struct qf_event){.kind = QF_EVENT_EXCEPTION, .ref = kind, .value = link});
    }
}

/* The uncommon case of finding a block's page. */
static OUT_OF_LINE void translate_block(struct qf_live_core *core, const struct qf_code *code,
                                        uint64_t pc)
{
    struct qf_filter_entry page = *qf_filter_slot(&core->mmu.fetch, pc);
    if (!qf_filter_matches(&page, pc) &&
        !qf_warm_mmu_translate(&core->mmu, &core->mmu.fetch, pc, &page)) {
        page = qf_warm_mmu_bypass(pc, code->paddr);
    }
    *page.stamp = qf_next_stamp();
    if (qf_recording) {
        qf_log_block(&core->log, code, page.recorded_page);
    }
}

static OUT_OF_LINE void follow_block(struct qf_live_core *core, const struct qf_code *code)
{
    uint64_t pc = core->registers->pc;
    if (G_UNLIKELY(code->may_be_vector && pc - core->vector_base < VECTOR_TABLE_BYTES)) {
        take_exception(core, pc);
    } else {
        retire(core, pc);
    }
    core->code = code;
    core->length = code->length;
    core->end_pc = pc + 4 * (uint64_t)code->length;

    const struct qf_filter_entry *page = qf_filter_slot(&core->mmu.fetch, pc);
    if (G_LIKELY(qf_filter_matches(page, pc) && !qf_recording)) {
        *page->stamp = qf_last_stamp + 1;
    } else {
        translate_block(core, code, pc);
    }
    uint64_t last = (code->paddr + 4 * (uint64_t)code->length - 1) >> QF_LINE_SHIFT;
    for (uint64_t line = code->paddr >> QF_LINE_SHIFT; line <= last; line++) {
        qf_next_stamp();
        qf_warm_l1_use(&core->l1i, line, false);
    }
}

void qf_follow_block(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    const struct qf_code *code = data;
    qf_scheduler_enter(code->length, __builtin_return_address(0));
    if (qf_cores.running) {
        follow_block(qf_cores.running, code);
    }
}
