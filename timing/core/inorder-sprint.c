/*
 * The in-order core's common case: simple instructions, and fetches, loads and stores that hit.
 * It gives what inorder.c would, and stops short of anything else, having done only what is
 * harmless to repeat.
 *
 * It is fast because the pipeline's state stays in the host's registers, and because the host has
 * to guess only where accesses and lines fall, never how long something waits. Nearly every stall
 * is for a load that hit, so those are not counted: they are the cycles that are left over.
 */
#include "timing/core/inorder.h"

#define INLINE G_ALWAYS_INLINE static inline

struct sprint {
    struct qf_inorder *core;
    /* The last cycle that is accounted for. If the clock is past it, its slots are spent. */
    uint64_t cycle;
    uint32_t slots;
    uint64_t base_cycles, charged_cycles; /* the latter are stalls that have their cause already */
    uint64_t plain_limit;  /* the clock's limit, or 0 while a stall may be for anything but a hit */
    uint64_t instructions; /* of the blocks that it has left */
    uint64_t fetch_line;   /* the latest, if fetching it again would change nothing */
    enum qf_prediction prediction;
    const struct qf_inorder_op *op, *unfetched;
    const struct qf_event *event;
    uintptr_t access_op; /* the address of the op that `event` is an access of, or 0 */
};

enum halt {
    NO_HALT,
    AT_STEP, /* of any kind that is not done here */
    AT_WAIT, /* for operands, past the clock's limit */
    AT_END,  /* of a line or a block, with the wait that follows it still to do */
};

/* All ones or zero. With a condition, the compiler would make a jump that the host cannot guess. */
INLINE uint64_t mask_if(bool condition)
{
    return -(uint64_t)condition;
}

INLINE size_t index_of_op(const struct sprint *sprint)
{
    return (size_t)(sprint->op - sprint->core->block->ops);
}

INLINE uint64_t earliest_issue(const struct sprint *sprint, size_t form, size_t source_count)
{
    const struct qf_inorder *core = sprint->core;
    uint64_t ready = core->ready[sprint->op->sources[0]];
#pragma GCC unroll 2
    for (size_t i = 1; i < source_count; i++) {
        ready = MAX(ready, core->ready[sprint->op->sources[i]]);
    }
    return MAX(ready, sprint->cycle + !qf_slots_fit(sprint->slots, core->slots_needed[form]));
}

INLINE unsigned last_source(const struct sprint *sprint)
{
    return qf_inorder_last_source(sprint->core, sprint->op->sources, sizeof sprint->op->sources);
}

/* Whether the next instruction may go on to issue at `cycle`. */
INLINE bool wait_until(struct sprint *sprint, uint64_t cycle)
{
    if (G_LIKELY(cycle < sprint->plain_limit)) {
        return true;
    }
    struct qf_inorder *core = sprint->core;
    struct qf_clock *clock = &core->base.clock;
    if (cycle >= clock->limit) {
        return false;
    }
    if (cycle > sprint->cycle + 1) {
        uint64_t stalled = cycle - sprint->cycle - 1;
        qf_stack_add(&clock->counts, core->causes[last_source(sprint)], stalled);
        sprint->charged_cycles += stalled;
        sprint->cycle = cycle - 1;
        sprint->slots |= QF_SLOTS_SPENT;
        clock->cycle = cycle;
    }
    sprint->plain_limit = core->slow_ready <= sprint->cycle + 1 ? clock->limit : 0;
    return true;
}

INLINE void retire(struct sprint *sprint, size_t form, uint64_t cycle)
{
    const struct qf_inorder *core = sprint->core;
    uint32_t fresh = core->fresh_slots;
    __asm__("" : "+r"(fresh)); /* so that the choice below is no jump */
    sprint->slots = (sprint->cycle < cycle ? fresh : sprint->slots) + core->slots_needed[form];
    sprint->base_cycles += sprint->cycle < cycle;
    sprint->cycle = cycle;
    sprint->op++;
}

