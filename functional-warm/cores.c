#include "functional-warm/cores.h"

#include "functional-warm/arena.h"
#include "functional-warm/report.h"
#include "functional-warm/scheduler.h"

struct qf_live_cores qf_cores;

void qf_cores_init(const struct qf_target *target, const struct qf_schedule *schedule)
{
    struct qf_error error;
    if (!qf_caches_fit(target, qf_ram.bytes, &error)) {
        qf_report_error(&error);
    }
    qf_arena_keep_heap();
    qf_caches_init(target);
    qf_cores.count = schedule->machine.cores;
    qf_cores.round_cycles = schedule->round_cycles;
    qf_cores.all = qf_arena_take(qf_cores.count, sizeof *qf_cores.all);
    for (unsigned i = 0; i < qf_cores.count; i++) {
        struct qf_live_core *core = &qf_cores.all[i];
        core->index = i;
        core->registers = qf_qemu_registers(qf_qemu_cpu(i));
        qf_live_predictors_add(&core->predictors, *target);
        core->system_registers_changed = true;
        qf_caches_add_l1(&core->l1s[true], i, true, &core->counters);
        qf_caches_add_l1(&core->l1s[false], i, false, &core->counters);
        qf_warm_mmu_init(&core->mmu, target, &core->l1s[false]);
        core->next_branch = core->branches;
        qf_log_init(&core->log);
        core->replay.position = core->log.end;
    }
}

void qf_cores_add_predictors(const struct qf_predictor_list *listed)
{
    for (unsigned core = 0; core < qf_cores.count; core++) {
        for (size_t i = 0; i < listed->count; i++) {
            qf_live_predictors_add(&qf_cores.all[core].predictors, listed->targets[i]);
        }
    }
}

void qf_live_core_learn_branches(struct qf_live_core *core)
{
    size_t count = (size_t)(core->next_branch - core->branches);
    core->counters.branches += count;
    core->counters.branch_mispredicts +=
        qf_live_predictors_train(&core->predictors, core->branches, count);
    core->next_branch = core->branches;
    core->plain_until = 0;
}

struct qf_warm_counters qf_live_core_counters(struct qf_live_core *core, unsigned retired)
{
    qf_replay_catch_up();
    qf_live_core_learn_branches(core);
    struct qf_warm_counters counters = core->counters;
    counters.instructions = core->instructions - qf_handle_length(core->block) + retired;
    counters.user_instructions =
        core->user_instructions +
        (core->block & QF_HANDLE_USER ? counters.instructions - core->mode_start : 0);
    return counters;
}

void qf_live_core_pass_over(struct qf_live_core *core, uint64_t instructions)
{
    qf_live_core_leave_mode(core);
    core->mode_start = core->instructions += instructions;
    core->block = 0;
    core->plain_until = 0;
    qf_warm_mmu_clear_filters(&core->mmu);
}

static uint64_t cycle_now(void)
{
    return qf_scheduler_round() * qf_cores.round_cycles;
}

static bool has_modelled_waker(const struct qf_live_core *core)
{
    return core->waker != QF_NO_WAKER && core->waker != QF_OUTSIDE_WAKER;
}

void qf_cores_resume(unsigned vcpu, bool has_slept)
{
    struct qf_live_core *core = qf_cores.running =
        vcpu < qf_cores.count ? &qf_cores.all[vcpu] : NULL;
    qf_replay_switch(core, qf_scheduler_round());
    if (!core) {
        return;
    }
    if (has_slept && qf_recording) {
        qf_log_add(&core->log, (struct qf_event){.kind = QF_EVENT_IDLE,
                                                 .ref = has_modelled_waker(core) ? core->waker : 0,
                                                 .value = cycle_now()});
    }
    core->waker = QF_NO_WAKER;
    if (core->system_registers_changed) {
        core->system_registers_changed = false;
        core->vector_base = qf_qemu_system_register(QF_VBAR);
        qf_warm_mmu_refresh(&core->mmu);
    }
}

void qf_cores_count_instructions(uint64_t *of_each_core)
{
    for (unsigned i = 0; i < qf_cores.count; i++) {
        of_each_core[i] = qf_cores.all[i].instructions;
    }
}

double qf_cores_l2_fill(void)
{
    qf_replay_catch_up();
    return qf_caches_l2_share();
}

void qf_cores_save(struct qf_warm_state *state)
{
    qf_replay_catch_up();
    state->core_count = qf_cores.count;
    state->cores = g_new0(struct qf_warm_core, qf_cores.count);
    qf_caches_save(state, qf_scheduler_round(), qf_cores.round_cycles);
    for (unsigned i = 0; i < qf_cores.count; i++) {
        qf_warm_mmu_save(&qf_cores.all[i].mmu, &state->cores[i]);
        qf_live_core_learn_branches(&qf_cores.all[i]);
        qf_live_predictors_save(&qf_cores.all[i].predictors, &state->cores[i]);
    }
}

/* The filters' pages were bound before, and must be bound again. */
void qf_cores_start_recording(void)
{
    struct qf_recorder_mark mark;
    qf_cores_mark(&mark);
    qf_recorder_start(&mark);
    for (unsigned i = 0; i < qf_cores.count; i++) {
        qf_warm_mmu_clear_filters(&qf_cores.all[i].mmu);
    }
}

void qf_cores_mark(struct qf_recorder_mark *mark)
{
    mark->core_count = qf_cores.count;
    mark->cycle = cycle_now();
    for (unsigned i = 0; i < qf_cores.count; i++) {
        struct qf_live_core *core = &qf_cores.all[i];
        mark->cores[i] = (struct qf_log_mark){.log = &core->log,
                                              .core = i,
                                              .position = core->log.end,
                                              .latest_block = core->log.latest_block,
                                              .asleep = qf_scheduler_is_asleep(i),
                                              .has_waker = has_modelled_waker(core)};
    }
}
