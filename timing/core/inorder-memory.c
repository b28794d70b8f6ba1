/* The in-order core's fetches, page walks, loads, stores and prefetches. */
#include "timing/core/inorder-requests.h"

void qf_inorder_walk(struct qf_inorder *core)
{
    struct qf_clock *clock = &core->base.clock;
    uint64_t line = qf_inorder_page(core, core->walk.page)->walk[core->walk.level] >> QF_LINE_SHIFT;
    enum qf_l1_outcome outcome = qf_l1_read_hits(core->base.l1d, line)
                                     ? QF_L1_HIT
                                     : qf_inorder_request_descriptor(core, line);
    if (outcome != QF_L1_BLOCKED) {
        core->walk.level++;
        clock->counts.walk_reads++;
    }
    if (outcome == QF_L1_HIT) {
        qf_inorder_wait(core, clock->cycle + core->l1d_latency, core->walk.cause);
    }
}

/* A miss stalls the pipeline. */
bool qf_inorder_translate(struct qf_inorder *core, enum qf_mmu_side side, uint32_t index)
{
    const struct qf_page *page = qf_inorder_page(core, index);
    struct qf_clock *clock = &core->base.clock;
    enum qf_translation how = qf_mmu_translate(&core->base.mmu, side, page, index, &clock->counts);
    if (G_LIKELY(how == QF_TRANSLATED)) {
        return true;
    }
    enum qf_cause cause = side == QF_MMU_FETCH ? QF_CAUSE_ITLB : QF_CAUSE_DTLB;
    if (how == QF_TRANSLATED_BY_WALK) {
        core->walk = (struct qf_inorder_walk){qf_mmu_begin_walk(&core->base.mmu, page),
                                              page->levels, index, cause};
    }
    qf_inorder_wait(core, clock->cycle + core->base.shared->target.stlb.latency, cause);
    return false;
}

static uint64_t pc_of_next(const struct qf_inorder *core)
{
    return core->block->pc + UINT64_C(4) * core->index;
}

static uint64_t line_of(const struct qf_page *page, uint64_t vaddr)
{
    return qf_page_paddr(page, vaddr) >> QF_LINE_SHIFT;
}

/*
 * Fetch does not run ahead of issue, so a miss overlaps with no stall of an older instruction:
 * pessimistic by up to the depth of a fetch queue.
 */
bool qf_inorder_fetch(struct qf_inorder *core)
{
    const struct qf_inorder_block *block = core->block;
    uint64_t to_paddr;
    bool is_ram = qf_mmu_take_shortcut(&core->base.mmu, QF_MMU_FETCH, block->page, &to_paddr);
    if (!is_ram && !qf_inorder_translate(core, QF_MMU_FETCH, block->page)) {
        return false;
    }
    uint64_t pc = pc_of_next(core);
    unsigned line_end = core->index + QF_LINE_BYTES / 4 - (unsigned)(pc % QF_LINE_BYTES) / 4;
    unsigned fetched = MIN(line_end, block->length);
    if (G_UNLIKELY(!is_ram && qf_inorder_page(core, block->page)->device)) {
        core->fetched = fetched;
        core->base.clock.counts.device_accesses++;
        return qf_inorder_wait(core, core->base.clock.cycle + QF_DEVICE_CYCLES, QF_CAUSE_DEVICE);
    }
    uint64_t line = block->line + pc / QF_LINE_BYTES - block->pc / QF_LINE_BYTES;
    enum qf_l1_outcome outcome =
        qf_l1_read_hits(core->base.l1i, line) ? QF_L1_HIT : qf_inorder_request_code(core, line);
    if (outcome != QF_L1_BLOCKED) {
        core->fetched = fetched;
        qf_prefetchers_see_fetch(&core->base.prefetchers, line);
    }
    return outcome == QF_L1_HIT;
}

bool qf_inorder_wait_for_loads(struct qf_inorder *core)
{
    return qf_inorder_wait(core, qf_inorder_loads_done_at(core), QF_CAUSE_ORDERING);
}

static bool wait_for_store(struct qf_inorder *core, uint64_t number)
{
    return qf_inorder_wait(core, qf_store_buffer_left_at(&core->stores, number), QF_CAUSE_ORDERING);
}

