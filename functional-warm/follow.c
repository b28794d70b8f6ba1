#include "functional-warm/follow.h"

#include <inttypes.h>

#include "base/inline.h"
#include "functional-warm/operands.h"
#include "functional-warm/report.h"
#include "functional-warm/scheduler.h"

enum { VECTOR_TABLE_BYTES = 0x800, VECTOR_KIND_MASK = 0x180, SYNCHRONOUS = 0 };

static QF_ALWAYS_INLINE struct qf_mmu_port *port_of(struct qf_live_core *core, bool fetch)
{
    return fetch ? &core->mmu.fetch : &core->mmu.data;
}

/* Logs a use of an address that the filter holds. The log has room for it. Returns its position. */
static QF_ALWAYS_INLINE size_t log_use(struct qf_live_core *core, bool fetch, uint32_t what,
                                       uint64_t vaddr)
{
    size_t position = core->log.end;
    struct qf_entry *entry = qf_log_at(&core->log, position);
    port_of(core, fetch)->stamps_in_use[qf_filter_look_up(port_of(core, fetch), vaddr)] = position;
    entry->place = qf_place(vaddr, fetch);
    entry->what = what;
    core->log.end = position + 1;
    return position;
}

static size_t log_spare_use(struct qf_live_core *core, uint32_t what, uint64_t vaddr)
{
    *qf_log_at(&core->log, core->log.end) =
        (struct qf_entry){qf_page_offset(vaddr), qf_what(QF_ENTRY_SPARE, what)};
    return core->log.end++;
}

static QF_ALWAYS_INLINE enum qf_translation translate(struct qf_live_core *core, bool fetch,
                                                      uint64_t vaddr)
{
    qf_log_make_room(&core->log);
    return qf_filter_holds(port_of(core, fetch), vaddr)
               ? QF_IN_RAM
               : qf_warm_mmu_translate(&core->mmu, &core->log, fetch, vaddr);
}

/*
 * For an access that succeeded though the tables no longer map it: QEMU, like a processor, may use
 * a translation until its TLBI. Such an access is left out of the TLBs.
 */
static void bypass_tlbs(struct qf_live_core *core, uint64_t vaddr, uint64_t paddr)
{
    qf_log_next_binding(&core->log)->page = qf_page_untranslated(vaddr, paddr);
    qf_log_bind(&core->log, QF_SPARE_SLOT, vaddr, false);
}

/* Only the first `retired` instructions of the latest block did. */
static void cut_block(struct qf_live_core *core, unsigned retired)
{
    if (retired >= qf_handle_length(core->block)) {
        return;
    }
    uint32_t whole = qf_handle_what(core->block);
    core->instructions -= qf_handle_length(core->block) - retired;
    core->block = qf_code_cut(core->block, retired);
    core->plain_until = 0;
    if (core->log.latest_block >= core->log.start) {
        qf_log_at(&core->log, core->log.latest_block)->what += qf_handle_what(core->block) - whole;
    }
}

/* Accesses */

static void count_access(struct qf_live_core *core, uint32_t site)
{
    ++*(qf_site_kind(site) == QF_EVENT_LOAD    ? &core->counters.loads
        : qf_site_kind(site) == QF_EVENT_STORE ? &core->counters.stores
                                               : &core->counters.prefetches);
}

static QF_NEVER_INLINE size_t use_unfiltered_line(struct qf_live_core *core, uint32_t site,
                                                  uint32_t info, uint64_t vaddr, bool device)
{
    if (!device) {
        uint64_t paddr = qemu_plugin_hwaddr_phys_addr(qemu_plugin_get_hwaddr(info, vaddr));
        bypass_tlbs(core, vaddr, paddr);
        device = !qf_ram_holds(paddr);
    }
    if (device) {
        /* Under -icount a device access ends its block, wherever in it the access is. */
        core->counters.device_accesses++;
        cut_block(core, qf_site_index(site, core->pc) + 1);
    } else {
        count_access(core, site);
    }
    return log_spare_use(core, site, vaddr);
}

