/*
 * The in-order core's common case: simple instructions, and fetches, plain loads and plain stores.
 * It gives what inorder.c would, and stops short of anything else, having done only what is
 * harmless to repeat.
 *
 * It is fast because the pipeline's state stays in the host's registers, and because the host has
 * to guess only where accesses and lines fall, never how long something waits. Nearly every stall
 * is for a load that hit, so those are not counted: they are the cycles that are left over.
 */
#include "timing/core/inorder-requests.h"

#include "base/inline.h"

#define NO_OP UINTPTR_MAX

struct sprint {
    struct qf_inorder *core;
    /* The last cycle that is accounted for. If the clock is past it, its slots are spent. */
    uint64_t cycle;
    uint32_t slots;
    uint64_t base_cycles, charged_cycles; /* the latter are stalls that have their cause already */
    uint64_t plain_limit;  /* the clock's limit, or 0 while a stall may be for anything but a hit */
    uint64_t instructions; /* of the blocks that it has left */
    enum qf_prediction prediction;
    const struct qf_inorder_op *op, *unfetched;
    const struct qf_event *event;
    uintptr_t access_op; /* the address of the op that `event` is an access of, or NO_OP */
};

enum halt {
    NO_HALT,
    AT_STEP, /* of any kind that is not done here */
    AT_END,  /* of a line or a block, with the wait that follows it still to do */
    /* These come before an instruction has waited for its operands. */
    AT_LIMIT,       /* they are ready only past the clock's limit */
    AT_TRANSLATION, /* its page has no shortcut */
    AT_MISS,        /* it misses, but the event queue has not reached its cycle */
};

/* All ones or zero. With a condition, the compiler would make a jump that the host cannot guess. */
static QF_ALWAYS_INLINE uint64_t mask_if(bool condition)
{
    return -(uint64_t)condition;
}

static QF_ALWAYS_INLINE size_t index_of_op(const struct sprint *sprint)
{
    return (size_t)(sprint->op - sprint->core->block->ops);
}

static QF_ALWAYS_INLINE uint64_t earliest_issue(const struct sprint *sprint, size_t form,
                                                size_t source_count)
{
    const struct qf_inorder *core = sprint->core;
    uint64_t ready = core->ready[sprint->op->sources[0]];
#pragma GCC unroll 2
    for (size_t i = 1; i < source_count; i++) {
        ready = MAX(ready, core->ready[sprint->op->sources[i]]);
    }
    return MAX(ready, sprint->cycle + !qf_slots_fit(sprint->slots, core->slots_needed[form]));
}

G_GNUC_PURE static QF_NEVER_INLINE unsigned last_source(const struct qf_inorder *core,
                                                        const struct qf_inorder_op *op)
{
    return qf_inorder_last_source(core, op->sources, sizeof op->sources);
}

/* False if `cycle` is past the clock's limit. Charges a stall that may not be for a hit. */
static QF_ALWAYS_INLINE bool wait_until(struct sprint *sprint, uint64_t cycle)
{
    if (!QF_RARELY(cycle >= sprint->plain_limit)) {
        return true;
    }
    struct qf_inorder *core = sprint->core;
    struct qf_clock *clock = &core->base.clock;
    if (cycle >= clock->limit) {
        return false;
    }
    if (cycle > sprint->cycle + 1) {
        uint64_t stalled = cycle - sprint->cycle - 1;
        qf_stack_add(&clock->counts, core->causes[last_source(core, sprint->op)], stalled);
        sprint->charged_cycles += stalled;
        sprint->cycle = cycle - 1;
        sprint->slots |= QF_SLOTS_SPENT;
        clock->cycle = cycle;
    }
    sprint->plain_limit = core->slow_ready <= sprint->cycle + 1 ? clock->limit : 0;
    return true;
}

static QF_ALWAYS_INLINE void retire(struct sprint *sprint, size_t form, uint64_t cycle)
{
    const struct qf_inorder *core = sprint->core;
    uint32_t fresh = core->fresh_slots;
    __asm__("" : "+r"(fresh)); /* so that the choice below is no jump */
    sprint->slots = (sprint->cycle < cycle ? fresh : sprint->slots) + core->slots_needed[form];
    sprint->base_cycles += sprint->cycle < cycle;
    sprint->cycle = cycle;
    sprint->op++;
}

