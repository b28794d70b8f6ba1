#include "qflex/stages/epoch.h"

#include <inttypes.h>
#include <unistd.h>

#include "qflex/progress.h"
#include "qflex/stages/forward.h"
#include "qflex/study/json-count.h"
#include "qflex/study/memo.h"

bool qf_epoch_note_find(struct qf_epoch_note *note, const struct qf_study *study,
                        const char *library_id, uint64_t epoch)
{
    g_autofree char *name = g_strdup_printf("epoch-%" PRIu64, epoch);
    json_auto_t *memo = qf_memo_get(study, name, library_id);
    const json_t *fills = json_object_get(memo, "rise");
    *note = (struct qf_epoch_note){qf_json_count(memo, "threshold_cycles"),
                                   (enum qf_warmth)qf_json_count(memo, "warmth"),
                                   json_real_value(json_object_get(memo, "l2_fill")),
                                   g_strdup(json_string_value(json_object_get(memo, "console"))),
                                   {qf_json_count(memo, "rise_step_cycles"),
                                    MIN(json_array_size(fills), QF_MAX_FILL_LOOKS),
                                    {0}}};
    for (size_t i = 0; i < note->rise.count; i++) {
        note->rise.fills[i] = json_real_value(json_array_get(fills, i));
    }
    return memo != NULL;
}

bool qf_epoch_note_get(struct qf_epoch_note *note, const struct qf_layout *layout, uint64_t epoch)
{
    return qf_epoch_note_find(note, layout->study, layout->job.points.library.text, epoch);
}

bool qf_epoch_note_put(const struct qf_epoch_note *note, const struct qf_layout *layout,
                       uint64_t epoch, struct qf_error *error)
{
    g_autofree char *name = g_strdup_printf("epoch-%" PRIu64, epoch);
    json_auto_t *memo = json_pack(
        "{s:I, s:i, s:f, s:s}", "threshold_cycles", (json_int_t)note->threshold_cycles, "warmth",
        (int)note->warmth, "l2_fill", note->l2_fill, "console", note->console ? note->console : "");
    json_t *fills = json_array();
    for (size_t i = 0; i < note->rise.count; i++) {
        json_array_append_new(fills, json_real(note->rise.fills[i]));
    }
    json_object_update_new(memo, json_pack("{s:I, s:o}", "rise_step_cycles",
                                           (json_int_t)note->rise.step_cycles, "rise", fills));
    return qf_memo_put(layout->study, name, layout->job.points.library.text, memo, error);
}

enum qf_warmth qf_epoch_warmth(const struct qf_layout *layout, uint64_t epoch)
{
    struct qf_epoch_note note;
    qf_epoch_note_get(&note, layout, epoch);
    g_free(note.console);
    return note.warmth;
}

bool qf_epoch_population(struct qf_population *population, const struct qf_layout *layout)
{
    const struct qf_recipe *recipe = layout->recipe;
    struct qf_epoch_note note = {0};
    bool has_one =
        qf_workload_has_requests(&recipe->workload) && qf_epoch_note_get(&note, layout, 0);
    g_free(note.console);
    *population = (struct qf_population){
        recipe,
        {layout->study, NULL, layout->job.points.checkpoint, recipe->load.goal != QF_GOAL_NONE},
        note.threshold_cycles};
    return has_one;
}

static bool has_all_points(const struct qf_layout *layout, uint64_t epoch)
{
    struct qf_epoch_note note;
    bool finished = qf_epoch_note_get(&note, layout, epoch);
    g_free(note.console);
    for (size_t i = layout->firsts[epoch]; finished && i < layout->firsts[epoch + 1]; i++) {
        finished = qf_layout_has_point(layout, i);
    }
    return finished;
}

bool qf_epoch_is_finished(const struct qf_layout *layout, uint64_t epoch)
{
    struct qf_population population;
    bool counts = epoch == 0 && qf_epoch_population(&population, layout);
    g_autofree char *requests = counts ? qf_requests_recall(&population) : NULL;
    return (!counts || requests) && has_all_points(layout, epoch);
}

static bool count_requests(const struct qf_layout *layout, uint64_t epoch,
                           const struct qf_qemu *qemu, struct qf_error *error)
{
    struct qf_population population;
    if (epoch > 0 || !qf_epoch_population(&population, layout)) {
        return true;
    }
    population.source.qemu = qemu;
    return qf_requests_measure(&population, error);
}

/* One run of the guest. With no point to take, it ends at the threshold. */
struct warming {
    const struct qf_layout *layout;
    uint64_t epoch;
    GArray *missing; /* of struct qf_listed_point */
    bool keeps_note, must_be_warm, in_spans;
    struct qf_epoch_note note;
    struct qf_fill_rise rise; /* so far; the note gets it at the threshold */
    struct qf_guest guest;
    struct qf_progress progress;
    uint64_t last_round, written, bytes;
};