bool qf_inorder_wait_for_stores(struct qf_inorder *core)
{
    return wait_for_store(core, core->stores.newest);
}

/* Atomics and exclusives need the line itself, and so go round the store buffer. */
static bool is_unbuffered(const struct qf_insn *insn)
{
    return insn->insn_class == QF_CLASS_ATOMIC || insn->flags & QF_INSN_EXCLUSIVE;
}

static bool load_line(struct qf_inorder *core, const struct qf_insn *insn,
                      const struct qf_event *access, uint64_t line)
{
    /* Forwarding takes as long as a hit, so it shows only when the cache lacks the line. */
    if (qf_l1_read_hits(core->base.l1d, line)) {
        return true;
    }
    struct qf_clock *clock = &core->base.clock;
    if (!qf_clock_synchronise(clock)) {
        return false;
    }
    if (!is_unbuffered(insn) &&
        qf_store_buffer_holds(&core->stores, line, qf_access_byte_mask(access), clock->cycle)) {
        clock->counts.forwarded_loads++;
        return true;
    }
    return qf_inorder_request_load(core, insn, line, false);
}

static bool store_line(struct qf_inorder *core, const struct qf_insn *insn,
                       const struct qf_event *access, uint64_t line)
{
    if (G_UNLIKELY(is_unbuffered(insn))) {
        return qf_l1_write_hits(core->base.l1d, line) ||
               qf_inorder_request_load(core, insn, line, true);
    }
    struct qf_clock *clock = &core->base.clock;
    if (!qf_inorder_wait(core, qf_store_buffer_room_at(&core->stores), QF_CAUSE_STORE_BUFFER)) {
        return false;
    }
    uint64_t number = core->stores.newest + 1;
    enum qf_l1_outcome outcome = qf_l1_write_hits(core->base.l1d, line)
                                     ? QF_L1_HIT
                                     : qf_inorder_request_store(core, line, number);
    if (outcome == QF_L1_BLOCKED) {
        return false;
    }
    qf_store_buffer_add(&core->stores, line, qf_access_byte_mask(access),
                        outcome == QF_L1_HIT ? clock->cycle + core->l1d_latency : QF_CYCLE_UNKNOWN);
    if (insn->flags & QF_INSN_RELEASE) {
        core->release_store = number;
    }
    return true;
}

static bool walk_without_waiting(struct qf_inorder *core, const struct qf_page *page)
{
    for (unsigned level = qf_mmu_begin_walk(&core->base.mmu, page); level < page->levels; level++) {
        if (!qf_inorder_request_prefetch(core, page->walk[level] >> QF_LINE_SHIFT, false)) {
            return false;
        }
        core->base.clock.counts.walk_reads++;
    }
    return true;
}

/* It asks for its walk's descriptors and its line all at once: optimistic when those miss. */
static bool prefetch(struct qf_inorder *core, const struct qf_event *access)
{
    struct qf_clock *clock = &core->base.clock;
    if (!qf_clock_synchronise(clock)) {
        return false;
    }
    const struct qf_page *page = qf_inorder_page(core, access->ref);
    enum qf_translation how =
        qf_mmu_translate(&core->base.mmu, QF_MMU_DATA, page, access->ref, &clock->counts);
    bool translated = how != QF_TRANSLATED_BY_WALK || walk_without_waiting(core, page);
    bool sent = translated && !page->device &&
                qf_inorder_request_prefetch(core, line_of(page, access->value),
                                            access->kind == QF_EVENT_PREFETCH_WRITE);
    clock->counts.dropped_prefetches += !sent;
    return true;
}

/* Younger accesses wait for it, and so does a barrier, even if it is a store. */
static void access_device(struct qf_inorder *core)
{
    uint64_t done = core->base.clock.cycle + QF_DEVICE_CYCLES;
    core->base.clock.counts.device_accesses++;
    core->progress.device_cycle = done;
    qf_inorder_set_ready(core, QF_READY_ACCESS, done, QF_CAUSE_DEVICE);
    core->loads_done_cycle = MAX(core->loads_done_cycle, done);
}