static QF_ALWAYS_INLINE enum halt issue_simple(struct sprint *sprint)
{
    struct qf_inorder *core = sprint->core;
    const struct qf_inorder_op *op = sprint->op;
    size_t form = op->form;
    if (!QF_RARELY(form >= QF_FORM_SIMPLE)) {
        uint64_t cycle = earliest_issue(sprint, form, QF_QUICK_SOURCES);
        if (QF_RARELY(!wait_until(sprint, cycle))) {
            return AT_LIMIT;
        }
        retire(sprint, form, cycle);
        core->ready[op->results[0]] = cycle + 1; /* which stalls nothing, and so needs no cause */
        return NO_HALT;
    }
    if (form >= QF_FORM_INTRICATE) {
        return AT_STEP;
    }
    uint64_t cycle = earliest_issue(sprint, form, sizeof op->sources);
    if (QF_RARELY(!wait_until(sprint, cycle))) {
        return AT_LIMIT;
    }
    retire(sprint, form, cycle);
    qf_inorder_set_ready(core, op->results[0], cycle + op->latency, QF_CAUSE_EXECUTE);
    qf_inorder_set_ready(core, op->results[1], cycle + op->latency, QF_CAUSE_EXECUTE);
    sprint->plain_limit &= mask_if(op->latency <= 1);
    return NO_HALT;
}

/* Rarer events have index 0, and so pass for an access that only inorder.c can deal with. */
static QF_ALWAYS_INLINE uintptr_t access_op_at(const struct sprint *sprint,
                                               const struct qf_event *event)
{
    const struct qf_inorder *core = sprint->core;
    if (QF_RARELY(event == core->base.cursor.end)) {
        return NO_OP;
    }
    return (uintptr_t)&core->block->ops[event->index] | mask_if(event->kind == QF_EVENT_BLOCK);
}

/* False unless the page is RAM, and needs no TLB or has a shortcut. */
static QF_ALWAYS_INLINE bool translate(struct qf_inorder *core, enum qf_mmu_side side,
                                       uint32_t index, uint64_t *to_paddr)
{
    if (!QF_RARELY(!qf_mmu_take_shortcut(&core->base.mmu, side, index, to_paddr))) {
        return true;
    }
    const struct qf_page *page = qf_inorder_page(core, index);
    *to_paddr = page->paddr - page->vaddr;
    return page->levels == 0 && !page->device;
}

static QF_ALWAYS_INLINE bool hits(struct qf_l1_port *port, uint64_t line, bool write)
{
    return !QF_RARELY(!qf_l1_hits_plainly(port, line, write)) || qf_l1_search(port, line, write);
}

static QF_ALWAYS_INLINE void retire_access(struct sprint *sprint, size_t form, uint64_t cycle)
{
    sprint->core->ready[sprint->op->writeback] = cycle + 1;
    retire(sprint, form, cycle);
}

static QF_ALWAYS_INLINE enum halt load(struct sprint *sprint, uint64_t cycle, uint64_t line)
{
    struct qf_inorder *core = sprint->core;
    struct qf_clock *clock = &core->base.clock;
    const struct qf_inorder_op *op = sprint->op;
    const struct qf_event *access = sprint->event;
    uint64_t ready = cycle + core->l1d_latency + op->latency;
    if (QF_RARELY(!hits(core->base.l1d, line, false))) {
        if (cycle != clock->queue->now) {
            return AT_MISS;
        }
        ready = qf_inorder_try_load(core, op, access, line);
        if (ready == 0) {
            return AT_STEP;
        }
        core->loads_done_cycle = MAX(core->loads_done_cycle, ready < QF_CYCLE_UNKNOWN ? ready : 0);
    } else {
        core->loads_done_cycle = MAX(core->loads_done_cycle, ready);
    }
    retire_access(sprint, QF_FORM_LOAD, cycle);
    qf_inorder_set_ready(core, op->results[0], ready, QF_CAUSE_L1D);
    qf_inorder_set_ready(core, op->results[1], ready, QF_CAUSE_L1D);
    clock->counts.loads++;
    uint64_t pc = core->block->pc + UINT64_C(4) * access->index;
    if (QF_RARELY(!qf_prefetchers_pass_load(&core->base.prefetchers, pc, access->value))) {
        clock->cycle = cycle;
        qf_prefetchers_show_load(&core->base.prefetchers, pc, qf_inorder_page(core, access->ref),
                                 access->value);
    }
    return NO_HALT;
}

static QF_ALWAYS_INLINE enum halt store(struct sprint *sprint, uint64_t cycle, uint64_t line)
{
    struct qf_inorder *core = sprint->core;
    if (QF_RARELY(!qf_store_buffer_has_room(&core->stores, cycle))) {
        return AT_STEP;
    }
    uint64_t written = cycle + core->l1d_latency;
    if (QF_RARELY(!hits(core->base.l1d, line, true))) {
        if (cycle != core->base.clock.queue->now) {
            return AT_MISS;
        }
        if (!qf_inorder_try_store(core, line)) {
            return AT_STEP;
        }
        written = QF_CYCLE_UNKNOWN;
    }
    retire_access(sprint, QF_FORM_STORE, cycle);
    qf_store_buffer_add(&core->stores, line, qf_access_byte_mask(sprint->event), written);
    core->base.clock.counts.stores++;
    return NO_HALT;
}

