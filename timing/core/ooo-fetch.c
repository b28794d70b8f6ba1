/*
 * The out-of-order core's front end: it turns the stream into slots, a group from one line in each
 * cycle. A stream has no wrong path, so after a mispredict it fetches nothing until the branch
 * has issued.
 */
#include "timing/core/ooo.h"

#include "base/inline.h"

void qf_ooo_init_fetch(struct qf_ooo *core)
{
    /* The penalty is a cycle to redirect fetch, the front end's stages, and a cycle to issue. */
    uint64_t penalty = core->target->core.mispredict_penalty;
    struct qf_front_end *front = &core->front;
    front->redirect_cycles = penalty > 1;
    front->depth_cycles = penalty - 1 - front->redirect_cycles;
    front->capacity =
        core->target->core.width * front->depth_cycles + core->target->core.fetch_queue;
    front->device_line = QF_NO_LINE;
}

/* A miss after a flush takes the blame for its own cycles, but not for refilling the stages. */
static void wait_for(struct qf_front_end *front, enum qf_cause cause, uint64_t cycle)
{
    front->cycle = cycle;
    front->cause = cause;
    front->refill_cause = front->refill_cause == QF_CAUSE_FRONTEND ? cause : front->refill_cause;
}

static void drain(struct qf_front_end *front)
{
    wait_for(front, QF_CAUSE_SERIALISE, QF_CYCLE_UNKNOWN);
    front->draining = true;
}

/* An interrupt, a fault, a sleep or a wake-up comes once all older instructions have retired. */
static bool has_drained(struct qf_ooo *core)
{
    if (core->retired < core->fetched) {
        drain(&core->front);
        return false;
    }
    bool retired_now = core->base.clock.stall.from > qf_ooo_now(core);
    wait_for(&core->front, QF_CAUSE_SERIALISE, qf_ooo_now(core) + retired_now);
    return !retired_now;
}

/* For an event that is not a block, or NULL. Returns whether fetch may go on in this cycle. */
static QF_NEVER_INLINE bool obey(struct qf_ooo *core, const struct qf_event *event)
{
    struct qf_clock *clock = &core->base.clock;
    if (event && event->kind != QF_EVENT_TLB_FLUSH && !has_drained(core)) {
        return false;
    }
    if (event && event->kind == QF_EVENT_EXCEPTION) {
        clock->counts.exceptions++; /* it costs what refilling the stages does */
        qf_cursor_advance(&core->base.cursor);
        return true;
    }
    qf_core_obey(&core->base, event);
    core->asleep = clock->state != QF_CLOCK_RUNNING || !qf_clock_synchronise(clock);
    return !core->asleep;
}

/*
 * Asks the host for what the next blocks will need, which it has often had to evict. Unless this
 * is inlined, GCC drops it for having no effect.
 */
static QF_ALWAYS_INLINE void look_ahead(const struct qf_ooo *core)
{
    enum { NEAR_EVENTS = 3, FAR_EVENTS = 7, FARTHEST_EVENTS = 32 };
    const struct qf_event *next = core->base.cursor.next;
    if (core->base.cursor.end - next <= FARTHEST_EVENTS) {
        return;
    }
    const struct qf_program *program = core->base.cursor.stream->program;
    uint32_t near = next[NEAR_EVENTS].kind == QF_EVENT_BLOCK ? next[NEAR_EVENTS].ref : 0;
    uint32_t far = next[FAR_EVENTS].kind == QF_EVENT_BLOCK ? next[FAR_EVENTS].ref : 0;
    __builtin_prefetch(&next[FARTHEST_EVENTS]);
    __builtin_prefetch(&program->blocks[far]);
    const struct qf_uop *uops = &core->base.shared->decoded.uops[program->blocks[near].first_word];
    __builtin_prefetch(uops);
    __builtin_prefetch(uops + 2);
}

/* Makes sure that the block has an instruction left. Other events come only between groups. */
static inline bool find_instruction(struct qf_ooo *core, bool between_groups)
{
    struct qf_front_end *front = &core->front;
    while (front->index == front->block.length) {
        const struct qf_event *event = qf_cursor_peek(&core->base.cursor);
        if (G_LIKELY(event && event->kind == QF_EVENT_BLOCK)) {
            struct qf_core_shared *shared = core->base.shared;
            qf_decode_cache_need(&shared->decoded, shared->stream->program, event->ref);
            front->block = shared->stream->program->blocks[event->ref];
            front->next_pc = event->value;
            front->index = 0;
            qf_cursor_advance(&core->base.cursor);
            look_ahead(core);
        } else if (!between_groups || !obey(core, event)) {
            return false;
        }
    }
    return true;
}

