#include "qflex/stages/extent.h"

#include <inttypes.h>
#include <math.h>

#include "qflex/progress.h"
#include "qflex/study/json-count.h"
#include "qflex/study/memo.h"

enum {
    /* A core may retire this many times faster than warming assumed before its window runs out. */
    AUTO_WINDOW_FACTOR = 2,
    /* An automatic window grows until no core runs out, up to this many times the cycles timed. */
    LONGEST_WINDOW_FACTOR = 256,
};

static uint64_t timed_cycles(const struct qf_sampling *sampling)
{
    return sampling->unit +
           (sampling->detailed_warming == QF_AUTO_COUNT ? 0 : sampling->detailed_warming);
}

static uint64_t least_window(const struct qf_recipe *recipe, uint64_t had_cycles)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    return sampling->window.kind == QF_SPAN_AUTO
               ? MAX(AUTO_WINDOW_FACTOR * timed_cycles(sampling), had_cycles)
               : qf_target_cycles(&recipe->target, sampling->window);
}

/* The list alone tells of a study that has no memos, such as an earlier release's. */
static struct qf_extent listed_extent(const struct qf_study *study, const struct qf_recipe *recipe,
                                      struct qf_id checkpoint)
{
    uint64_t size = recipe->sampling.initial_size;
    struct qf_extent own = {size, size, least_window(recipe, 0)};
    struct qf_library library;
    struct qf_error ignored; /* arranging meets the same error, and reports it */
    if (qf_library_read(&library, study->library, &ignored)) {
        bool same = qf_recipe_is_stored_as(recipe, library.recipe);
        struct qf_extent had = {same ? library.base_count : size, same ? library.planned : size,
                                least_window(recipe, library.window_cycles)};
        struct qf_job job;
        if (qf_layout_job(&job, recipe, checkpoint, had, "", &ignored) &&
            qf_id_equal(job.points.library, library.id)) {
            own = had;
        }
    }
    qf_library_release(&library);
    return own;
}

static char *size_inputs(const struct qf_recipe *recipe, struct qf_id checkpoint)
{
    g_autofree char *text = qf_recipe_text(recipe);
    return g_strconcat(checkpoint.text, text, NULL);
}

struct qf_extent qf_extent_current(const struct qf_study *study, const struct qf_recipe *recipe,
                                   struct qf_id checkpoint)
{
    struct qf_extent extent = listed_extent(study, recipe, checkpoint);
    g_autofree char *inputs = size_inputs(recipe, checkpoint);
    json_auto_t *size = qf_memo_get(study, "size", inputs);
    json_auto_t *window = qf_memo_get(study, "window", qf_layout_key(recipe, checkpoint).text);
    if (size) {
        extent.base_points = qf_json_count(size, "base_points");
        extent.points = qf_json_count(size, "points");
    }
    if (window) {
        extent.window_cycles = least_window(recipe, qf_json_count(window, "cycles"));
    }
    return extent;
}

bool qf_extent_remember(const struct qf_layout *layout, struct qf_error *error)
{
    const struct qf_extent *extent = &layout->extent;
    struct qf_id checkpoint = layout->job.points.checkpoint;
    g_autofree char *inputs = size_inputs(layout->recipe, checkpoint);
    json_auto_t *size = json_pack("{s:I, s:I}", "base_points", (json_int_t)extent->base_points,
                                  "points", (json_int_t)extent->points);
    json_auto_t *window = json_pack("{s:I}", "cycles", (json_int_t)extent->window_cycles);
    return qf_memo_put(layout->study, "size", inputs, size, error) &&
           qf_memo_put(layout->study, "window", qf_layout_key(layout->recipe, checkpoint).text,
                       window, error);
}

/*
 * The size that a CV asks for is itself an estimate, with a relative error of about sqrt(2 / n).
 * Since each pass costs a whole warming, the next sample is larger by that, and by a tenth at
 * least.
 */
bool qf_extent_add_points(struct qf_extent *extent, const struct qf_recipe *recipe,
                          const struct qf_estimate *uipc)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    uint64_t rounds = qf_recipe_rounds(recipe, qf_recipe_cycles(recipe, sampling->population));
    uint64_t most = MIN(sampling->max_size, qf_recipe_most_points(recipe));
    most = MIN(most, rounds - rounds % extent->base_points); /* the intervals hold no more */
    if (uipc->sufficient || extent->points >= most) {
        return false;
    }
    double margin = MAX(0.1, sqrt(2 / (double)uipc->n));
    double wanted = ceil((double)MAX(uipc->required_n, extent->points) * (1 + margin));
    extent->points = (uint64_t)MIN(wanted, (double)most);
    qf_say("time: a CV of %.3f needs %" PRIu64 " points, not %" PRIu64
           "; warming again for %" PRIu64 ", with those kept",
           uipc->cv, uipc->required_n, uipc->n, extent->points);
    return true;
}

bool qf_extent_lengthen_window(struct qf_extent *extent, const struct qf_recipe *recipe,
                               const struct qf_samples *samples, const struct qf_error *shortfall)
{
    uint64_t longest = LONGEST_WINDOW_FACTOR * timed_cycles(&recipe->sampling);
    if (!samples->ran_out || recipe->sampling.window.kind != QF_SPAN_AUTO ||
        extent->window_cycles >= longest) {
        return false;
    }
    extent->window_cycles = MIN(samples->enough_window_cycles, longest);
    qf_say("time: %s; warming again with windows of %" PRIu64 " cycles", shortfall->message,
           extent->window_cycles);
    return true;
}