static QF_ALWAYS_INLINE enum halt issue_access(struct sprint *sprint, bool write)
{
    struct qf_inorder *core = sprint->core;
    const struct qf_event *access = sprint->event;
    uintptr_t next_op = access_op_at(sprint, access + 1);
    if (QF_RARELY(access->kind != (write ? QF_EVENT_STORE : QF_EVENT_LOAD)) ||
        QF_RARELY(next_op <= (uintptr_t)sprint->op)) {
        return AT_STEP;
    }
    uint64_t cycle = write ? earliest_issue(sprint, QF_FORM_STORE, sizeof sprint->op->sources)
                           : earliest_issue(sprint, QF_FORM_LOAD, QF_QUICK_SOURCES);
    if (QF_RARELY(!wait_until(sprint, cycle))) {
        return AT_LIMIT;
    }
    if (QF_RARELY(core->ready[QF_READY_ACCESS] > cycle)) {
        return AT_STEP;
    }
    uint64_t to_paddr;
    if (QF_RARELY(!translate(core, QF_MMU_DATA, access->ref, &to_paddr))) {
        return qf_inorder_page(core, access->ref)->device ? AT_STEP : AT_TRANSLATION;
    }
    uint64_t line = (access->value + to_paddr) >> QF_LINE_SHIFT;
    enum halt halt = write ? store(sprint, cycle, line) : load(sprint, cycle, line);
    if (!QF_RARELY(halt)) {
        sprint->event++;
        sprint->access_op = next_op;
    }
    return halt;
}

/* Issues what has been fetched. */
static QF_ALWAYS_INLINE enum halt issue_line(struct sprint *sprint)
{
    for (;;) {
        uintptr_t stop = MIN(sprint->access_op, (uintptr_t)sprint->unfetched);
        while ((uintptr_t)sprint->op < stop) {
            enum halt halt = issue_simple(sprint);
            if (QF_RARELY(halt)) {
                return halt;
            }
        }
        if (sprint->op == sprint->unfetched) {
            return NO_HALT;
        }
        unsigned form = sprint->op->form;
        if (QF_RARELY(form < QF_FORM_LOAD)) {
            return AT_STEP;
        }
        enum halt halt =
            form == QF_FORM_LOAD ? issue_access(sprint, false) : issue_access(sprint, true);
        if (QF_RARELY(halt)) {
            return halt;
        }
    }
}

static QF_ALWAYS_INLINE bool fetch(struct sprint *sprint, uint64_t line)
{
    struct qf_inorder *core = sprint->core;
    uint64_t to_paddr;
    if (QF_RARELY(!translate(core, QF_MMU_FETCH, core->block->page, &to_paddr))) {
        return false;
    }
    if (QF_RARELY(!hits(core->base.l1i, line, false))) {
        return false;
    }
    if (QF_RARELY(!qf_prefetchers_pass_fetch(&core->base.prefetchers, line))) {
        qf_prefetchers_show_fetch(&core->base.prefetchers, line);
    }
    return true;
}

static QF_ALWAYS_INLINE bool fetch_further(struct sprint *sprint)
{
    enum { LINE_WORDS = QF_LINE_BYTES / 4 };
    const struct qf_inorder_block *block = sprint->core->block;
    size_t first = block->pc / 4 % LINE_WORDS, word = first + index_of_op(sprint);
    if (QF_RARELY(!fetch(sprint, block->line + word / LINE_WORDS))) {
        return false;
    }
    sprint->unfetched = block->ops + MIN((word | (LINE_WORDS - 1)) + 1 - first, block->length);
    return true;
}

/* A change of mode is left to inorder.c, so that all which is counted here is of one. */
static QF_ALWAYS_INLINE bool fetch_next_block(struct sprint *sprint)
{
    struct qf_inorder *core = sprint->core;
    const struct qf_event *event = sprint->event;
    if (QF_RARELY(event == core->base.cursor.end || event->kind != QF_EVENT_BLOCK)) {
        return false;
    }
    const struct qf_inorder_block *block = core->base.shared->code.blocks[event->ref];
    if (QF_RARELY(block->mode != core->base.clock.stall.user)) {
        return false;
    }
    sprint->instructions += core->block->length;
    core->next_pc = event->value;
    core->block = block;
    sprint->op = block->ops;
    sprint->access_op = access_op_at(sprint, ++sprint->event);
    if (QF_RARELY(!fetch(sprint, block->line))) {
        sprint->unfetched = block->ops;
        return false;
    }
    sprint->unfetched = block->ops + block->first_line_length;
    return true;
}

