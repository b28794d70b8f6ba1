/* Warns of points that beat against a period of the guest, and finds a size that does not. */
#include <inttypes.h>

#include "qflex/study/warnings-private.h"
#include "qflex/study/warnings.h"
#include "sampler/beat.h"
#include "sampler/plan.h"

enum { FARTHEST_SIZE_CHANGE = 50 };

static bool beats(struct qf_beat *beat, const struct qf_sample_layout *layout,
                  const struct qf_recipe *recipe, size_t period)
{
    return qf_beat_find(beat, layout, recipe->periods[period] * (double)qf_warmed_hertz(recipe),
                        recipe->sampling.error);
}

/* Whether a study could start with `size` points, and they would beat against no period. */
static bool size_will_do(const struct qf_recipe *warmed, uint64_t size, size_t epochs)
{
    const struct qf_sampling *sampling = &warmed->sampling;
    uint64_t rounds = qf_recipe_rounds(warmed, qf_recipe_cycles(warmed, sampling->population));
    struct qf_plan plan;
    struct qf_error ignored;
    if (size < MAX(epochs, 2) || size > sampling->max_size ||
        size > qf_recipe_most_points(warmed) ||
        !qf_plan_systematic(&plan, rounds, size, sampling->seed, &ignored)) {
        return false;
    }
    uint64_t *starts = g_new(uint64_t, size);
    for (uint64_t i = 0; i < size; i++) {
        starts[i] = qf_plan_position(&plan, i) * sampling->round;
    }
    struct qf_sample_layout layout = {starts, size, sampling->unit,
                                      size * plan.interval * sampling->round};
    struct qf_beat beat;
    size_t period = 0;
    while (period < warmed->period_count && !beats(&beat, &layout, warmed, period)) {
        period++;
    }
    g_free(starts);
    return period == warmed->period_count;
}

/* Names the nearest size that will do, and the larger of two that are as near. */
static char *remedy_for(const struct qf_library *library, const struct qf_recipe *recipe)
{
    struct qf_recipe warmed = *recipe;
    warmed.target.frequency = qf_warmed_hertz(recipe);
    uint64_t base = library->base_count;
    for (uint64_t change = 1; change <= FARTHEST_SIZE_CHANGE; change++) {
        uint64_t sizes[] = {base + change, base - MIN(change, base)};
        for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
            if (size_will_do(&warmed, sizes[i], library->epochs)) {
                return g_strdup_printf("warm with --set sampling.initial_size=%" PRIu64, sizes[i]);
            }
        }
    }
    return g_strdup("no size near this one does better, so change sampling.population by a part "
                    "of that period, or take many more points");
}

char *qf_wave_note(const json_t *uipc, const struct qf_sampling *sampling)
{
    /* From 40 points up, chance gives this less than once in 100. */
    const double telling = 0.4, enough_points = 40;
    double lag1 = json_number_value(json_object_get(uipc, "lag1_autocorrelation"));
    if (sampling->placement != QF_PLACEMENT_EVEN || lag1 <= telling ||
        json_number_value(json_object_get(uipc, "n")) < enough_points) {
        return NULL;
    }
    return g_strdup_printf(
        "neighbouring points are alike (r = %.2f), from slow phases or from a beat that "
        "biases the mean; sampling.placement=random rules out a beat",
        lag1);
}

void qf_check_beats(json_t *warnings, const struct qf_library *library,
                    const struct qf_recipe *recipe)
{
    /* A library with gaps does not stand for the population, and has a warning of its own. */
    if (library->count != library->planned || recipe->sampling.placement == QF_PLACEMENT_RANDOM) {
        return;
    }
    uint64_t *starts = g_new(uint64_t, library->count);
    for (size_t i = 0; i < library->count; i++) {
        starts[i] = library->places[i].cycle;
    }
    struct qf_sample_layout layout = {starts, library->count, recipe->sampling.unit,
                                      library->base_count * library->interval_cycles};
    g_autofree char *remedy = NULL;
    for (size_t period = 0; period < recipe->period_count; period++) {
        struct qf_beat beat;
        if (!beats(&beat, &layout, recipe, period)) {
            continue;
        }
        remedy = remedy ? remedy : remedy_for(library, recipe);
        qf_add_warning(
            warnings,
            "the sampling interval of %.6gms beats against the period of %s in "
            "sampling.periods: the points fall on few of its phases, so an event that "
            "takes %.2g%% of each period would be misjudged by %.2g percentage points "
            "(by %.2g at random points), and the confidence interval does not show that; %s",
            1e3 * (double)library->interval_cycles / (double)qf_warmed_hertz(recipe),
            qf_format_seconds(recipe->periods[period]).text, 100 * beat.event_share,
            100 * beat.error, 100 * beat.random_error, remedy);
    }
    g_free(starts);
}