/*
 * A point that is added later must leave those before it as they are, and may lie anywhere. So it
 * gets no span of its own, but a run that warms continuously.
 */
static bool is_warmed_in_span(const struct qf_layout *layout, const struct qf_place *place)
{
    return layout->job.points.span > 0 && place->index < layout->extent.base_points;
}

static GArray *list_missing(const struct qf_layout *layout, uint64_t epoch, bool in_spans)
{
    GArray *missing = g_array_new(false, false, sizeof(struct qf_listed_point));
    for (size_t i = layout->firsts[epoch]; i < layout->firsts[epoch + 1]; i++) {
        const struct qf_place *place = &layout->places[i];
        struct qf_listed_point point = {place->cycle / layout->job.schedule.round_cycles -
                                            qf_layout_start_round(layout, epoch),
                                        place->index, place->number};
        if (is_warmed_in_span(layout, place) == in_spans && !qf_layout_has_point(layout, i)) {
            g_array_append_val(missing, point);
        }
    }
    return missing;
}

static uint64_t rounds_after_threshold(const struct warming *warming)
{
    const GArray *missing = warming->missing;
    return missing->len == 0
               ? 0
               : g_array_index(missing, struct qf_listed_point, missing->len - 1).round +
                     warming->layout->job.points.window;
}

static bool keep_note(const struct warming *warming, struct qf_error *error)
{
    return !warming->keeps_note ||
           qf_epoch_note_put(&warming->note, warming->layout, warming->epoch, error);
}

/* A first line is kept at once, since the run that finishes the epoch may be a shorter one. */
static bool note_console(struct warming *warming, bool is_last, struct qf_error *error)
{
    if (!is_last && warming->note.console && warming->note.console[0]) {
        return true;
    }
    g_autofree char *line = g_strstrip(qf_log_tail(warming->guest.console, 1));
    if (!line[0]) {
        return true;
    }
    g_free(warming->note.console);
    warming->note.console = g_steal_pointer(&line);
    return keep_note(warming, error);
}

static bool fail_as_cold(uint64_t epoch, struct qf_error *error)
{
    return qf_fail(error, "the L2 of epoch %" PRIu64 " was still filling at the threshold", epoch);
}

/* Progress comes at even steps. When the table is full, every second look gives way. */
static void look_at_fill(struct qf_fill_rise *rise, uint64_t cycle, double fill)
{
    if (rise->count == 0) {
        rise->count = 1; /* the L2 starts empty */
    }
    rise->step_cycles = rise->step_cycles ? rise->step_cycles : cycle;
    if (cycle != rise->count * rise->step_cycles || cycle == 0) {
        return;
    }
    if (rise->count == QF_MAX_FILL_LOOKS) {
        rise->count /= 2;
        rise->step_cycles *= 2;
        for (size_t i = 0; i < rise->count; i++) {
            rise->fills[i] = rise->fills[2 * i];
        }
    }
    rise->fills[rise->count++] = fill;
}

static bool pass_threshold(struct warming *warming, const struct qf_report *report,
                           struct qf_error *error)
{
    warming->note.threshold_cycles = report->round * warming->layout->job.schedule.round_cycles;
    warming->note.warmth = report->warmth;
    warming->note.l2_fill = report->l2_fill;
    warming->note.rise = warming->rise;
    warming->last_round = report->round + rounds_after_threshold(warming);
    return keep_note(warming, error) &&
           (!warming->must_be_warm || report->warmth != QF_WARMTH_RISING ||
            fail_as_cold(warming->epoch, error));
}

static bool take_report(struct warming *warming, const struct qf_report *report,
                        struct qf_error *error)
{
    if (report->kind == QF_REPORT_THRESHOLD) {
        return pass_threshold(warming, report, error);
    }
    if (report->kind == QF_REPORT_POINT) {
        warming->bytes += report->point.bytes;
        warming->written++;
        return note_console(warming, false, error);
    }
    if (report->kind == QF_REPORT_PROGRESS) {
        look_at_fill(&warming->rise, report->round * warming->layout->job.schedule.round_cycles,
                     report->l2_fill);
    }
    double done = warming->last_round ? (double)report->round / (double)warming->last_round : 0;
    if (report->kind == QF_REPORT_PROGRESS && warming->missing->len == 0) {
        qf_progress_update(&warming->progress, done, "L2 %.0f%% full", 100 * report->l2_fill);
    } else if (report->kind == QF_REPORT_PROGRESS) {
        qf_progress_update(&warming->progress, done, "%" PRIu64 " of %u points, L2 %.0f%% full",
                           warming->written, warming->missing->len, 100 * report->l2_fill);
    }
    return true;
}