static bool access_line(struct qf_inorder *core, const struct qf_insn *insn,
                        const struct qf_event *access)
{
    if (G_UNLIKELY(access->kind >= QF_EVENT_PREFETCH_READ)) {
        return prefetch(core, access);
    }
    struct qf_clock *clock = &core->base.clock;
    const struct qf_page *page = qf_inorder_page(core, access->ref);
    if (!qf_inorder_wait(core, core->ready[QF_READY_ACCESS], core->causes[QF_READY_ACCESS]) ||
        !qf_inorder_translate(core, QF_MMU_DATA, access->ref)) {
        return false;
    }
    uint64_t line = line_of(page, access->value);
    bool write = access->kind == QF_EVENT_STORE;
    if (G_UNLIKELY(page->device)) {
        access_device(core);
    } else if (!(write ? store_line(core, insn, access, line)
                       : load_line(core, insn, access, line))) {
        return false;
    } else if (!write && !core->progress.begun) {
        qf_prefetchers_see_load(&core->base.prefetchers, pc_of_next(core), page, access->value);
    }
    clock->counts.loads += !write;
    clock->counts.stores += write;
    return true;
}

/*
 * A release follows all older accesses; the store buffer already keeps a buffered one behind
 * older stores. An acquire follows older releases.
 */
static bool wait_for_order(struct qf_inorder *core, const struct qf_insn *insn)
{
    if (insn->flags & QF_INSN_RELEASE &&
        !(qf_inorder_wait_for_loads(core) &&
          (!is_unbuffered(insn) || qf_inorder_wait_for_stores(core)))) {
        return false;
    }
    return !(insn->flags & QF_INSN_ACQUIRE) || wait_for_store(core, core->release_store);
}

/* Only an acquire has to wait for a release, but an unbuffered one holds back every access. */
static bool holds_back_accesses(const struct qf_insn *insn)
{
    return insn->flags & QF_INSN_ACQUIRE || (insn->flags & QF_INSN_RELEASE && is_unbuffered(insn));
}

static void finish_issue(struct qf_inorder *core, const struct qf_insn *insn)
{
    uint64_t cycle = core->base.clock.cycle;
    uint64_t done = MAX(cycle + core->l1d_latency + insn->latency, core->progress.device_cycle);
    const struct qf_waiting_load *load = core->progress.load;
    uint64_t number = load ? (uint64_t)(load - core->loads) : 0;
    uint64_t ready = load ? QF_CYCLE_UNKNOWN + number : done;
    core->ready[insn->writeback] = cycle + 1;
    qf_inorder_set_results_with_cause(core, insn, ready,
                                      core->progress.device_cycle ? QF_CAUSE_DEVICE : QF_CAUSE_L1D);
    if (G_UNLIKELY(holds_back_accesses(insn)) && core->progress.begun) {
        qf_inorder_set_ready(core, QF_READY_ACCESS, ready, QF_CAUSE_ORDERING);
    }
    if (load) {
        qf_inorder_drop_hold(core, number, done);
    } else if (insn->result_count > 0 || insn->insn_class == QF_CLASS_ATOMIC) {
        core->loads_done_cycle = MAX(core->loads_done_cycle, done);
    }
    core->progress = (struct qf_access_progress){0};
}

bool qf_inorder_access(struct qf_inorder *core, const struct qf_insn *insn)
{
    struct qf_cursor *cursor = &core->base.cursor;
    struct qf_clock *clock = &core->base.clock;
    if (G_UNLIKELY(insn->flags & (QF_INSN_ACQUIRE | QF_INSN_RELEASE)) && !core->progress.begun &&
        !wait_for_order(core, insn)) {
        return false;
    }
    while (cursor->access_index == core->index) {
        if (!access_line(core, insn, cursor->next)) {
            return false;
        }
        core->progress.begun = true;
        qf_cursor_advance(cursor);
        /* Each further line takes a cycle. */
        if (cursor->access_index == core->index &&
            !qf_inorder_wait(core, clock->cycle + 1, QF_CAUSE_L1D)) {
            return false;
        }
    }
    finish_issue(core, insn);
    return true;
}
