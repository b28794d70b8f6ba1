#include "qflex/stages/list.h"

#include <inttypes.h>

#include "base/file.h"
#include "flexpoint/merge.h"
#include "qflex/stages/epoch.h"
#include "qflex/study/memo.h"

/* Points that came with a list from before this version do not say how full the L2 was. */
enum { FILLS_IN_POINTS_VERSION = 3 };
#define OLDER_FILLS "l2-fills"

bool qf_list_fits(const struct qf_library *library, const struct qf_layout *layout)
{
    return qf_id_equal(library->id, layout->job.points.library) &&
           library->planned == layout->extent.points;
}

static bool keep_older_fills(const struct qf_library *library, const struct qf_study *study,
                             struct qf_error *error)
{
    json_auto_t *fills = json_array();
    for (size_t i = 0; i < library->count; i++) {
        json_array_append_new(fills, json_real(library->l2_fill[i]));
    }
    return qf_memo_put(study, OLDER_FILLS, library->id.text, fills, error);
}

bool qf_list_keep_notes(const struct qf_library *library, const struct qf_layout *layout,
                        struct qf_error *error)
{
    for (size_t i = 0; i < library->count; i++) {
        uint64_t epoch = library->places[i].epoch;
        struct qf_epoch_note note;
        if (i > 0 && epoch == library->places[i - 1].epoch) {
            continue;
        }
        bool has_note = qf_epoch_note_get(&note, layout, epoch);
        g_free(note.console);
        note = (struct qf_epoch_note){library->threshold_cycles, library->warmth[epoch],
                                      library->l2_fill[i], .console = library->console};
        if (!has_note && !qf_epoch_note_put(&note, layout, epoch, error)) {
            return false;
        }
    }
    struct qf_population population;
    return (!qf_epoch_population(&population, layout) ||
            qf_requests_keep(&population, library->requests, error)) &&
           (library->version >= FILLS_IN_POINTS_VERSION ||
            keep_older_fills(library, layout->study, error));
}

/* A library being listed, and what spares it reading every point again. */
struct listing {
    const struct qf_layout *layout;
    struct qf_library *library;
    struct qf_library earlier; /* has no points unless it fits the layout */
    size_t next_earlier;
    json_t *older_fills;
};

/* Keys that only timing reads may have changed, and the list holds their defaults. */
static struct qf_library empty_library(const struct qf_layout *layout, const char *folder)
{
    const struct qf_recipe *recipe = layout->recipe;
    const struct qf_point_plan *plan = &layout->job.points;
    uint64_t round_cycles = layout->job.schedule.round_cycles, points = layout->extent.points;
    return (struct qf_library){.folder = g_strdup(folder),
                               .id = plan->library,
                               .checkpoint = plan->checkpoint,
                               .workload = g_strdup(recipe->workload_name),
                               .recipe = qf_recipe_text(recipe),
                               .console = g_strdup(""),
                               .interval_cycles = plan->interval * round_cycles,
                               .window_cycles = plan->window * round_cycles,
                               .checksums = g_new(uint64_t, points),
                               .l2_fill = g_new(double, points),
                               .predictor_parts =
                                   qf_predictor_list_parts(&recipe->predictors, &recipe->target),
                               .version = qf_library_format.version,
                               .planned = points,
                               .base_count = plan->count,
                               .epochs = layout->epochs,
                               .places = g_new(struct qf_place, points),
                               .warmth = g_new0(enum qf_warmth, layout->epochs),
                               .l2_stale = g_new0(double, points)};
}

static void listing_init(struct listing *self, struct qf_library *library,
                         const struct qf_layout *layout, const char *folder)
{
    struct qf_error ignored;
    *library = empty_library(layout, folder);
    *self =
        (struct listing){.layout = layout,
                         .library = library,
                         .older_fills = qf_memo_get(layout->study, OLDER_FILLS, library->id.text)};
    if (!qf_library_read(&self->earlier, layout->study->library, &ignored) ||
        !qf_list_fits(&self->earlier, layout)) {
        qf_library_release(&self->earlier);
    }
}

static void listing_release(struct listing *self)
{
    qf_library_release(&self->earlier);
    json_decref(self->older_fills);
}

/* An earlier release's unfinished library has no list either: the L2 was at least `least_fill`. */
static double fill_of(const struct listing *self, const struct qf_origin *origin, double least_fill)
{
    const json_t *listed = json_array_get(self->older_fills, origin->index);
    return origin->l2_fill > 0 ? origin->l2_fill : listed ? json_real_value(listed) : least_fill;
}