/* Any access within one line. Returns its position in the log. */
static size_t use_reported_line(struct qf_live_core *core, uint32_t site, uint32_t info,
                                uint64_t vaddr)
{
    enum qf_translation translation = translate(core, false, vaddr);
    if (translation != QF_IN_RAM) {
        return use_unfiltered_line(core, site, info, vaddr, translation == QF_IN_DEVICE);
    }
    count_access(core, site);
    return log_use(core, false, site, vaddr);
}

static unsigned bytes_in_line(uint64_t vaddr, unsigned size)
{
    return MIN(size, QF_LINE_BYTES - (unsigned)(vaddr % QF_LINE_BYTES));
}

static QF_NEVER_INLINE void follow_any_access(struct qf_live_core *core, uint32_t info,
                                              uint64_t vaddr, uint32_t site)
{
    unsigned size = qf_site_bytes(site), head = bytes_in_line(vaddr, size);
    use_reported_line(core, qf_site_resized(site, head), info, vaddr);
    if (head < size) {
        use_reported_line(core, qf_site_resized(site, size - head), info, vaddr + head);
    }
}

/* A site's low bits are its bytes, which are at most a line's. */
static QF_ALWAYS_INLINE bool crosses_lines(uint32_t site, uint64_t vaddr)
{
    return (((uint32_t)vaddr + site - 1) ^ (uint32_t)vaddr) & QF_LINE_BYTES;
}

/* The common case of follow_any_access. */
static QF_ALWAYS_INLINE void follow_access(bool write, uint32_t info, uint64_t vaddr, uint32_t site)
{
    struct qf_live_core *core = qf_cores.running;
    if (G_UNLIKELY(!core)) {
        return;
    }
    if (G_UNLIKELY(!qf_filter_holds(&core->mmu.data, vaddr)) ||
        G_UNLIKELY(crosses_lines(site, vaddr))) {
        follow_any_access(core, info, vaddr, site);
        return;
    }
    log_use(core, false, site, vaddr);
    ++*(write ? &core->counters.stores : &core->counters.loads);
}

void qf_follow_load(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data)
{
    (void)wrong_vcpu;
    follow_access(false, info, vaddr, GPOINTER_TO_UINT(data));
}

void qf_follow_store(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data)
{
    (void)wrong_vcpu;
    follow_access(true, info, vaddr, GPOINTER_TO_UINT(data));
}

/* An instruction's pieces come in rising order, so those of one line come together. */
void qf_follow_piece(unsigned wrong_vcpu, uint32_t info, uint64_t vaddr, void *data)
{
    (void)wrong_vcpu;
    struct qf_live_core *core = qf_cores.running;
    if (!core) {
        return;
    }
    uint32_t site = GPOINTER_TO_UINT(data);
    uint64_t instruction =
        core->instructions - qf_handle_length(core->block) + qf_site_index(site, core->pc);
    for (unsigned left = 1U << qemu_plugin_mem_size_shift(info); left > 0;) {
        unsigned size = bytes_in_line(vaddr, left);
        if (core->piece.instruction != instruction || core->piece.line != vaddr >> QF_LINE_SHIFT) {
            core->piece.instruction = instruction;
            core->piece.line = vaddr >> QF_LINE_SHIFT;
            core->piece.position =
                use_reported_line(core, qf_site_resized(site, size), info, vaddr);
        } else {
            qf_log_widen_access(&core->log, core->piece.position, vaddr, size);
        }
        vaddr += size;
        left -= size;
    }
}

/* An access whose address we worked out ourselves. One outside mapped RAM is dropped. */
static void use_unreported_line(struct qf_live_core *core, uint32_t site, uint64_t vaddr)
{
    if (translate(core, false, vaddr) == QF_IN_RAM) {
        count_access(core, site);
        log_use(core, false, site, vaddr);
    }
}

uint64_t qf_follow_prefetch_address(const struct qf_live_core *core, uint32_t site)
{
    unsigned index = qf_site_index(site, core->pc);
    return qf_prefetch_address(qf_live_core_word(core, index), core->registers,
                               core->pc + 4 * (uint64_t)index);
}