/* Asks the host for blocks that are a few branches away, which it has often had to evict. */
static QF_ALWAYS_INLINE void look_ahead(const struct qf_inorder *core)
{
    enum { NEAR_BRANCHES = 3, FAR_BRANCHES = QF_FORESIGHT_MARGIN - 1 };
    struct qf_inorder_block *const *blocks = core->base.shared->code.blocks;
    const uint32_t *upcoming = qf_foresight_blocks(&core->base.foresight);
    __builtin_prefetch(&blocks[upcoming[FAR_BRANCHES]]);
    const char *near = (const char *)blocks[upcoming[NEAR_BRANCHES]];
    __builtin_prefetch(near);
    __builtin_prefetch(near + 64);
}

static QF_ALWAYS_INLINE bool pass_branch(struct sprint *sprint)
{
    struct qf_inorder *core = sprint->core;
    const struct qf_inorder_block *block = core->block;
    if (QF_RARELY(block->branch == QF_BRANCH_NONE)) {
        return true;
    }
    uint64_t end = block->pc + 4 * (uint64_t)block->length;
    core->base.cursor.next = sprint->event;
    sprint->slots |= QF_SLOTS_SPENT & (uint32_t)mask_if(core->next_pc != end);
    look_ahead(core);
    enum qf_prediction prediction =
        qf_core_predict(&core->base, block->branch, end - 4, core->next_pc);
    if (QF_RARELY(prediction != QF_PREDICTED)) {
        sprint->prediction = prediction;
        return false;
    }
    return true;
}

/* Moves the clock to the first cycle that could issue again, which the next fetch belongs to. */
static QF_ALWAYS_INLINE bool reach_fetch(struct sprint *sprint)
{
    struct qf_clock *clock = &sprint->core->base.clock;
    uint64_t cycle = sprint->cycle + qf_slots_are_spent(sprint->slots);
    if (QF_RARELY(cycle >= clock->limit)) {
        return false;
    }
    clock->cycle = cycle;
    return true;
}

static QF_ALWAYS_INLINE bool at_block_end(const struct sprint *sprint)
{
    return sprint->op == sprint->core->block->ops + sprint->core->block->length;
}

static QF_ALWAYS_INLINE enum halt go(struct sprint *sprint)
{
    if (sprint->op == sprint->unfetched &&
        !(at_block_end(sprint) ? fetch_next_block(sprint) : fetch_further(sprint))) {
        return AT_STEP;
    }
    for (;;) {
        enum halt halt = issue_line(sprint);
        if (QF_RARELY(halt)) {
            return halt;
        }
        if (at_block_end(sprint)) {
            if (QF_RARELY(!pass_branch(sprint) || !reach_fetch(sprint))) {
                return AT_END;
            }
            if (QF_RARELY(!fetch_next_block(sprint))) {
                return AT_STEP;
            }
        } else if (QF_RARELY(!reach_fetch(sprint))) {
            return AT_END;
        } else if (QF_RARELY(!fetch_further(sprint))) {
            return AT_STEP;
        }
    }
}

static QF_ALWAYS_INLINE void hand_back(const struct sprint *sprint)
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
    qf_cursor_move(&core->base.cursor, sprint->event);
}

bool qf_inorder_sprint(struct qf_inorder *core)
{
    struct qf_clock *clock = &core->base.clock;
    const struct qf_cursor *cursor = &core->base.cursor;
    const struct qf_inorder_op *ops = core->block->ops;
    if (QF_RARELY(clock->cycle == 0 || core->progress.begun ||
                  core->block->mode != clock->stall.user)) {
        return false;
    }
    qf_stall_charge(&clock->stall, clock->cycle, &clock->counts);
    struct sprint sprint = {
        .core = core,
        .cycle = clock->stall.from - 1,
        .slots = core->slots | (clock->cycle < clock->stall.from ? 0 : QF_SLOTS_SPENT),
        .plain_limit = clock->limit & mask_if(core->slow_ready <= clock->stall.from),
        .op = ops + core->index,
        .unfetched = ops + core->fetched,
        .event = cursor->next,
        .access_op = ((uintptr_t)ops + cursor->access_index * sizeof *ops) |
                     mask_if(cursor->access_index == QF_NO_ACCESS)};
    enum halt halt = go(&sprint);
    hand_back(&sprint);
    if (halt == AT_STEP) {
        return false;
    }
    if (halt == AT_END) {
        qf_inorder_wait_after_branch(core, sprint.prediction, false);
        return true;
    }
    uint64_t cycle = earliest_issue(&sprint, sprint.op->form, sizeof sprint.op->sources);
    if (!qf_inorder_wait_for_operand(core, cycle, last_source(core, sprint.op))) {
        return true;
    }
    if (halt == AT_TRANSLATION) {
        qf_inorder_translate(core, QF_MMU_DATA, sprint.event->ref);
    } else if (halt == AT_MISS) {
        qf_clock_synchronise(clock);
    }
    return halt != AT_LIMIT;
}
