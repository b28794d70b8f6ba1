/*
 * The front end: it turns the stream into slots, line by line. A stream has no wrong path, so
 * after a mispredict it fetches nothing until the branch has issued.
 */
#include "timing/booked/sprint.h"

#include "base/inline.h"

void qf_booked_init_fetch(struct qf_booked *core)
{
    /* The penalty is a cycle to redirect fetch, the front end's stages, and a cycle to issue. */
    uint32_t penalty = (uint32_t)core->target->core.mispredict_penalty;
    struct qf_booked_front *front = &core->front;
    front->width = (uint32_t)core->target->core.width;
    front->redirect_cycles = penalty > 1;
    front->depth_cycles = penalty - 1 - front->redirect_cycles;
    front->capacity = front->width * front->depth_cycles + (uint32_t)core->target->core.fetch_queue;
    /* With a shorter queue, a full front end would hold renaming back too. */
    bool may_sprint = core->target->core.fetch_queue >= front->width;
    front->least_place = may_sprint ? front->width : UINT32_MAX;
    front->line = front->device_line = QF_NO_LINE;
    front->blame = QF_UNHINDERED;
}

/* A miss after a flush takes the blame for its own cycles, but not for refilling the stages. */
static void wait_for(struct qf_booked_front *front, enum qf_cause cause, uint64_t cycle)
{
    front->cycle = cycle;
    front->line = QF_NO_LINE;
    front->blame.unfetched = (uint8_t)cause;
    if (front->blame.unissued == QF_CAUSE_FRONTEND) {
        front->blame.unissued = (uint8_t)cause;
    }
}

static void drain(struct qf_booked_front *front)
{
    wait_for(front, QF_CAUSE_SERIALISE, QF_CYCLE_UNKNOWN);
    front->draining = true;
}

/* Whether it is known by now when fetch goes on. */
static bool has_resumed(struct qf_booked *core)
{
    struct qf_booked_front *front = &core->front;
    uint32_t latest = qf_booked_place(core, core->fetched - 1);
    if (front->draining && core->retired == core->fetched) {
        front->cycle = MAX(core->retired_by[latest], core->slots[latest].fetched_by);
        front->draining = false;
    } else if (front->mispredicted && core->renamed == core->fetched &&
               core->slots[latest].issue < QF_CYCLE_UNKNOWN) {
        front->cycle = core->slots[latest].issue + front->redirect_cycles;
        front->mispredicted = false;
    }
    return front->cycle < QF_CYCLE_UNKNOWN;
}

static bool has_room(const struct qf_booked *core)
{
    return core->fetched - core->renamed < core->front.capacity;
}

/* Moves on to the first cycle in which a new group could be fetched, if that is known and near. */
static inline bool begin_group(struct qf_booked *core)
{
    struct qf_booked_front *front = &core->front;
    if (!has_room(core)) {
        return false;
    }
    uint64_t cycle = MAX(front->cycle, qf_booked_slot(core, core->fetched - 1)->fetched_by);
    front->cycle = MAX(cycle, qf_booked_slot(core, core->fetched - front->capacity)->renamed_by);
    front->line = QF_NO_LINE;
    return front->cycle <= core->horizon || qf_booked_pause(core, front->cycle);
}

/* What others can see waits for the event queue to reach fetch's cycle. */
static bool is_in_step(struct qf_booked *core)
{
    return core->front.cycle <= qf_booked_now(core) || qf_booked_pause(core, core->front.cycle);
}

/*
 * For an event that is not a block, or NULL. Returns whether fetch may go on. An interrupt, a
 * fault, a sleep or a wake-up comes once all older instructions have retired.
 */
