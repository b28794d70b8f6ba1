/* The issue stage of a superscalar in-order core that stalls on use. */
#include "timing/core/inorder.h"

/*
 * A cycle's free slots are one word, with a byte for each kind of port; the byte of QF_PORT_NONE
 * is the core's width. Each byte counts down to a guard bit, so one subtraction takes an
 * instruction's slots, and one mask shows whether they were there.
 */
enum { GUARD = 0x80 };
#define GUARDS UINT64_C(0x8080808080808080)

static uint64_t slots_of(enum qf_port port, uint64_t count)
{
    return count << 8 * port;
}

static uint64_t slots_needed(const struct qf_uop *uop)
{
    return slots_of(QF_PORT_NONE, 1) | slots_of(uop->port, 1);
}

static bool width_is_spent(const struct qf_inorder *core)
{
    return (uint8_t)core->free_slots == GUARD;
}

static uint64_t earliest_issue(const struct qf_inorder *core, const struct qf_uop *uop)
{
    const struct qf_insn *insn = &uop->insn;
    bool fits = ((core->free_slots - slots_needed(uop)) & GUARDS) == GUARDS;
    uint64_t cycle = core->issue_cycle + !fits;
    cycle = MAX(cycle, core->ready[insn->sources[0]]);
    cycle = MAX(cycle, core->ready[insn->sources[1]]);
    cycle = MAX(cycle, core->ready[insn->sources[2]]);
    for (unsigned i = 3; G_UNLIKELY(i < insn->source_count); i++) {
        cycle = MAX(cycle, core->ready[insn->sources[i]]);
    }
    return cycle;
}

/* The operand that comes last is the cause: having the others sooner would gain nothing. */
static void blame_operand(struct qf_inorder *core, const struct qf_insn *insn, uint64_t ready)
{
    struct qf_clock *clock = &core->base.clock;
    if (ready >= QF_CYCLE_UNKNOWN) {
        const struct qf_supply *const *supplies = core->loads[ready - QF_CYCLE_UNKNOWN].supplies;
        qf_clock_blame(clock, QF_CAUSE_L2, supplies[0] ? supplies[0] : supplies[1]);
        return;
    }
    const uint8_t *source = insn->sources;
    while (core->ready[*source] != ready) {
        source++;
    }
    qf_clock_blame(clock, core->causes[*source], NULL);
}

/* Slots are short only in a cycle that has issued, so any stall here is for an operand. */
static bool wait_for_issue(struct qf_inorder *core, const struct qf_uop *uop)
{
    uint64_t cycle = earliest_issue(core, uop);
    if (qf_inorder_would_stall(core, cycle)) {
        blame_operand(core, &uop->insn, cycle);
    }
    return qf_clock_wait(&core->base.clock, cycle);
}

/* An instruction counts as retired when it issues: nothing in a stream is ever squashed. */
static void retire(struct qf_inorder *core, const struct qf_uop *uop)
{
    struct qf_clock *clock = &core->base.clock;
    uint64_t slots = core->free_slots, all = core->all_slots;
    core->free_slots = (clock->cycle == core->issue_cycle ? slots : all) - slots_needed(uop);
    core->issue_cycle = clock->cycle;
    qf_clock_retire(clock, core->block.user);
    core->index++;
}

static bool wait_for_results(struct qf_inorder *core)
{
    uint64_t cycle = qf_inorder_loads_done_at(core);
    for (unsigned reg = 0; reg <= QF_REG_FLAGS; reg++) {
        cycle = MAX(cycle, core->ready[reg]);
    }
    return qf_inorder_wait(core, cycle, QF_CAUSE_SERIALISE);
}

/* Buffered stores have retired, so only a barrier waits for them. */
static bool wait_for_older_work(struct qf_inorder *core, const struct qf_insn *insn)
{
    bool barrier = insn->insn_class == QF_CLASS_BARRIER;
    bool serialising = insn->flags & QF_INSN_SERIALISING;
    if (!(barrier || serialising) || core->progress.begun) {
        return true;
    }
    return (!barrier || (qf_inorder_wait_for_loads(core) && qf_inorder_wait_for_stores(core))) &&
           (!serialising || wait_for_results(core));
}

static bool take_divider(struct qf_inorder *core, const struct qf_insn *insn, unsigned divider)
{
    if (!qf_inorder_wait(core, core->ready[divider], QF_CAUSE_EXECUTE)) {
        return false;
    }
    core->ready[divider] = core->base.clock.cycle + insn->latency;
    return true;
}

/* Accesses go by the stream, whatever the decoder makes of the instruction. */
static bool execute(struct qf_inorder *core, const struct qf_uop *uop)
{
    const struct qf_insn *insn = &uop->insn;
    if (!wait_for_older_work(core, insn)) {
        return false;
    }
    if (uop->port == QF_PORT_MEMORY || core->base.cursor.access_index == core->index) {
        return qf_inorder_access(core, insn);
    }
    if ((insn->insn_class == QF_CLASS_DIVIDE && !take_divider(core, insn, QF_READY_DIVIDER)) ||
        (insn->insn_class == QF_CLASS_FP_DIVIDE &&
         !take_divider(core, insn, QF_READY_FP_DIVIDER))) {
        return false;
    }
    qf_inorder_set_results(core, insn, core->base.clock.cycle + insn->latency);
    return true;
}

