#include "functional-warm/cores.h"

#include "functional-warm/scheduler.h"

struct qf_live_cores qf_cores;

void qf_cores_init(const struct qf_target *target, const struct qf_schedule *schedule)
{
    qf_caches_init(target);
    qf_cores.count = schedule->machine.cores;
    qf_cores.round_cycles = schedule->round_cycles;
    qf_cores.all = g_aligned_alloc0(qf_cores.count, sizeof(struct qf_live_core), 64);
    for (unsigned i = 0; i < qf_cores.count; i++) {
        struct qf_live_core *core = &qf_cores.all[i];
        core->index = i;
        core->registers = qf_qemu_registers(qf_qemu_cpu(i));
        qf_live_predictors_add(&core->predictors, *target);
        core->system_registers_changed = true;
        qf_caches_add_l1(&core->l1i, i, true, &core->counters);
        qf_caches_add_l1(&core->l1d, i, false, &core->counters);
        qf_warm_mmu_init(&core->mmu, target, &core->l1d);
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
    core->counters.branches += core->branch_count;
    core->counters.branch_mispredicts +=
        qf_live_predictors_train(&core->predictors, core->branches, core->branch_count);
    core->branch_count = 0;
}

void qf_live_core_pass_over(struct qf_live_core *core, uint64_t instructions)
{
    core->counters.instructions += core->length + instructions;
    core->block = 0;
    core->length = 0;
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
        of_each_core[i] = qf_cores.all[i].counters.instructions + qf_cores.all[i].length;
    }
}

void qf_cores_save(struct qf_warm_state *state)
{
    state->core_count = qf_cores.count;
    state->cores = g_new0(struct qf_warm_core, qf_cores.count);
    qf_caches_save(state, qf_scheduler_round(), qf_cores.round_cycles);
    for (unsigned i = 0; i < qf_cores.count; i++) {
        qf_warm_mmu_save(&qf_cores.all[i].mmu, &state->cores[i]);
        qf_live_core_learn_branches(&qf_cores.all[i]);
        qf_live_predictors_save(&qf_cores.all[i].predictors, &state->cores[i]);
    }
}

/* Their entries lack the recorder's present page numbers. */
static void clear_filters(void)
{
    for (unsigned i = 0; i < qf_cores.count; i++) {
        qf_warm_mmu_clear_filters(&qf_cores.all[i].mmu);
    }
}

void qf_cores_start_recording(void)
{
    qf_recorder_start();
    clear_filters();
}

void qf_cores_renumber_pages(const struct qf_recorder_mark *mark)
{
    qf_recorder_renumber(mark);
    clear_filters();
}

void qf_cores_mark(struct qf_recorder_mark *mark)
{
    mark->core_count = qf_cores.count;
    mark->cycle = cycle_now();
    for (unsigned i = 0; i < qf_cores.count; i++) {
        struct qf_live_core *core = &qf_cores.all[i];
        mark->cores[i] = (struct qf_log_mark){.log = &core->log,
                                              .position = core->log.dropped + core->log.count,
                                              .asleep = qf_scheduler_is_asleep(i),
                                              .has_waker = has_modelled_waker(core)};
    }
}