INLINE enum halt issue_simple(struct sprint *sprint)
{
    struct qf_inorder *core = sprint->core;
    const struct qf_inorder_op *op = sprint->op;
    size_t form = op->form;
    if (G_LIKELY(form < QF_FORM_SIMPLE)) {
        uint64_t cycle = earliest_issue(sprint, form, QF_QUICK_SOURCES);
        if (G_UNLIKELY(!wait_until(sprint, cycle))) {
            return AT_WAIT;
        }
        retire(sprint, form, cycle);
        core->ready[op->results[0]] = cycle + 1; /* which stalls nothing, and so needs no cause */
        return NO_HALT;
    }
    if (form >= QF_FORM_LOAD) {
        return AT_STEP;
    }
    uint64_t cycle = earliest_issue(sprint, form, sizeof op->sources);
    if (G_UNLIKELY(!wait_until(sprint, cycle))) {
        return AT_WAIT;
    }
    retire(sprint, form, cycle);
    qf_inorder_set_ready(core, op->results[0], cycle + op->latency, QF_CAUSE_EXECUTE);
    qf_inorder_set_ready(core, op->results[1], cycle + op->latency, QF_CAUSE_EXECUTE);
    sprint->plain_limit &= mask_if(op->latency <= 1);
    return NO_HALT;
}

INLINE uintptr_t access_op_at(const struct sprint *sprint, const struct qf_event *event)
{
    const struct qf_inorder *core = sprint->core;
    if (G_UNLIKELY(event == core->base.cursor.end)) {
        return 0;
    }
    return (uintptr_t)&core->block->ops[event->index] & mask_if(qf_event_is_access(event));
}

/* False unless the page is RAM, and needs no TLB or has a shortcut. */
INLINE bool translate(struct qf_inorder *core, enum qf_mmu_side side, uint32_t index,
                      uint64_t *to_paddr)
{
    if (G_LIKELY(qf_mmu_take_shortcut(&core->base.mmu, side, index, to_paddr))) {
        return true;
    }
    const struct qf_page *page = qf_inorder_page(core, index);
    *to_paddr = page->paddr - page->vaddr;
    return page->levels == 0 && !page->device;
}

INLINE void finish_load(struct sprint *sprint, const struct qf_inorder_op *op,
                        const struct qf_event *access)
{
    struct qf_inorder *core = sprint->core;
    uint64_t done = sprint->cycle + core->l1d_latency + op->latency;
    qf_inorder_set_ready(core, op->results[0], done, QF_CAUSE_L1D);
    qf_inorder_set_ready(core, op->results[1], done, QF_CAUSE_L1D);
    core->loads_done_cycle = MAX(core->loads_done_cycle, done);
    core->base.clock.counts.loads++;
    uint64_t pc = core->block->pc + UINT64_C(4) * access->index;
    if (G_UNLIKELY(!qf_prefetchers_pass_load(&core->base.prefetchers, pc, access->value))) {
        core->base.clock.cycle = sprint->cycle;
        qf_prefetchers_show_load(&core->base.prefetchers, pc, qf_inorder_page(core, access->ref),
                                 access->value);
    }
}

INLINE enum halt issue_access(struct sprint *sprint, bool write)
{
    struct qf_inorder *core = sprint->core;
    const struct qf_inorder_op *op = sprint->op;
    const struct qf_event *access = sprint->event;
    uintptr_t next_op = access_op_at(sprint, access + 1);
    size_t form = write ? QF_FORM_STORE : QF_FORM_LOAD;
    if (G_UNLIKELY(access->kind != (write ? QF_EVENT_STORE : QF_EVENT_LOAD)) ||
        G_UNLIKELY(next_op == (uintptr_t)op)) {
        return AT_STEP;
    }
    uint64_t cycle = earliest_issue(sprint, form, write ? sizeof op->sources : QF_QUICK_SOURCES);
    if (G_UNLIKELY(!wait_until(sprint, cycle))) {
        return AT_WAIT;
    }
    uint64_t to_paddr;
    if (G_UNLIKELY(core->ready[QF_READY_ACCESS] > cycle) ||
        G_UNLIKELY(!translate(core, QF_MMU_DATA, access->ref, &to_paddr))) {
        return AT_STEP;
    }
    uint64_t line = (access->value + to_paddr) >> QF_LINE_SHIFT;
    if (G_UNLIKELY(write && !qf_store_buffer_has_room(&core->stores, cycle)) ||
        G_UNLIKELY(!(write ? qf_l1_write_hits(core->base.l1d, line)
                           : qf_l1_read_hits(core->base.l1d, line)))) {
        return AT_STEP;
    }
    retire(sprint, form, cycle);
    sprint->event++;
    sprint->access_op = next_op;
    core->ready[op->writeback] = cycle + 1;
    if (write) {
        qf_store_buffer_add(&core->stores, line, qf_access_byte_mask(access),
                            cycle + core->l1d_latency);
        core->base.clock.counts.stores++;
    } else {
        finish_load(sprint, op, access);
    }
    return NO_HALT;
}