static uint64_t next_pc(const struct qf_front_end *front)
{
    return front->block.pc + UINT64_C(4) * front->index;
}

static bool read_device(struct qf_ooo *core, uint64_t line)
{
    if (line == core->front.device_line) {
        return true;
    }
    core->front.device_line = line;
    core->base.clock.counts.device_accesses++;
    wait_for(&core->front, QF_CAUSE_DEVICE, qf_ooo_now(core) + QF_DEVICE_CYCLES);
    return false;
}

static bool read_cache(struct qf_ooo *core, uint64_t line)
{
    struct qf_front_end *front = &core->front;
    struct qf_l1_port *l1i = core->base.l1i;
    enum qf_l1_outcome outcome =
        qf_l1_read_hits(l1i, line) ? QF_L1_HIT
                                   : qf_l1_request(l1i, line, false, qf_ooo_token(QF_FOR_FETCH, 0));
    if (G_UNLIKELY(outcome != QF_L1_HIT)) {
        wait_for(front, QF_CAUSE_L1I, QF_CYCLE_UNKNOWN);
        front->blocked = outcome == QF_L1_BLOCKED;
        if (front->blocked) {
            return false;
        }
        front->supply = l1i->supply;
        core->lines_awaited++;
    }
    qf_prefetchers_see_fetch(&core->base.prefetchers, line);
    return outcome == QF_L1_HIT;
}

void qf_ooo_fetch_has_line(struct qf_ooo *core)
{
    struct qf_front_end *front = &core->front;
    qf_stall_keep_supply(&core->base.clock.stall, front->supply);
    front->cause = qf_cause_with_supplier(QF_CAUSE_L1I, front->supply->supplier);
    front->refill_cause = front->refill_cause == QF_CAUSE_L1I ? front->cause : front->refill_cause;
    front->supply = NULL;
    front->has_line = true;
    front->cycle = core->base.clock.queue->now + 1;
}

/* Takes the next instruction's line through the I-TLB and the L1I. No step is taken twice. */
static bool read_line(struct qf_ooo *core)
{
    struct qf_front_end *front = &core->front;
    const struct qf_page *page = qf_ooo_page(core, front->block.page);
    if (!front->translated) {
        front->translated = true;
        uint64_t cycle = qf_walker_translate(&core->walker, QF_MMU_FETCH, page, front->block.page,
                                             qf_ooo_token(QF_FOR_FETCH, 0));
        if (G_UNLIKELY(cycle > qf_ooo_now(core))) {
            wait_for(front, QF_CAUSE_ITLB, cycle);
            return false;
        }
    }
    uint64_t line = qf_page_paddr(page, next_pc(front)) >> QF_LINE_SHIFT;
    if (!front->has_line && !(page->device ? read_device(core, line) : read_cache(core, line))) {
        return false;
    }
    front->translated = front->has_line = false;
    return true;
}

static enum qf_action action_of(const struct qf_event *access, const struct qf_page *page,
                                unsigned traits)
{
    if (G_UNLIKELY(access->kind >= QF_EVENT_PREFETCH_READ)) {
        return QF_ACT_PREFETCH;
    }
    if (G_UNLIKELY(page->device)) {
        return QF_ACT_DEVICE;
    }
    if (access->kind == QF_EVENT_LOAD) {
        return QF_ACT_LOAD;
    }
    return traits & QF_UNBUFFERED ? QF_ACT_ATOMIC : QF_ACT_STORE;
}

/*
 * Accesses go by the stream, whatever the decoder makes of the instruction. Returns whether this
 * is the instruction's last.
 */
