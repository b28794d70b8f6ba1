#include "functional-warm/follow.h"

#include <inttypes.h>

#include "functional-warm/operands.h"
#include "functional-warm/report.h"
#include "functional-warm/scheduler.h"

#define ALWAYS_INLINE inline __attribute__((always_inline))
#define OUT_OF_LINE __attribute__((noinline))

enum { VECTOR_TABLE_BYTES = 0x800, VECTOR_KIND_MASK = 0x180, SYNCHRONOUS = 0 };

/* Accesses */

static inline struct qf_event access_event(enum qf_event_kind kind, uint64_t vaddr, unsigned size,
                                           unsigned index, uint32_t page)
{
    return (struct qf_event){vaddr, page, (uint16_t)index, (uint8_t)size, kind};
}

/* Under -icount a device access ends its block, wherever in it the access is. */
static void cut_block(struct qf_live_core *core, unsigned retired)
{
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
        qf_log_add(&core->log, access_event(kind, vaddr, size, index, page->recorded_page));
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
static ALWAYS_INLINE void follow_access(bool write, uint32_t info, uint64_t vaddr, void *site)
{
    struct qf_live_core *core = qf_cores.running;
    if (!core) {
        return;
    }
    const struct qf_filter_entry *page = qf_filter_slot(&core->mmu.data, vaddr);
    if (G_UNLIKELY(!qf_filter_matches(page, vaddr) ||
                   vaddr % QF_LINE_BYTES + qf_site_bytes(site) > QF_LINE_BYTES)) {
        follow_any_access(write, info, vaddr, site);
        return;
    }
    if (qf_recording) {
        qf_log_put(&core->log,
                   access_event(write ? QF_EVENT_STORE : QF_EVENT_LOAD, vaddr, qf_site_bytes(site),
                                qf_site_index(core, site), page->recorded_page));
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
        uint32_t word = qf_live_core_word(core, index);
        uint64_t pc = core->pc + 4 * (uint64_t)index;
        use_unreported_line(
            core, qf_prefetch_is_for_store(word) ? QF_EVENT_PREFETCH_WRITE : QF_EVENT_PREFETCH_READ,
            qf_prefetch_address(word, core->registers, pc), 1, index);
    }
}

static void follow_zeroing(struct qf_live_core *core, unsigned index)
{
    uint64_t vaddr = qf_untagged(qf_operand(qf_live_core_word(core, index), core->registers));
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

static inline uint64_t end_of_block(const struct qf_live_core *core)
{
    return core->pc + 4 * (uint64_t)core->length;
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

static inline bool ends_in_branch(const struct qf_live_core *core)
{
    return (qf_handle_branch(core->block) != QF_BRANCH_NONE) &
           (core->length == qf_handle_length(core->block));
}

/* The host cannot predict what kind of block comes next, so no branch here depends on it. */
static ALWAYS_INLINE void count_block(struct qf_live_core *core, uint64_t next_pc)
{
    core->branches[core->branch_count] =
        (struct qf_branch){(end_of_block(core) - 4) << 3 | qf_handle_branch(core->block), next_pc};
    core->branch_count += ends_in_branch(core);
    core->counters.instructions += core->length;
    core->counters.user_instructions += core->length * ((core->block & QF_HANDLE_USER) != 0);
}

/* Settles the latest block, now that execution is known to have gone on at `next_pc`. */
static void retire(struct qf_live_core *core, uint64_t next_pc)
{
    bool whole = core->length == qf_handle_length(core->block);
    if (next_pc != end_of_block(core) && core->block != 0 &&
        (core->block & QF_HANDLE_FALLS_THROUGH || !whole)) {
        lose_track(core, next_pc);
    }
    if (core->block & QF_HANDLE_ENDS_IN_ZEROING && whole) {
        follow_zeroing(core, core->length - 1);
    }
    if (core->branch_count == QF_BRANCH_BATCH) {
        qf_live_core_learn_branches(core);
    }
    count_block(core, next_pc);
}

static OUT_OF_LINE void take_exception(struct qf_live_core *core, uint64_t vector)
{
    uint64_t link = qf_qemu_system_register(QF_ELR);
    enum qf_exception kind = QF_EXCEPTION_INTERRUPT;
    if ((vector & VECTOR_KIND_MASK) == SYNCHRONOUS) {
        bool called = core->length > 0 && link == end_of_block(core) &&
                      qf_is_system_call(qf_live_core_word(core, core->length - 1));
        kind = called ? QF_EXCEPTION_CALL : QF_EXCEPTION_FAULT;
        if (link - core->pc < 4 * (uint64_t)core->length) {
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

static OUT_OF_LINE void fetch_lines(struct qf_live_core *core, uint64_t first, uint64_t last)
{
    for (uint64_t line = first; line <= last; line++) {
        qf_next_stamp();
        qf_warm_l1_use(&core->l1i, line, false);
    }
}

/* Makes `block` the latest, and fetches it. The log has room for it. */
static ALWAYS_INLINE void begin_block(struct qf_live_core *core, qf_handle block, uint64_t pc,
                                      const struct qf_filter_entry *page)
{
    core->block = block;
    core->pc = pc;
    core->length = qf_handle_length(block);
    if (qf_recording) {
        qf_log_block(&core->log, block, page->recorded_page);
    }
    uint64_t paddr = pc + page->to_paddr, stamp = qf_last_stamp + 1;
    uint64_t first = paddr >> QF_LINE_SHIFT;
    uint64_t last = (paddr + 4 * (uint64_t)qf_handle_length(block) - 1) >> QF_LINE_SHIFT;
    /* Most blocks have one line or two. Checking both costs less than asking which. */
    struct qf_way *first_way = qf_warm_l1_set(&core->l1i, first),
                  *last_way = qf_warm_l1_set(&core->l1i, last);
    *page->stamp = stamp;
    if (G_UNLIKELY(!qf_way_permits(first_way, first, false) |
                   !qf_way_permits(last_way, last, false) | (last - first > 1))) {
        fetch_lines(core, first, last);
        return;
    }
    first_way->stamp = stamp;
    last_way->stamp = qf_last_stamp = stamp + 1;
}

static OUT_OF_LINE void follow_any_block(struct qf_live_core *core, qf_handle block)
{
    uint64_t pc = core->registers->pc;
    if (block & QF_HANDLE_MAY_BE_VECTOR && pc - core->vector_base < VECTOR_TABLE_BYTES) {
        take_exception(core, pc);
    } else {
        retire(core, pc);
    }
    struct qf_filter_entry page = *qf_filter_slot(&core->mmu.fetch, pc);
    if (!qf_filter_matches(&page, pc) &&
        !qf_warm_mmu_translate(&core->mmu, &core->mmu.fetch, pc, &page)) {
        page = qf_warm_mmu_bypass(pc, qf_handle_code(block)->paddr);
    }
    qf_log_make_room(&core->log);
    begin_block(core, block, pc, &page);
}

/* The common case of follow_any_block. It makes no call but in its place, so it needs no frame. */
static OUT_OF_LINE void follow_block(struct qf_live_core *core, qf_handle block)
{
    uint64_t pc = core->registers->pc;
    const struct qf_filter_entry *page = qf_filter_slot(&core->mmu.fetch, pc);
    if (G_UNLIKELY(!qf_filter_matches(page, pc) || pc - core->vector_base < VECTOR_TABLE_BYTES ||
                   core->block & QF_HANDLE_ENDS_IN_ZEROING ||
                   core->branch_count == QF_BRANCH_BATCH || !qf_log_has_room(&core->log) ||
                   !ends_in_branch(core) & (pc != end_of_block(core)))) {
        follow_any_block(core, block);
        return;
    }
    count_block(core, pc);
    begin_block(core, block, pc, page);
}

static ALWAYS_INLINE void follow_admitted_block(qf_handle block)
{
    if (qf_cores.running) {
        follow_block(qf_cores.running, block);
    }
}

static OUT_OF_LINE void decide_and_follow_block(qf_handle block, void *caller)
{
    qf_scheduler_decide(qf_handle_length(block), caller);
    follow_admitted_block(block);
}

void qf_follow_block(unsigned wrong_vcpu, void *data)
{
    (void)wrong_vcpu;
    qf_handle block = (uintptr_t)data;
    if (qf_scheduler_admits(qf_handle_length(block))) {
        follow_admitted_block(block);
    } else {
        decide_and_follow_block(block, __builtin_return_address(0));
    }
}