void qf_follow_prefetch(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    struct qf_live_core *core = qf_cores.running;
    if (core) {
        use_unreported_line(core, GPOINTER_TO_UINT(data),
                            qf_follow_prefetch_address(core, GPOINTER_TO_UINT(data)));
    }
}

static void follow_zeroing(struct qf_live_core *core, unsigned index)
{
    uint64_t vaddr = qf_untagged(qf_operand(qf_live_core_word(core, index), core->registers));
    use_unreported_line(core,
                        qf_site(core->pc + 4 * (uint64_t)index, QF_LINE_BYTES, QF_EVENT_STORE),
                        vaddr - vaddr % QF_LINE_BYTES);
}

void qf_follow_zeroing(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    struct qf_live_core *core = qf_cores.running;
    if (core) {
        follow_zeroing(core, qf_site_index(GPOINTER_TO_UINT(data), core->pc));
    }
}

/* Blocks */

static inline uint64_t end_of_block(const struct qf_live_core *core)
{
    return core->pc + 4 * (uint64_t)qf_handle_length(core->block);
}

static _Noreturn void lose_track(const struct qf_live_core *core, uint64_t pc)
{
    struct qf_error error;
    qf_fail(&error,
            "the plugin lost track of core %u: it went from 0x%" PRIx64 " to 0x%" PRIx64
            " with no branch or exception",
            core->index, end_of_block(core), pc);
    qf_hint(&error, "the guest must run AArch64 code at EL0 and EL1 only");
    qf_report_error(&error);
}

/* The block's last instruction, in the form of a qf_branch. */
static QF_ALWAYS_INLINE uint64_t last_instruction(qf_handle block, uint64_t pc)
{
    return ((pc - 4) << QF_HANDLE_BRANCH_BITS) + (uint16_t)block;
}

/* Settles the latest block, now that execution is known to have gone on at `next_pc`. */
static inline void retire(struct qf_live_core *core, uint64_t next_pc)
{
    if (core->block & QF_HANDLE_FALLS_THROUGH && next_pc != end_of_block(core)) {
        lose_track(core, next_pc);
    }
    if (core->block & QF_HANDLE_ENDS_IN_ZEROING) {
        follow_zeroing(core, qf_handle_length(core->block) - 1);
    }
    if (core->next_branch == core->branches + QF_BRANCH_BATCH) {
        qf_live_core_learn_branches(core);
    }
    *core->next_branch = (struct qf_branch){last_instruction(core->block, core->pc), next_pc};
    core->next_branch += qf_handle_branch(core->block) != QF_BRANCH_NONE;
}

static QF_NEVER_INLINE void take_exception(struct qf_live_core *core, uint64_t vector)
{
    uint64_t link = qf_qemu_system_register(QF_ELR);
    unsigned length = qf_handle_length(core->block);
    enum qf_exception kind = QF_EXCEPTION_INTERRUPT;
    if ((vector & VECTOR_KIND_MASK) == SYNCHRONOUS) {
        bool called = length > 0 && link == end_of_block(core) &&
                      qf_is_system_call(qf_live_core_word(core, length - 1));
        kind = called ? QF_EXCEPTION_CALL : QF_EXCEPTION_FAULT;
        if (link - core->pc < 4 * (uint64_t)length) {
            cut_block(core, (unsigned)(link - core->pc) / 4);
        }
    }
    retire(core, link);
    core->counters.exceptions++;
    if (qf_recording) {
        qf_log_add(&core->log,
                   (struct qf_event){.kind = QF_EVENT_EXCEPTION, .ref = kind, .value = link});
    }
}

static QF_ALWAYS_INLINE unsigned lines_of(qf_handle block, uint64_t address)
{
    return (unsigned)(address % QF_LINE_BYTES + 4 * (uint64_t)qf_handle_length(block) - 1) /
               QF_LINE_BYTES +
           1;
}

/* Makes `block` the latest, which is at `position` in the log, and fetches its other lines. */
static QF_ALWAYS_INLINE void begin_block(struct qf_live_core *core, qf_handle block, uint64_t pc,
                                         size_t position, unsigned lines, enum qf_entry_kind fetch)
{
    for (unsigned line = 1; line < lines; line++) {
        *qf_log_at(&core->log, position + line) =
            (struct qf_entry){qf_place(pc, true) + line * QF_LINE_BYTES, qf_what(fetch, 0)};
    }
    core->log.end = position + lines;
    core->log.latest_block = position;
    core->pc = pc;
    core->block = block;
    core->instructions += qf_handle_length(block);
}