static bool take_access(struct qf_ooo *core, struct qf_slot *slot)
{
    struct qf_front_end *front = &core->front;
    struct qf_cursor *cursor = &core->base.cursor;
    struct qf_event access = slot->access = *cursor->next;
    qf_cursor_advance(cursor);
    const struct qf_page *page = qf_ooo_page(core, access.ref);
    bool reads = access.kind == QF_EVENT_LOAD, writes = access.kind == QF_EVENT_STORE;
    uint32_t traits =
        slot->kind.traits | QF_INTRICATE | (reads ? QF_READS : 0) | (writes ? QF_WRITES : 0);
    enum qf_action action = action_of(&access, page, traits);
    traits |= action == QF_ACT_DEVICE || action == QF_ACT_ATOMIC ? QF_OLDEST : 0;
    bool more = cursor->access_index == front->index;
    if (G_UNLIKELY(more || front->in_pieces)) {
        traits |= (front->in_pieces ? QF_AFTER_PIECE : 0) | (more ? QF_PIECE : 0);
        slot->resources = more ? 0 : slot->resources;
        front->in_pieces = more;
    }
    slot->resources |= qf_amount(writes ? QF_STORE_ENTRIES : QF_LOAD_ENTRIES, 1);
    slot->pc = next_pc(front);
    slot->line = qf_page_paddr(page, access.value) >> QF_LINE_SHIFT;
    slot->byte_mask = qf_access_byte_mask(&access);
    slot->retire_waiters = 0;
    slot->kind.traits = traits;
    slot->kind.action = (uint8_t)action;
    slot->kind.unit = QF_UNIT_MEMORY;
    return !more;
}

/* Returns whether the group may go on past the branch. */
static bool predict(struct qf_ooo *core, struct qf_slot *slot)
{
    struct qf_front_end *front = &core->front;
    uint64_t pc = next_pc(front) - 4;
    slot->kind.traits |= QF_PREDICTED_BRANCH;
    switch (qf_core_next_prediction(&core->base, slot->kind.branch, pc, front->next_pc)) {
    case QF_MISPREDICTED:
        slot->kind.traits |= QF_MISPREDICT;
        wait_for(front, QF_CAUSE_MISPREDICT, QF_CYCLE_UNKNOWN);
        return false;
    case QF_PREDICTED_LATE:
        slot->kind.traits |= QF_LATE_TARGET;
        front->cycle += QF_FETCH_CYCLES;
        return false;
    default:
        return front->next_pc == pc + 4;
    }
}

/*
 * Fills slots before number `end` from the block, as far as the end of the line. Returns whether
 * the group may go on in the next block.
 */
static bool fill_slots(struct qf_ooo *core, uint64_t end)
{
    struct qf_front_end *front = &core->front;
    const struct qf_uop *uops = core->base.shared->decoded.uops;
    unsigned in_line = (unsigned)(QF_LINE_BYTES - next_pc(front) % QF_LINE_BYTES) / 4;
    unsigned end_index = MIN(front->block.length, front->index + in_line);
    uint64_t ready_cycle = qf_ooo_now(core) + front->depth_cycles;
    struct qf_slot *slot;
    const struct qf_ooo_uop *uop;
    do {
        slot = qf_ooo_slot(core, core->fetched++);
        slot->word = front->block.first_word + front->index;
        uop = &uops[slot->word].ooo;
        slot->ready_cycle = ready_cycle;
        slot->resources = uop->registers;
        slot->kind = uop->kind;
        slot->cause = QF_CAUSE_FRONTEND;
        slot->user = front->block.user;
        if (core->base.cursor.access_index == front->index && !take_access(core, slot)) {
            continue;
        }
        front->index++;
        if (G_UNLIKELY(slot->kind.traits & QF_HOLDS_FETCH)) {
            drain(front);
            return false;
        }
    } while (core->fetched < end && front->index < end_index);
    if (front->index < front->block.length) {
        return false;
    }
    return (uop->kind.branch == QF_BRANCH_NONE || predict(core, slot)) && core->fetched < end;
}

void qf_ooo_fetch(struct qf_ooo *core)
{
    struct qf_front_end *front = &core->front;
    if (!find_instruction(core, true) || !read_line(core)) {
        return;
    }
    struct qf_slot *first = qf_ooo_slot(core, core->fetched);
    enum qf_cause refill_cause = front->refill_cause;
    front->cycle = qf_ooo_now(core) + 1;
    front->cause = front->refill_cause = QF_CAUSE_FRONTEND;
    uint64_t virtual_line = next_pc(front) >> QF_LINE_SHIFT;
    uint64_t end = MIN(core->fetched + core->target->core.width, core->renamed + front->capacity);
    while (fill_slots(core, end) && find_instruction(core, false) &&
           next_pc(front) >> QF_LINE_SHIFT == virtual_line) {
    }
    first->cause = (uint8_t)refill_cause;
}
