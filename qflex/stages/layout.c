#include "qflex/stages/layout.h"

#include <inttypes.h>

#include "sampler/plan.h"

static uint64_t epochs_of(const struct qf_sampling *sampling)
{
    return sampling->epochs == QF_AUTO_COUNT || sampling->threshold.kind == QF_SPAN_AUTO
               ? 1
               : sampling->epochs;
}

/* With one epoch and no span this is the id that earlier releases gave, so their libraries are
 * kept. */
static struct qf_id library_id(const struct qf_point_plan *points, const struct qf_recipe *recipe)
{
    g_autofree char *target = qf_target_warmed_keys(&recipe->target);
    g_autofree char *predictors = g_strjoinv("\n", recipe->sampling.predictors);
    g_autofree char *pace = qf_recipe_pace_text(recipe);
    g_autoptr(GString) inputs = g_string_new(NULL);
    g_string_printf(
        inputs, "%s %d %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 "\n%s%s%s",
        points->checkpoint.text, points->auto_threshold, points->threshold, points->offset,
        points->interval, points->count, points->window, target, predictors, pace);
    if (epochs_of(&recipe->sampling) > 1) {
        g_string_append_printf(inputs, "\n%" PRIu64 " epochs", recipe->sampling.epochs);
    }
    if (points->span > 0) {
        g_string_append_printf(inputs, "\nspan %" PRIu64 " %d", points->span,
                               points->span_covers_threshold);
    }
    if (recipe->sampling.placement == QF_PLACEMENT_RANDOM) {
        g_string_append_printf(inputs, "\nscattered by %" PRIu64, recipe->sampling.seed);
    }
    return qf_id_of(inputs->str, inputs->len);
}

static uint64_t span_cycles(const struct qf_recipe *recipe)
{
    struct qf_span span = recipe->sampling.warming_span;
    return span.kind == QF_SPAN_ALL    ? 0
           : span.kind == QF_SPAN_AUTO ? QF_LEAST_WARMING_CYCLES
                                       : qf_recipe_cycles(recipe, span);
}

bool qf_layout_job(struct qf_job *job, const struct qf_recipe *recipe, struct qf_id checkpoint,
                   struct qf_extent extent, const char *folder, struct qf_error *error)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    struct qf_plan plan;
    if (!qf_plan_systematic(
            &plan, qf_recipe_rounds(recipe, qf_recipe_cycles(recipe, sampling->population)),
            extent.base_points, sampling->seed, error)) {
        return false;
    }
    *job = (struct qf_job){.mode = QF_JOB_WARM,
                           .schedule = qf_recipe_schedule(recipe),
                           .target = recipe->target,
                           .predictors = recipe->predictors};
    struct qf_point_plan *points = &job->points;
    points->auto_threshold = sampling->threshold.kind == QF_SPAN_AUTO;
    points->threshold =
        points->auto_threshold
            ? 0
            : qf_recipe_rounds(recipe, qf_recipe_cycles(recipe, sampling->threshold));
    points->offset = plan.offset;
    points->interval = plan.interval;
    points->count = plan.count;
    points->window = qf_recipe_rounds(recipe, extent.window_cycles);
    points->span = qf_recipe_rounds(recipe, span_cycles(recipe));
    points->span_covers_threshold = sampling->warming_span.kind == QF_SPAN_AUTO;
    points->checkpoint = checkpoint;
    points->library = library_id(points, recipe);
    return g_strlcpy(points->folder, folder, sizeof points->folder) < sizeof points->folder ||
           qf_reject(error, "the path of the library is too long");
}

struct qf_id qf_layout_key(const struct qf_recipe *recipe, struct qf_id checkpoint)
{
    struct qf_job job = {0};
    struct qf_error ignored; /* qf_layout_init meets the same error, and reports it */
    struct qf_extent extent = {.base_points = recipe->sampling.initial_size};
    qf_layout_job(&job, recipe, checkpoint, extent, "", &ignored);
    return job.points.library;
}

uint64_t qf_layout_start_round(const struct qf_layout *layout, uint64_t epoch)
{
    return epoch * layout->extent.base_points / layout->epochs * layout->job.points.interval;
}

static int by_cycle(const void *left, const void *right)
{
    const struct qf_place *a = left, *b = right;
    return (a->cycle > b->cycle) - (a->cycle < b->cycle);
}

static void place_points(struct qf_layout *layout)
{
    const struct qf_point_plan *plan = &layout->job.points;
    uint64_t count = layout->extent.points, round_cycles = layout->job.schedule.round_cycles;
    g_autofree uint64_t *rounds = g_new(uint64_t, count);
    struct qf_plan steps = {plan->count, plan->interval, plan->offset};
    qf_plan_nested(&steps, count, rounds);
    if (layout->recipe->sampling.placement == QF_PLACEMENT_RANDOM) {
        qf_plan_scatter(&steps, layout->recipe->sampling.seed, count, rounds);
    }
    layout->places = g_new(struct qf_place, count);
    for (uint64_t index = 0; index < count; index++) {
        layout->places[index] =
            (struct qf_place){.index = index, .cycle = rounds[index] * round_cycles};
    }
    qsort(layout->places, count, sizeof *layout->places, by_cycle);
    layout->firsts = g_new0(size_t, layout->epochs + 1);
    for (uint64_t number = 0, epoch = 0; number < count; number++) {
        struct qf_place *place = &layout->places[number];
        /* No epoch is passed over, since each has an interval and each interval a point. */
        epoch += place->cycle >= qf_layout_start_round(layout, epoch + 1) * round_cycles;
        place->number = number;
        place->epoch = epoch;
        layout->firsts[epoch + 1] = number + 1;
    }
}

bool qf_layout_init(struct qf_layout *layout, const struct qf_study *study,
                    const struct qf_recipe *recipe, struct qf_id checkpoint,
                    struct qf_extent extent, struct qf_error *error)
{
    *layout = (struct qf_layout){
        .study = study, .recipe = recipe, .extent = extent, .epochs = epochs_of(&recipe->sampling)};
    if (layout->epochs > extent.base_points) {
        return qf_reject(error, "%" PRIu64 " points are too few for %" PRIu64 " epochs",
                         extent.base_points, layout->epochs);
    }
    if (!qf_layout_job(&layout->job, recipe, checkpoint, extent, study->library, error)) {
        return false;
    }
    place_points(layout);
    return true;
}

void qf_layout_release(struct qf_layout *layout)
{
    g_clear_pointer(&layout->places, g_free);
    g_clear_pointer(&layout->firsts, g_free);
}

bool qf_layout_has_point(const struct qf_layout *layout, size_t number)
{
    g_autofree char *path = qf_library_point_path(layout->study->library, number);
    return g_file_test(path, G_FILE_TEST_EXISTS);
}