INLINE enum halt issue(struct sprint *sprint)
{
    if ((uintptr_t)sprint->op != sprint->access_op) {
        return issue_simple(sprint);
    }
    if (sprint->op->form == QF_FORM_LOAD) {
        return issue_access(sprint, false);
    }
    return G_LIKELY(sprint->op->form == QF_FORM_STORE) ? issue_access(sprint, true) : AT_STEP;
}

INLINE bool fetch(struct sprint *sprint, uint64_t line)
{
    struct qf_inorder *core = sprint->core;
    uint64_t to_paddr;
    if (G_UNLIKELY(!translate(core, QF_MMU_FETCH, core->block->page, &to_paddr))) {
        return false;
    }
    if (line == sprint->fetch_line) {
        return true;
    }
    if (G_UNLIKELY(!qf_l1_read_hits(core->base.l1i, line))) {
        return false;
    }
    sprint->fetch_line = line;
    if (G_UNLIKELY(!qf_prefetchers_pass_fetch(&core->base.prefetchers, line))) {
        qf_prefetchers_show_fetch(&core->base.prefetchers, line);
        sprint->fetch_line = QF_NO_LINE; /* in a cache of one set, it may no longer be the newest */
    }
    return true;
}

INLINE bool fetch_further(struct sprint *sprint)
{
    enum { LINE_WORDS = QF_LINE_BYTES / 4 };
    const struct qf_inorder_block *block = sprint->core->block;
    size_t first = block->pc / 4 % LINE_WORDS, word = first + index_of_op(sprint);
    if (G_UNLIKELY(!fetch(sprint, block->line + word / LINE_WORDS))) {
        return false;
    }
    sprint->unfetched = block->ops + MIN((word | (LINE_WORDS - 1)) + 1 - first, block->length);
    return true;
}

/* A change of mode is left to inorder.c, so that all which is counted here is of one. */
INLINE bool fetch_next_block(struct sprint *sprint)
{
    struct qf_inorder *core = sprint->core;
    const struct qf_event *event = sprint->event;
    if (G_UNLIKELY(event == core->base.cursor.end || event->kind != QF_EVENT_BLOCK)) {
        return false;
    }
    const struct qf_inorder_block *block = core->base.shared->code.blocks[event->ref];
    if (G_UNLIKELY(block->mode != core->base.clock.stall.user)) {
        return false;
    }
    sprint->instructions += core->block->length;
    core->next_pc = event->value;
    core->block = block;
    sprint->op = block->ops;
    sprint->access_op = access_op_at(sprint, ++sprint->event);
    if (G_UNLIKELY(!fetch(sprint, block->line))) {
        sprint->unfetched = block->ops;
        return false;
    }
    sprint->unfetched = block->ops + block->first_line_length;
    return true;
}

/* Asks the host for blocks that are a few branches away, which it has often had to evict. */
INLINE void look_ahead(const struct qf_inorder *core)
{
    enum { NEAR_BRANCHES = 3, FAR_BRANCHES = QF_FORESIGHT_MARGIN - 1 };
    struct qf_inorder_block *const *blocks = core->base.shared->code.blocks;
    const uint32_t *upcoming = qf_foresight_blocks(&core->base.foresight);
    __builtin_prefetch(&blocks[upcoming[FAR_BRANCHES]]);
    const char *near = (const char *)blocks[upcoming[NEAR_BRANCHES]];
    __builtin_prefetch(near);
    __builtin_prefetch(near + 64);
}

INLINE bool pass_branch(struct sprint *sprint)
{
    struct qf_inorder *core = sprint->core;
    const struct qf_inorder_block *block = core->block;
    if (G_UNLIKELY(block->branch == QF_BRANCH_NONE)) {
        return true;
    }
    uint64_t end = block->pc + 4 * (uint64_t)block->length;
    core->base.cursor.next = sprint->event;
    sprint->slots |= QF_SLOTS_SPENT & (uint32_t)mask_if(core->next_pc != end);
    look_ahead(core);
    enum qf_prediction prediction =
        qf_core_predict(&core->base, block->branch, end - 4, core->next_pc);
    if (G_UNLIKELY(prediction != QF_PREDICTED)) {
        sprint->prediction = prediction;
        return false;
    }
    return true;
}