static QF_NEVER_INLINE bool obey(struct qf_booked *core, const struct qf_event *event)
{
    struct qf_booked_front *front = &core->front;
    struct qf_clock *clock = &core->base.clock;
    if (!begin_group(core)) {
        return false;
    }
    if (!event) {
        if (is_in_step(core)) {
            qf_core_starve(&core->base);
            core->asleep = true;
        }
        return false;
    }
    if (event->kind == QF_EVENT_TLB_FLUSH) {
        qf_mmu_flush(&core->base.mmu, event);
        qf_cursor_advance(&core->base.cursor);
        return true;
    }
    if (core->retired < core->fetched) {
        drain(front);
        return false;
    }
    wait_for(front, QF_CAUSE_SERIALISE,
             MAX(front->cycle, core->retired_by[qf_booked_place(core, core->fetched - 1)]));
    if (event->kind == QF_EVENT_EXCEPTION) {
        clock->counts.exceptions++; /* it costs what refilling the stages does */
        qf_cursor_advance(&core->base.cursor);
        return true;
    }
    if (!is_in_step(core)) {
        return false;
    }
    qf_clock_start(clock);
    qf_core_obey(&core->base, event);
    core->asleep = clock->state != QF_CLOCK_RUNNING || !qf_clock_synchronise(clock);
    return !core->asleep;
}

/* Asks the host for blocks that are a few branches away, which it has often had to evict. */
static QF_ALWAYS_INLINE void look_ahead(const struct qf_booked *core,
                                        const struct qf_program *program)
{
    enum { NEAR_BRANCHES = 3, FAR_BRANCHES = QF_FORESIGHT_MARGIN - 1 };
    const uint32_t *upcoming = qf_foresight_blocks(&core->base.foresight);
    __builtin_prefetch(&program->blocks[upcoming[FAR_BRANCHES]]);
    const struct qf_quick_uop *near =
        &core->base.shared->decoded.quick[program->blocks[upcoming[NEAR_BRANCHES]].first_word];
    __builtin_prefetch(near);
    __builtin_prefetch(near + 4);
}

static inline bool begin_block(struct qf_booked *core)
{
    struct qf_booked_front *front = &core->front;
    const struct qf_event *event;
    while (G_UNLIKELY(!(event = qf_cursor_peek(&core->base.cursor)) ||
                      event->kind != QF_EVENT_BLOCK)) {
        if (!obey(core, event)) {
            return false;
        }
    }
    const struct qf_program *program = core->base.cursor.stream->program;
    qf_decode_cache_need(&core->base.shared->decoded, program, event->ref);
    front->block = program->blocks[event->ref];
    front->next_pc = event->value;
    front->index = 0;
    qf_cursor_advance(&core->base.cursor);
    look_ahead(core, program);
    return true;
}

static uint64_t next_pc(const struct qf_booked_front *front)
{
    return front->block.pc + UINT64_C(4) * front->index;
}

/* Each of these three returns whether the line has passed it, by the cycle that fetch is at. */

static QF_NEVER_INLINE bool miss_tlb(struct qf_booked *core)
{
    struct qf_booked_front *front = &core->front;
    if (!is_in_step(core)) {
        return false;
    }
    front->translated = true;
    uint64_t cycle = qf_walker_translate_now(&core->walker, QF_MMU_FETCH, front->block.page,
                                             qf_booked_token(QF_BY_FETCH, 0));
    if (cycle <= qf_booked_now(core)) {
        return true;
    }
    core->under_way += cycle == QF_CYCLE_UNKNOWN;
    wait_for(front, QF_CAUSE_ITLB, cycle);
    return begin_group(core);
}

static QF_NEVER_INLINE bool read_device(struct qf_booked *core, uint64_t line)
{
    struct qf_booked_front *front = &core->front;
    if (line == front->device_line) {
        return true;
    }
    front->device_line = line;
    front->translated = true;
    core->base.clock.counts.device_accesses++;
    wait_for(front, QF_CAUSE_DEVICE, front->cycle + QF_DEVICE_CYCLES);
    return qf_booked_pause(core, front->cycle);
}

static QF_NEVER_INLINE bool miss_cache(struct qf_booked *core, uint64_t line)
{
    struct qf_booked_front *front = &core->front;
    front->translated = true;
    if (!is_in_step(core)) {
        return false;
    }
    enum qf_l1_outcome outcome =
        qf_l1_request(core->base.l1i, line, false, qf_booked_token(QF_BY_FETCH, 0));
    if (outcome == QF_L1_HIT) {
        return true;
    }
    core->under_way++;
    front->blocked = outcome == QF_L1_BLOCKED;
    if (!front->blocked) {
        front->supply = core->base.l1i->supply;
        qf_booked_show_fetch(core, line, qf_booked_now(core));
    }
    wait_for(front, QF_CAUSE_L1I, QF_CYCLE_UNKNOWN);
    return false;
}