static bool follow(struct warming *warming, struct qf_error *error)
{
    bool has_points = warming->missing->len > 0;
    struct qf_report report;
    do {
        if (!qf_guest_next_report(&warming->guest, &report, error) ||
            !take_report(warming, &report, error)) {
            return false;
        }
    } while (report.kind != (has_points ? QF_REPORT_DONE : QF_REPORT_THRESHOLD));
    struct qf_quantity time = qf_guest_time(&warming->guest, &report);
    if (has_points) {
        qf_progress_finish(&warming->progress,
                           "%" PRIu64 " points, %.1f MiB, from %s of guest time", warming->written,
                           (double)warming->bytes / (1 << 20), time.text);
    } else {
        qf_progress_finish(&warming->progress, "the L2 is %.0f%% full after %s of guest time",
                           100 * report.l2_fill, time.text);
    }
    return note_console(warming, true, error);
}

static struct qf_launch launch_of(const struct warming *warming, const struct qf_qemu *qemu,
                                  const char *console)
{
    /* The plugin looks for the threshold only if it has a point to take. */
    static const struct qf_listed_point never = {.round = UINT64_MAX / 2};
    const GArray *missing = warming->missing;
    struct qf_launch launch = {.qemu = qemu,
                               .job = warming->layout->job,
                               .console = console,
                               .listed = missing->len ? (void *)missing->data : &never};
    struct qf_point_plan *points = &launch.job.points;
    points->listed = true;
    points->count = MAX(missing->len, 1);
    points->checkpoint = qf_forward_id(warming->layout, warming->epoch);
    points->epoch = warming->epoch;
    points->start_round = qf_layout_start_round(warming->layout, warming->epoch);
    if (!warming->in_spans) {
        points->span = 0;
        points->span_covers_threshold = false;
    }
    return launch;
}

static bool run(struct warming *warming, const char *stage, const struct qf_qemu *qemu,
                struct qf_error *error)
{
    const struct qf_study *study = warming->layout->study;
    g_autofree char *console = warming->epoch == 0
                                   ? g_strdup(study->warm_log)
                                   : qf_study_epoch_path(study, warming->epoch, "warm.log");
    struct qf_launch launch = launch_of(warming, qemu, console);
    const struct qf_point_plan *plan = &launch.job.points;
    struct qf_checkpoint checkpoint;
    bool done = qf_forward_restore(&checkpoint, &launch, warming->layout, warming->epoch, error);
    qf_checkpoint_release(&checkpoint);
    if (done) {
        warming->last_round =
            plan->auto_threshold ? 0 : plan->threshold + rounds_after_threshold(warming);
        qf_progress_start(&warming->progress, stage);
        done = qf_guest_start(&warming->guest, &launch, error) && follow(warming, error);
        qf_guest_stop(&warming->guest);
        close(launch.state);
    }
    g_free(warming->note.console);
    return done;
}

static bool warm_missing(const struct qf_layout *layout, uint64_t epoch, const struct qf_qemu *qemu,
                         bool must_be_warm, bool in_spans, struct qf_error *error)
{
    g_autoptr(GArray) missing = list_missing(layout, epoch, in_spans);
    struct warming warming = {.layout = layout,
                              .epoch = epoch,
                              .missing = missing,
                              .keeps_note = true,
                              .must_be_warm = must_be_warm,
                              .in_spans = in_spans};
    /* With no point to take, the later of the two runs is still made for a note that is lost. */
    bool has_note = qf_epoch_note_get(&warming.note, layout, epoch);
    if (missing->len == 0 && (has_note || in_spans)) {
        g_free(warming.note.console);
        return true;
    }
    return run(&warming, "warm", qemu, error);
}

bool qf_epoch_warm(const struct qf_layout *layout, uint64_t epoch, const struct qf_qemu *qemu,
                   bool must_be_warm, struct qf_error *error)
{
    if (must_be_warm && qf_epoch_warmth(layout, epoch) == QF_WARMTH_RISING) {
        return fail_as_cold(epoch, error);
    }
    return warm_missing(layout, epoch, qemu, must_be_warm, true, error) &&
           warm_missing(layout, epoch, qemu, must_be_warm, false, error) &&
           count_requests(layout, epoch, qemu, error);
}

bool qf_epoch_probe(uint64_t *threshold_cycles, const struct qf_layout *layout,
                    const struct qf_qemu *qemu, struct qf_error *error)
{
    g_autoptr(GArray) none = g_array_new(false, false, sizeof(struct qf_listed_point));
    struct warming warming = {.layout = layout, .missing = none};
    bool done = run(&warming, "threshold", qemu, error);
    *threshold_cycles = warming.note.threshold_cycles;
    return done;
}