/* Moves the clock to the first cycle that could issue again, which the next fetch belongs to. */
INLINE bool reach_fetch(struct sprint *sprint)
{
    struct qf_clock *clock = &sprint->core->base.clock;
    uint64_t cycle = sprint->cycle + qf_slots_are_spent(sprint->slots);
    if (G_UNLIKELY(cycle >= clock->limit)) {
        return false;
    }
    clock->cycle = cycle;
    return true;
}

INLINE bool at_block_end(const struct sprint *sprint)
{
    return sprint->op == sprint->core->block->ops + sprint->core->block->length;
}

INLINE enum halt go(struct sprint *sprint)
{
    if (sprint->op == sprint->unfetched &&
        !(at_block_end(sprint) ? fetch_next_block(sprint) : fetch_further(sprint))) {
        return AT_STEP;
    }
    for (;;) {
        do {
            enum halt halt = issue(sprint);
            if (G_UNLIKELY(halt)) {
                return halt;
            }
        } while (sprint->op != sprint->unfetched);
        if (at_block_end(sprint)) {
            if (G_UNLIKELY(!pass_branch(sprint) || !reach_fetch(sprint))) {
                return AT_END;
            }
            if (G_UNLIKELY(!fetch_next_block(sprint))) {
                return AT_STEP;
            }
        } else if (G_UNLIKELY(!reach_fetch(sprint))) {
            return AT_END;
        } else if (G_UNLIKELY(!fetch_further(sprint))) {
            return AT_STEP;
        }
    }
}

INLINE void hand_back(const struct sprint *sprint)
{
    struct qf_inorder *core = sprint->core;
    struct qf_clock *clock = &core->base.clock;
    const struct qf_inorder_op *ops = core->block->ops;
    clock->counts.cycles_l1d +=
        sprint->cycle + 1 - clock->stall.from - sprint->base_cycles - sprint->charged_cycles;
    clock->counts.cycles_base += sprint->base_cycles;
    qf_clock_retire_many(clock, sprint->instructions + index_of_op(sprint) - core->index,
                         sprint->cycle);
    core->issue_cycle = sprint->cycle;
    core->slots = sprint->slots;
    core->index = (unsigned)index_of_op(sprint);
    core->fetched = (unsigned)(sprint->unfetched - ops);
    core->base.cursor.next = sprint->event;
    core->base.cursor.access_index = (unsigned)((sprint->access_op - (uintptr_t)ops) / sizeof *ops |
                                                mask_if(!sprint->access_op));
}

bool qf_inorder_sprint(struct qf_inorder *core)
{
    struct qf_clock *clock = &core->base.clock;
    const struct qf_cursor *cursor = &core->base.cursor;
    const struct qf_inorder_op *ops = core->block->ops;
    if (G_UNLIKELY(clock->cycle == 0 || core->progress.begun ||
                   core->block->mode != clock->stall.user)) {
        return false;
    }
    qf_stall_charge(&clock->stall, clock->cycle, &clock->counts);
    struct sprint sprint = {
        .core = core,
        .cycle = clock->stall.from - 1,
        .slots = core->slots | (clock->cycle < clock->stall.from ? 0 : QF_SLOTS_SPENT),
        .plain_limit = clock->limit & mask_if(core->slow_ready <= clock->stall.from),
        .fetch_line = QF_NO_LINE,
        .op = ops + core->index,
        .unfetched = ops + core->fetched,
        .event = cursor->next,
        .access_op = ((uintptr_t)ops + cursor->access_index * sizeof *ops) &
                     mask_if(cursor->access_index != QF_NO_ACCESS)};
    enum halt halt = go(&sprint);
    hand_back(&sprint);
    if (halt == AT_WAIT) {
        return !qf_inorder_wait_for_operand(
            core, earliest_issue(&sprint, sprint.op->form, sizeof sprint.op->sources),
            last_source(&sprint));
    }
    if (halt == AT_END) {
        qf_inorder_wait_after_branch(core, sprint.prediction, false);
    }
    return halt == AT_END;
}