void qf_booked_fetch_has_line(struct qf_booked *core)
{
    struct qf_booked_front *front = &core->front;
    qf_stall_keep_supply(&core->base.clock.stall, front->supply);
    front->blame.unfetched = (uint8_t)qf_cause_with_supplier(QF_CAUSE_L1I, front->supply->supplier);
    if (front->blame.unissued == QF_CAUSE_L1I) {
        front->blame.unissued = front->blame.unfetched;
    }
    front->supply = NULL;
    front->has_line = true;
    front->cycle = qf_booked_now(core) + 1;
}

/* Takes the next instruction's line through the I-TLB and the L1I. No step is taken twice. */
static inline bool read_line(struct qf_booked *core)
{
    struct qf_booked_front *front = &core->front;
    if (!begin_group(core) ||
        G_UNLIKELY(!front->translated &&
                   !qf_booked_tlb_hits(core, QF_MMU_FETCH, front->block.page, front->cycle) &&
                   !miss_tlb(core))) {
        return false;
    }
    const struct qf_page *page = qf_booked_page(core, front->block.page);
    uint64_t line = qf_page_paddr(page, next_pc(front)) >> QF_LINE_SHIFT;
    if (G_UNLIKELY(page->device)) {
        if (!read_device(core, line)) {
            return false;
        }
    } else if (G_LIKELY(!front->has_line)) {
        if (!qf_l1_read_hits(core->base.l1i, line) && !miss_cache(core, line)) {
            return false;
        }
        qf_booked_show_fetch(core, line, front->cycle);
    }
    front->translated = front->has_line = false;
    front->line = next_pc(front) >> QF_LINE_SHIFT;
    return true;
}

static QF_NEVER_INLINE void note_rare_access(struct qf_booked *core, struct qf_booked_slot *slot,
                                             const struct qf_event *access, bool more)
{
    if (access->kind >= QF_EVENT_PREFETCH_READ) {
        slot->blame.action = QF_ACT_PREFETCH;
        slot->traits &= ~(uint32_t)(QF_READS | QF_WRITES);
    } else if (qf_booked_page(core, access->ref)->device) {
        slot->blame.action = QF_ACT_DEVICE;
        slot->traits |= QF_OLDEST;
    } else if (access->kind == QF_EVENT_STORE && slot->traits & QF_UNBUFFERED) {
        slot->blame.action = QF_ACT_ATOMIC;
        slot->traits |= QF_OLDEST;
    }
    slot->traits |= (core->front.in_pieces ? QF_AFTER_PIECE : 0) | (more ? QF_PIECE : 0);
    core->front.in_pieces = more;
}

/*
 * Accesses go by the stream, whatever the decoder makes of the instruction. Returns whether this
 * is the instruction's last.
 */
static QF_ALWAYS_INLINE bool take_access(struct qf_booked *core, uint32_t place, unsigned index)
{
    struct qf_booked_slot *slot = &core->slots[place];
    struct qf_cursor *cursor = &core->base.cursor;
    struct qf_event access = *cursor->next;
    qf_cursor_advance(cursor);
    core->accesses[place] =
        (struct qf_booked_access){access, core->front.block.pc + UINT64_C(4) * index};
    const struct qf_page *page = qf_booked_page(core, access.ref);
    slot->line = qf_page_paddr(page, access.value) >> QF_LINE_SHIFT;
    slot->byte_mask = qf_access_byte_mask(&access);
    slot->traits |= (uint32_t)access.kind * QF_READS;
    slot->blame.action = (uint8_t)(QF_ACT_LOAD - QF_EVENT_LOAD + access.kind);
    bool more = cursor->access_index == index;
    if (G_UNLIKELY(more | core->front.in_pieces | page->device | (access.kind > QF_EVENT_STORE) |
                   ((slot->traits & QF_UNBUFFERED) != 0))) {
        slot->traits &= ~(uint32_t)QF_PIECE;
        note_rare_access(core, slot, &core->accesses[place].event, more);
    }
    return !more;
}