/* From an instruction's issue to the first cycle in which the next may issue. */
struct gap {
    uint64_t cycles;
    enum qf_cause cause;
};

static uint64_t cycles_held_back(const struct qf_inorder *core, const struct qf_insn *insn)
{
    if (insn->insn_class == QF_CLASS_EXCEPTION) {
        return core->base.shared->target.core.mispredict_penalty;
    }
    return insn->flags & QF_INSN_SERIALISING ? insn->latency : 0;
}

static struct gap gap_after_branch(struct qf_inorder *core, enum qf_branch_kind kind)
{
    uint64_t pc = core->block.pc + 4 * (core->block.length - UINT64_C(1));
    switch (qf_core_predict(&core->base, kind, pc, core->next_pc)) {
    case QF_MISPREDICTED:
        return (struct gap){core->base.shared->target.core.mispredict_penalty, QF_CAUSE_MISPREDICT};
    case QF_PREDICTED_LATE:
        return (struct gap){1 + QF_FETCH_CYCLES, QF_CAUSE_FRONTEND};
    default:
        return (struct gap){core->next_pc != pc + 4, QF_CAUSE_FRONTEND};
    }
}

static bool issue(struct qf_inorder *core, const struct qf_uop *uop)
{
    struct qf_clock *clock = &core->base.clock;
    const struct qf_insn *insn = &uop->insn;
    if (!wait_for_issue(core, uop)) {
        return false;
    }
    struct gap gap = {0, QF_CAUSE_SERIALISE};
    if (uop->simple && core->base.cursor.access_index != core->index) {
        qf_inorder_set_results(core, insn, clock->cycle + insn->latency);
    } else if (execute(core, uop)) {
        clock->counts.unknown_instructions += insn->insn_class == QF_CLASS_UNKNOWN;
        gap.cycles = cycles_held_back(core, insn);
    } else {
        return false;
    }
    retire(core, uop);
    if (core->index < core->fetched && gap.cycles == 0) {
        return true;
    }
    if (core->index == core->block.length && insn->branch != QF_BRANCH_NONE) {
        gap = gap_after_branch(core, insn->branch);
    }
    /* The next fetch or event belongs to the first cycle that could issue again. */
    return qf_inorder_wait(core, clock->cycle + MAX(gap.cycles, width_is_spent(core)), gap.cause);
}

static void run_block(struct qf_inorder *core)
{
    const struct qf_uop *uops = core->base.shared->decoded.uops + core->block.first_word;
    while (core->index < core->block.length) {
        if ((core->index == core->fetched && !qf_inorder_fetch(core)) ||
            !issue(core, &uops[core->index])) {
            return;
        }
    }
}

/* A cycle that has issued is counted as that, so a sleep or a spin begins with the next. */
static void obey(struct qf_inorder *core, const struct qf_event *event)
{
    struct qf_clock *clock = &core->base.clock;
    bool waits = event && (event->kind == QF_EVENT_IDLE || event->kind == QF_EVENT_SPIN);
    if (!waits || qf_clock_wait(clock, clock->stall.from)) {
        qf_core_obey(&core->base, event);
    }
}

static void take_event(struct qf_inorder *core)
{
    const struct qf_event *event = qf_cursor_peek(&core->base.cursor);
    if (G_UNLIKELY(!event || event->kind != QF_EVENT_BLOCK)) {
        obey(core, event);
        return;
    }
    struct qf_core_shared *shared = core->base.shared;
    qf_decode_cache_need(&shared->decoded, shared->stream->program, event->ref);
    core->block = shared->stream->program->blocks[event->ref];
    core->next_pc = event->value;
    core->index = core->fetched = 0;
    qf_cursor_advance(&core->base.cursor);
}

static void run(struct qf_core *base)
{
    struct qf_inorder *core = QF_CONTAINER_OF(base, struct qf_inorder, base);
    while (base->clock.state == QF_CLOCK_RUNNING) {
        if (G_UNLIKELY(core->walk.level < core->walk.end)) {
            qf_inorder_walk(core);
        } else if (core->index < core->block.length) {
            run_block(core);
        } else {
            take_event(core);
        }
    }
}

static struct qf_core *create(struct qf_core_shared *shared, unsigned id)
{
    const struct qf_target *target = &shared->target;
    struct qf_inorder *core = g_new0(struct qf_inorder, 1);
    qf_core_init(&core->base, shared, id);
    core->all_slots = GUARDS | slots_of(QF_PORT_NONE, target->core.width) |
                      slots_of(QF_PORT_INTEGER, target->core.integer_ports) |
                      slots_of(QF_PORT_MEMORY, target->core.memory_ports) |
                      slots_of(QF_PORT_FP, target->core.fp_ports) |
                      slots_of(QF_PORT_BRANCH, target->core.branch_ports);
    core->free_slots = core->all_slots;
    qf_inorder_init_memory(core);
    return &core->base;
}

static void destroy(struct qf_core *base)
{
    g_free(QF_CONTAINER_OF(base, struct qf_inorder, base));
}

const struct qf_core_ops qf_inorder_ops = {.create = create, .destroy = destroy, .run = run};