/* A change of mode takes an exception or a return from one, so only this way can see it. */
static QF_NEVER_INLINE void follow_any_block(struct qf_live_core *core, qf_handle block)
{
    uint64_t pc = core->registers->pc;
    if (block & QF_HANDLE_MAY_BE_VECTOR && pc - core->vector_base < VECTOR_TABLE_BYTES) {
        take_exception(core, pc);
    } else {
        retire(core, pc);
    }
    if ((block ^ core->block) & QF_HANDLE_USER) {
        qf_live_core_leave_mode(core);
    }
    if (G_LIKELY(translate(core, true, pc) == QF_IN_RAM)) {
        begin_block(core, block, pc, log_use(core, true, qf_handle_what(block), pc),
                    lines_of(block, pc), QF_ENTRY_FETCH);
    } else {
        bypass_tlbs(core, pc, qf_handle_code(block)->paddr);
        begin_block(core, block, pc, log_spare_use(core, qf_handle_what(block), pc),
                    lines_of(block, pc), QF_ENTRY_SPARE | QF_ENTRY_FETCH);
    }
    size_t room = (size_t)(core->branches + QF_BRANCH_BATCH - core->next_branch);
    core->next_branch->pc_and_kind = last_instruction(block, pc);
    core->plain_until =
        qf_handle_branch(block) == QF_BRANCH_NONE ? 0 : MIN(core->log.limit, core->log.end + room);
}

static QF_NEVER_INLINE void decide_and_follow_block(qf_handle block, void *caller)
{
    qf_scheduler_decide(qf_handle_length(block), caller);
    if (qf_cores.running) {
        follow_any_block(qf_cores.running, block);
    }
}

/*
 * The common case of follow_any_block: a block after a branch. It has so many lines and ends in a
 * branch too; or, if that is 0, it is any block. This makes no call but in its place, so it needs
 * no frame.
 */
static QF_ALWAYS_INLINE void follow_block(qf_handle block, unsigned lines)
{
    if (G_UNLIKELY(!qf_scheduler_admits(qf_handle_length(block)))) {
        decide_and_follow_block(block, __builtin_return_address(0));
        return;
    }
    struct qf_live_core *core = qf_cores.running;
    if (G_UNLIKELY(!core)) {
        return;
    }
    uint64_t pc = core->registers->pc;
    if (G_UNLIKELY(!qf_filter_holds(&core->mmu.fetch, pc)) ||
        G_UNLIKELY(core->log.end >= core->plain_until) ||
        (lines == 0 && G_UNLIKELY(pc - core->vector_base < VECTOR_TABLE_BYTES))) {
        follow_any_block(core, block);
        return;
    }
    begin_block(core, block, pc, log_use(core, true, qf_handle_what(block), pc),
                lines ? lines : lines_of(block, pc), QF_ENTRY_FETCH);
    struct qf_branch *branch = core->next_branch++;
    branch[0].next_pc = pc;
    branch[1].pc_and_kind = last_instruction(block, pc);
    if (lines == 0) {
        core->plain_until = qf_handle_branch(block) == QF_BRANCH_NONE ? 0 : core->plain_until;
    }
}

static void follow_one_line(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    follow_block((uintptr_t)data, 1);
}

static void follow_two_lines(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    follow_block((uintptr_t)data, 2);
}

static void follow_odd_block(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    follow_block((uintptr_t)data, 0);
}

qemu_exec_callback *qf_follower_of(qf_handle block)
{
    unsigned lines = lines_of(block, qf_handle_code(block)->paddr);
    if (lines > 2 || block & QF_HANDLE_MAY_BE_VECTOR || qf_handle_branch(block) == QF_BRANCH_NONE) {
        return follow_odd_block;
    }
    return lines == 1 ? follow_one_line : follow_two_lines;
}