/* Fills slots from the block, up to `end`, which is in this line. Returns whether it got there. */
static QF_NEVER_INLINE bool fill_slots(struct qf_booked *core, unsigned end)
{
    struct qf_booked_front *front = &core->front;
    const struct qf_quick_uop *uops = core->base.shared->decoded.quick;
    unsigned index = front->index;
    uint32_t mode = front->block.user ? QF_BOOKED_USER : 0;
    uint64_t cycle = front->cycle;
    do {
        uint64_t number = core->fetched;
        bool keeps_up = core->renamed == number;
        if (G_UNLIKELY(!keeps_up) && !has_room(core)) {
            break;
        }
        uint32_t place = qf_booked_place(core, number), word = front->block.first_word + index;
        const struct qf_quick_uop *uop = &uops[word];
        struct qf_booked_slot *slot = &core->slots[place];
        cycle = MAX(cycle, qf_booked_slot(core, number - front->width)->fetched_by);
        cycle = MAX(cycle, qf_booked_slot(core, number - front->capacity)->renamed_by);
        slot->fetched_by = cycle + 1;
        slot->word = word;
        slot->traits = uop->traits | mode;
        slot->blame = front->blame;
        front->blame = QF_UNHINDERED;
        core->fetched = number + 1;
        if (core->base.cursor.access_index != index) {
            if (G_LIKELY(keeps_up)) {
                qf_booked_rename_next(core, uop, false);
            }
        } else {
            bool is_last = take_access(core, place, index);
            if (G_LIKELY(keeps_up)) {
                qf_booked_rename_next(core, uop, true);
            }
            if (G_UNLIKELY(!is_last)) {
                continue;
            }
        }
        index++;
        if (G_UNLIKELY(uop->traits & QF_HOLDS_FETCH)) {
            front->index = index;
            drain(front);
            return false;
        }
    } while (index < end);
    front->index = index;
    front->cycle = cycle;
    return index == end;
}

static inline void end_block(struct qf_booked *core)
{
    struct qf_booked_front *front = &core->front;
    struct qf_booked_slot *slot = qf_booked_slot(core, core->fetched - 1);
    enum qf_branch_kind kind = core->base.shared->decoded.quick[slot->word].branch;
    if (kind == QF_BRANCH_NONE) {
        return;
    }
    uint64_t pc = next_pc(front) - 4;
    slot->traits |= QF_PREDICTED_BRANCH;
    front->line = front->next_pc == pc + 4 ? front->line : QF_NO_LINE;
    enum qf_prediction prediction = qf_core_next_prediction(&core->base, kind, pc, front->next_pc);
    if (G_UNLIKELY(prediction == QF_MISPREDICTED)) {
        slot->traits |= QF_MISPREDICT;
        wait_for(front, QF_CAUSE_MISPREDICT, QF_CYCLE_UNKNOWN);
        front->mispredicted = true;
    } else if (G_UNLIKELY(prediction == QF_PREDICTED_LATE)) {
        slot->traits |= QF_LATE_TARGET;
        wait_for(front, QF_CAUSE_FRONTEND, slot->fetched_by + QF_FETCH_CYCLES);
    }
}

void qf_booked_fetch(struct qf_booked *core)
{
    struct qf_booked_front *front = &core->front;
    while (G_LIKELY(front->cycle < QF_CYCLE_UNKNOWN) || has_resumed(core)) {
        if ((front->index == front->block.length && !begin_block(core)) ||
            (next_pc(front) >> QF_LINE_SHIFT != front->line && !read_line(core))) {
            return;
        }
        unsigned in_line = (unsigned)(QF_LINE_BYTES - next_pc(front) % QF_LINE_BYTES) / 4;
        unsigned end = MIN(front->block.length, front->index + in_line);
        qf_booked_sprint(core, end);
        if (QF_RARELY(front->index < end) && !fill_slots(core, end)) {
            return;
        }
        if (front->index == front->block.length) {
            end_block(core);
        }
    }
}
