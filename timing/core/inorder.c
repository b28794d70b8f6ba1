/* The issue stage of a superscalar in-order core that stalls on use. */
#include "timing/core/inorder.h"

static bool wait_for_issue(struct qf_inorder *core, const struct qf_uop *uop)
{
    const struct qf_insn *insn = &uop->insn;
    unsigned last = qf_inorder_last_source(core, insn->sources, MAX(insn->source_count, 3));
    uint64_t cycle =
        core->issue_cycle + !qf_slots_fit(core->slots, core->slots_needed[uop->inorder.form]);
    return qf_inorder_wait_for_operand(core, MAX(cycle, core->ready[last]), last);
}

/* An instruction counts as retired when it issues: nothing in a stream is ever squashed. */
static void retire(struct qf_inorder *core, const struct qf_uop *uop)
{
    struct qf_clock *clock = &core->base.clock;
    core->slots = (clock->cycle == core->issue_cycle ? core->slots : core->fresh_slots) +
                  core->slots_needed[uop->inorder.form];
    core->issue_cycle = clock->cycle;
    qf_clock_retire(clock, core->block->mode == QF_MODE_USER);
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
    unsigned form = uop->inorder.form;
    if (form == QF_FORM_LOAD || form == QF_FORM_STORE ||
        form == QF_FORM_INTRICATE + QF_PORT_MEMORY ||
        core->base.cursor.access_index == core->index) {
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
static uint64_t cycles_held_back(const struct qf_inorder *core, const struct qf_insn *insn)
{
    if (insn->insn_class == QF_CLASS_EXCEPTION) {
        return core->base.shared->target.core.mispredict_penalty;
    }
    return insn->flags & QF_INSN_SERIALISING ? insn->latency : 0;
}

static void issue(struct qf_inorder *core)
{
    struct qf_clock *clock = &core->base.clock;
    const struct qf_inorder_block *block = core->block;
    const struct qf_uop *uop = &core->base.shared->decoded.uops[block->first_word + core->index];
    if (!wait_for_issue(core, uop)) {
        return;
    }
    if (!execute(core, uop)) {
        core->is_retrying = clock->state != QF_CLOCK_RUNNING;
        return;
    }
    clock->counts.unknown_instructions += uop->insn.insn_class == QF_CLASS_UNKNOWN;
    retire(core, uop);
    uint64_t gap = cycles_held_back(core, &uop->insn);
    if (core->index == block->length && block->branch != QF_BRANCH_NONE) {
        uint64_t pc = block->pc + 4 * (block->length - UINT64_C(1));
        qf_inorder_wait_after_branch(core,
                                     qf_core_predict(&core->base, block->branch, pc, core->next_pc),
                                     core->next_pc != pc + 4);
    } else if (core->index == core->fetched || gap > 0) {
        qf_inorder_wait_out(core, gap, QF_CAUSE_SERIALISE);
    }
}

static void fetch(struct qf_inorder *core)
{
    qf_inorder_fetch(core);
    core->is_retrying = core->index == core->fetched && core->base.clock.state != QF_CLOCK_RUNNING;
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
    struct qf_core_shared *shared = core->base.shared;
    qf_inorder_code_cover(&shared->code, shared->stream->program);
    if (!event || event->kind != QF_EVENT_BLOCK) {
        obey(core, event);
        return;
    }
    core->block =
        qf_inorder_code_need(&shared->code, &shared->decoded, shared->stream->program, event->ref);
    core->next_pc = event->value;
    core->index = core->fetched = 0;
    qf_cursor_advance(&core->base.cursor);
}

static void step(struct qf_inorder *core)
{
    core->is_retrying = false;
    if (core->index < core->fetched) {
        issue(core);
    } else if (core->index < core->block->length) {
        fetch(core);
    } else {
        take_event(core);
    }
}

static void run(struct qf_core *base)
{
    struct qf_inorder *core = QF_CONTAINER_OF(base, struct qf_inorder, base);
    while (base->clock.state == QF_CLOCK_RUNNING) {
        if (G_UNLIKELY(core->walk.level < core->walk.end)) {
            qf_inorder_walk(core);
        } else if (core->is_retrying || !qf_inorder_sprint(core)) {
            step(core);
        }
    }
}

static void init_slots(struct qf_inorder *core, const struct qf_target *target)
{
    const uint64_t counts[QF_PORT_KINDS] = {[QF_PORT_NONE] = target->core.width,
                                            [QF_PORT_INTEGER] = target->core.integer_ports,
                                            [QF_PORT_MEMORY] = target->core.memory_ports,
                                            [QF_PORT_FP] = target->core.fp_ports,
                                            [QF_PORT_BRANCH] = target->core.branch_ports};
    for (unsigned port = 0; port < QF_PORT_KINDS; port++) {
        if (counts[port] > QF_SLOTS_SPENT) {
            qf_bug("an in-order core may have at most %d slots of a kind", QF_SLOTS_SPENT);
        }
        core->fresh_slots |= (uint32_t)(QF_SLOTS_SPENT - counts[port]) << QF_SLOT_BITS * port;
        core->slots_needed[QF_FORM_QUICK + port] = core->slots_needed[QF_FORM_SIMPLE + port] =
            core->slots_needed[QF_FORM_INTRICATE + port] =
                1U << QF_SLOT_BITS * QF_PORT_NONE | 1U << QF_SLOT_BITS * port;
    }
    core->slots_needed[QF_FORM_LOAD] = core->slots_needed[QF_FORM_STORE] =
        core->slots_needed[QF_FORM_QUICK + QF_PORT_MEMORY];
    core->slots = core->fresh_slots;
}

static struct qf_core *create(struct qf_core_shared *shared, unsigned id)
{
    struct qf_inorder *core = g_new0(struct qf_inorder, 1);
    qf_core_init(&core->base, shared, id);
    init_slots(core, &shared->target);
    core->block = &qf_inorder_no_block;
    qf_inorder_init_memory(core);
    return &core->base;
}

static void destroy(struct qf_core *base)
{
    g_free(QF_CONTAINER_OF(base, struct qf_inorder, base));
}

const struct qf_core_ops qf_inorder_ops = {.create = create, .destroy = destroy, .run = run};
