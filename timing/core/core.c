#include "timing/core/core.h"

#include <string.h>

static const struct qf_core_ops *ops_of(const struct qf_target *target)
{
    static const struct qf_core_ops *const models[][QF_ENGINE_BOOKED + 1] = {
        [QF_CORE_INORDER] = {&qf_inorder_ops, &qf_inorder_ops},
        [QF_CORE_OOO] = {[QF_ENGINE_STEPPED] = &qf_ooo_ops, [QF_ENGINE_BOOKED] = &qf_booked_ops},
    };
    return models[target->core.model][target->core.engine];
}

static void fire(struct qf_timer *timer)
{
    struct qf_core *core = QF_CONTAINER_OF(timer, struct qf_core, clock.timer);
    qf_clock_start(&core->clock);
    core->ops->run(core);
}

void qf_core_init(struct qf_core *core, struct qf_core_shared *shared, unsigned id)
{
    core->ops = ops_of(&shared->target);
    core->shared = shared;
    core->id = id;
    core->l1i = qf_uncore_l1i(shared->uncore, shared->tiles[id]);
    core->l1d = qf_uncore_l1d(shared->uncore, shared->tiles[id]);
    core->predictor = qf_predictor_new(&shared->target);
    core->cursor = (struct qf_cursor){.stream = shared->stream, .core = id};
    qf_clock_init(&core->clock, shared->queue, fire);
    qf_prefetchers_init(&core->prefetchers, &shared->target, &core->clock, core->l1i, core->l1d);
    qf_mmu_init(&core->mmu, &shared->target);
    shared->sleep.cores[id].clock = &core->clock;
}

struct qf_core *qf_core_new(struct qf_core_shared *shared, unsigned id)
{
    return ops_of(&shared->target)->create(shared, id);
}

void qf_core_free(struct qf_core *core)
{
    qf_predictor_free(core->predictor);
    qf_prefetchers_release(&core->prefetchers);
    qf_mmu_release(&core->mmu);
    core->ops->destroy(core);
}

static bool load_predictor_part(struct qf_predictor *predictor, unsigned part,
                                const struct qf_warm_core *warm, struct qf_error *error)
{
    const char *name = qf_predictor_part_name(predictor, part);
    for (size_t i = 0; i < warm->predictor_count; i++) {
        if (strcmp(warm->predictors[i].name, name) == 0) {
            return qf_predictor_load(predictor, part, warm->predictors[i].state, error);
        }
    }
    qf_reject(error, "the warm state has no branch predictor '%s'", name);
    return qf_hint(error, "warm a library with the same target.branch keys");
}

bool qf_core_load(struct qf_core *core, const struct qf_warm_core *warm, struct qf_error *error)
{
    qf_mmu_load(&core->mmu, warm);
    for (unsigned part = 0; part < QF_PREDICTOR_PARTS; part++) {
        if (qf_predictor_part_has_state(core->predictor, part) &&
            !load_predictor_part(core->predictor, part, warm, error)) {
            return qf_context(error, "core %u", core->id);
        }
    }
    return true;
}

void qf_core_count_redirect(struct qf_core *core, enum qf_branch_kind kind,
                            enum qf_prediction prediction)
{
    struct qf_timing_counters *counts = &core->clock.counts;
    if (prediction == QF_PREDICTED_LATE) {
        counts->branch_late_targets++;
        return;
    }
    counts->branch_mispredicts++;
    counts->conditional_mispredicts += kind == QF_BRANCH_CONDITIONAL;
    counts->indirect_mispredicts +=
        kind == QF_BRANCH_INDIRECT_JUMP || kind == QF_BRANCH_INDIRECT_CALL;
}

void qf_core_starve(struct qf_core *core)
{
    *core->shared->starved_tile = core->shared->tiles[core->id];
    qf_clock_stop(&core->clock);
    qf_event_queue_stop(core->shared->queue);
}

static void take_exception(struct qf_core *core, enum qf_exception exception)
{
    struct qf_clock *clock = &core->clock;
    clock->counts.exceptions++;
    /* A call's flush came with its SVC. */
    if (exception != QF_EXCEPTION_CALL) {
        qf_clock_blame(clock, QF_CAUSE_SERIALISE, NULL);
        qf_clock_wait(clock, clock->cycle + core->shared->target.core.mispredict_penalty);
    }
}

void qf_core_obey(struct qf_core *core, const struct qf_event *event)
{
    /* These are rare, and most are seen by other cores or by the caller of the run. */
    if (!qf_clock_synchronise(&core->clock)) {
        return;
    }
    if (!event) {
        qf_core_starve(core);
        return;
    }
    qf_cursor_advance(&core->cursor);
    switch (event->kind) {
    case QF_EVENT_EXCEPTION:
        take_exception(core, event->ref);
        break;
    case QF_EVENT_TLB_FLUSH:
        qf_mmu_flush(&core->mmu, event);
        break;
    case QF_EVENT_IDLE:
    case QF_EVENT_WAKE:
    case QF_EVENT_SPIN:
        if (!qf_sleep_obey(&core->shared->sleep, core->id, event)) {
            qf_core_starve(core);
        }
        break;
    default:
        qf_bug("core %u: an event of kind %u belongs to no instruction", core->id, event->kind);
    }
}
