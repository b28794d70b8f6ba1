#include "qflex/stages/stages.h"

#include "qflex/stages/arrange.h"
#include "qflex/stages/chain.h"
#include "qflex/stages/epoch.h"
#include "qflex/stages/extent.h"
#include "qflex/stages/forward.h"
#include "qflex/stages/overlap.h"
#include "qflex/stages/settle.h"
#include "qflex/study/results.h"
#include "qflex/study/warm.h"

struct stages {
    struct qf_open_study *open;
    struct qf_settlement settlement;
    struct qf_extent extent;
    struct qf_library *library;
    struct qf_samples *samples; /* NULL if nothing is to be timed */
};

static bool needs_workers(const struct qf_layout *layout, const struct qf_executor *executor)
{
    if (layout->epochs == 1 && qf_executor_is_local(executor)) {
        return false;
    }
    for (uint64_t epoch = 0; epoch < layout->epochs; epoch++) {
        if (!qf_forward_has_reached(layout, epoch) || !qf_epoch_is_finished(layout, epoch)) {
            return true;
        }
    }
    return false;
}

/* So that a farm can queue all its jobs at once. */
static bool warm_and_time_in_one_chain(struct stages *self, const struct qf_layout *layout,
                                       struct qf_error *error)
{
    const struct qf_open_study *open = self->open;
    struct qf_chain_options options = {qf_settle_may_roll_back(&self->settlement), true};
    return qf_study_remove_results(&open->study, error) &&
           qf_chain_warm(layout, options, &open->executor, error) &&
           qf_library_read(self->library, open->study.library, error) &&
           qf_time_collect(self->samples, &open->study, self->library, &open->recipe, error);
}

static bool warm(struct stages *self, const struct qf_layout *layout, struct qf_error *error)
{
    const struct qf_open_study *open = self->open;
    if (!needs_workers(layout, &open->executor)) {
        return qf_warm_here(self->library, layout, &open->qemu, error);
    }
    struct qf_chain_options options = {qf_settle_may_roll_back(&self->settlement), false};
    return qf_chain_warm(layout, options, &open->executor, error) &&
           qf_library_read(self->library, open->study.library, error);
}

static bool warm_and_time(struct stages *self, const struct qf_layout *layout,
                          struct qf_error *error)
{
    const struct qf_open_study *open = self->open;
    if (self->samples && !open->recipe.sampling.early_stop &&
        !qf_executor_is_local(&open->executor) && needs_workers(layout, &open->executor)) {
        return warm_and_time_in_one_chain(self, layout, error);
    }
    /* Workers that warm get this same order, so writing it again does not disown the helpers. */
    struct qf_order order = qf_order_of(layout, qf_settle_may_roll_back(&self->settlement));
    struct qf_overlap overlap;
    bool warmed =
        qf_overlap_start(&overlap, layout, &order, self->samples != NULL, &open->executor, error) &&
        warm(self, layout, error);
    size_t timed_ahead = qf_overlap_stop(&overlap);
    return warmed &&
           (!self->samples || qf_time_rest(self->samples, &open->study, self->library,
                                           &open->recipe, &open->executor, timed_ahead, error));
}

static bool find_cold_epoch(uint64_t *epoch, const struct stages *self,
                            const struct qf_layout *layout)
{
    for (*epoch = 0; *epoch < layout->epochs; ++*epoch) {
        if (qf_epoch_warmth(layout, *epoch) == QF_WARMTH_RISING) {
            return qf_settle_may_roll_back(&self->settlement);
        }
    }
    return false;
}

/*
 * A fill that seemed level at the threshold may go on to rise among the points. Only the first
 * points count, so that the threshold does not depend on how large the sample grows.
 */
static uint64_t find_late_filling(uint64_t *epoch, const struct stages *self)
{
    return self->library->count == self->library->base_count &&
                   qf_settle_may_roll_back(&self->settlement)
               ? qf_library_filling_cycles(self->library, epoch)
               : 0;
}

static void take_current_extent(struct stages *self)
{
    const struct qf_open_study *open = self->open;
    self->extent = qf_extent_current(&open->study, &open->recipe, open->source.checkpoint);
}

/* An epoch that is not warm stops the others by failing, and its note tells that from a fault. */
static bool pass(struct stages *self, struct qf_error *error)
{
    const struct qf_open_study *open = self->open;
    for (;;) {
        struct qf_layout layout;
        uint64_t cold;
        qf_library_release(self->library);
        bool arranged = qf_layout_init(&layout, &open->study, &open->recipe,
                                       open->source.checkpoint, self->extent, error) &&
                        qf_extent_remember(&layout, error) && qf_arrange(&layout, error);
        layout.job.has_spare_core =
            qf_executor_is_local(&open->executor) && open->executor.jobs > layout.epochs;
        bool done = arranged && !find_cold_epoch(&cold, self, &layout) &&
                    warm_and_time(self, &layout, error);
        uint64_t lacking_cycles = done ? find_late_filling(&cold, self) : 0;
        bool rolls_back =
            lacking_cycles > 0 || (arranged && !done && find_cold_epoch(&cold, self, &layout));
        qf_layout_release(&layout);
        if (!rolls_back) {
            return done;
        }
        if (!qf_settle_roll_back(&self->settlement, cold, lacking_cycles, error)) {
            return false;
        }
        if (self->samples) {
            qf_samples_release(self->samples);
        }
        take_current_extent(self);
    }
}

static bool begin(struct stages *self, struct qf_error *error)
{
    *self->library = (struct qf_library){0};
    if (!qf_settle(&self->settlement, self->open, error)) {
        return false;
    }
    take_current_extent(self);
    return true;
}

bool qf_stages_warm(struct qf_library *library, struct qf_open_study *open, struct qf_error *error)
{
    struct stages stages = {.open = open, .library = library};
    return begin(&stages, error) && pass(&stages, error);
}

bool qf_stages_sample(struct qf_samples *samples, struct qf_library *library,
                      struct qf_open_study *open, struct qf_error *error)
{
    struct stages stages = {.open = open, .library = library, .samples = samples};
    *samples = (struct qf_samples){0};
    if (!begin(&stages, error)) {
        return false;
    }
    for (;;) {
        struct qf_estimate uipc;
        if (pass(&stages, error) && qf_results_uipc(&uipc, samples, &open->recipe, error)) {
            if (!qf_extent_add_points(&stages.extent, &open->recipe, &uipc)) {
                return true;
            }
        } else if (!qf_extent_lengthen_window(&stages.extent, &open->recipe, samples, error)) {
            return false;
        }
        qf_samples_release(samples);
        *samples = (struct qf_samples){0};
    }
}