static bool add_point(struct listing *self, const struct qf_place *place, double least_fill,
                      struct qf_error *error)
{
    struct qf_library *library = self->library;
    const struct qf_library *earlier = &self->earlier;
    size_t i = library->count++, *next = &self->next_earlier;
    library->places[i] = *place;
    while (*next < earlier->count && earlier->places[*next].number < place->number) {
        ++*next;
    }
    if (*next < earlier->count && earlier->places[*next].number == place->number) {
        library->checksums[i] = earlier->checksums[*next];
        library->l2_fill[i] = earlier->l2_fill[*next];
        library->l2_stale[i] = earlier->span_cycles > 0 ? earlier->l2_stale[*next] : 0;
        return true;
    }
    g_autofree char *path = qf_library_point_path(self->layout->study->library, place->number);
    struct qf_origin origin;
    if (!qf_point_read_origin(&origin, &library->checksums[i], path, error)) {
        return false;
    }
    if (!qf_id_equal(origin.library, library->id) || origin.index != place->index) {
        qf_fail(error, "%s is not the point that belongs there", path);
        return qf_hint(error, "run again, which puts it right");
    }
    library->l2_fill[i] = fill_of(self, &origin, least_fill);
    library->l2_stale[i] = origin.l2_stale;
    return true;
}

static bool add_epoch(struct listing *self, uint64_t epoch, struct qf_error *error)
{
    const struct qf_layout *layout = self->layout;
    struct qf_library *library = self->library;
    struct qf_epoch_note note;
    qf_epoch_note_get(&note, layout, epoch);
    library->threshold_cycles = note.threshold_cycles;
    uint64_t round_cycles = layout->job.schedule.round_cycles;
    library->span_cycles =
        qf_point_plan_span(&layout->job.points, note.threshold_cycles / round_cycles) *
        round_cycles;
    library->warmth[epoch] = note.warmth;
    if (note.console && note.console[0]) {
        g_free(library->console);
        library->console = g_steal_pointer(&note.console);
    }
    g_free(note.console);
    struct qf_population population;
    if (epoch == 0 && qf_epoch_population(&population, layout)) {
        library->requests = qf_requests_recall(&population);
    }
    for (size_t number = layout->firsts[epoch]; number < layout->firsts[epoch + 1]; number++) {
        if (!add_point(self, &layout->places[number], note.l2_fill, error)) {
            return false;
        }
    }
    return true;
}

static bool add_finished(struct listing *self, bool may_have_gaps, struct qf_error *error)
{
    for (uint64_t epoch = 0; epoch < self->layout->epochs; epoch++) {
        bool finished = qf_epoch_is_finished(self->layout, epoch);
        if (!finished && !may_have_gaps) {
            qf_fail(error, "epoch %" PRIu64 " of %s is unfinished", epoch,
                    self->layout->study->folder);
            return qf_hint(error, "run again to go on");
        }
        if (finished && !add_epoch(self, epoch, error)) {
            return false;
        }
    }
    return true;
}

bool qf_list_write(struct qf_library *library, const struct qf_layout *layout, bool may_have_gaps,
                   struct qf_error *error)
{
    struct listing listing;
    listing_init(&listing, library, layout, layout->study->library);
    bool done = add_finished(&listing, may_have_gaps, error) && qf_library_write(library, error);
    listing_release(&listing);
    return done;
}

bool qf_list_epoch_apart(const struct qf_layout *layout, uint64_t epoch, struct qf_error *error)
{
    g_autofree char *folder = qf_study_epoch_path(layout->study, epoch, QF_EPOCH_LIBRARY);
    struct qf_library part;
    struct listing listing;
    listing_init(&listing, &part, layout, folder);
    bool done = add_epoch(&listing, epoch, error) &&
                qf_remove_matching(folder, QF_LIBRARY_LIST, error) &&
                qf_path_remove(folder, error) && qf_folder_make(folder, error);
    for (size_t i = 0; done && i < part.count; i++) {
        g_autofree char *from =
            qf_library_point_path(layout->study->library, part.places[i].number);
        g_autofree char *to = qf_library_path(&part, i);
        done = qf_point_link(from, to, error);
    }
    done = done && qf_library_write(&part, error);
    listing_release(&listing);
    qf_library_release(&part);
    return done;
}
