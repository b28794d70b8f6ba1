#include "qflex/consolidate/census-runs.h"

#include <inttypes.h>

#include "qflex/qemu/guest.h"
#include "qflex/restore/ancestry.h"

/*
 * A run repeats only for the same checkpoint and the same gaps in warming. So there is one for each
 * epoch's points that had spans, and one for its others.
 */
struct run {
    uint64_t epoch;
    bool in_spans;
    size_t last_point; /* one that leads to the checkpoint, even if the run has none */
    GArray *origins;   /* of its points, in order */
    uint64_t cycles;
};

struct survey {
    struct qf_census *census;
    const struct qf_library *library;
    struct qf_progress *progress;
    struct qf_qemu qemu;
    GArray *runs;
    uint64_t cycles, finished_cycles; /* of all runs */
};

static struct run *run_at(const struct survey *survey, size_t i)
{
    return &g_array_index(survey->runs, struct run, i);
}

static struct run *run_for(struct survey *survey, size_t point, bool in_spans)
{
    uint64_t epoch = survey->library->places[point].epoch;
    for (size_t i = survey->runs->len; i-- > 0;) {
        if (run_at(survey, i)->epoch == epoch && run_at(survey, i)->in_spans == in_spans) {
            return run_at(survey, i);
        }
    }
    struct run run = {epoch, in_spans, point, g_array_new(false, false, sizeof(struct qf_origin)),
                      0};
    g_array_append_val(survey->runs, run);
    return run_at(survey, survey->runs->len - 1);
}

static bool plan_runs(struct survey *survey, uint64_t extra_cycles, struct qf_error *error)
{
    const struct qf_library *library = survey->library;
    uint64_t start = 0, end = 0; /* from the library's checkpoint */
    for (size_t i = 0; i < library->count; i++) {
        g_autofree char *path = qf_library_path(library, i);
        struct qf_origin origin;
        uint64_t checksum;
        if (!qf_library_check_point(library, i, error) ||
            !qf_point_read_origin(&origin, &checksum, path, error)) {
            return false;
        }
        struct run *run = run_for(
            survey, i, library->span_cycles > 0 && library->places[i].index < library->base_count);
        g_array_append_val(run->origins, origin);
        run->last_point = i;
        run->cycles = origin.cycle + library->window_cycles;
        start = i == 0 ? origin.start_cycle : start;
        end = origin.start_cycle + run->cycles;
    }
    if (extra_cycles > 0 && library->count > 0) {
        run_for(survey, 0, false)->cycles = end - start + extra_cycles;
    }
    for (size_t i = 0; i < survey->runs->len; i++) {
        survey->cycles += run_at(survey, i)->cycles;
    }
    return true;
}

/* Release `ancestry` whether or not this succeeds. */
static bool find_ancestry(struct qf_ancestry *ancestry, const struct qf_library *library,
                          const struct run *run, struct qf_error *error)
{
    g_autofree char *point = qf_library_path(library, run->last_point);
    if (qf_ancestry_find(ancestry, point, NULL, error)) {
        return true;
    }
    if (error->status == QF_BAD_INPUT) {
        qf_error_add_context(error, "sharing pages needs the guest of %s", library->folder);
        qf_hint(error, "points hold no memory, so name the study that warmed the library, with its "
                       "checkpoints in place; or set target.hypervisor.page_sharing=false");
    }
    return false;
}

/* So that a missing checkpoint is refused at once, and not after the epochs before it have run. */
static bool check_checkpoints(const struct survey *survey, struct qf_error *error)
{
    bool found = true;
    for (size_t i = 0; found && i < survey->runs->len; i++) {
        struct qf_ancestry ancestry;
        found = find_ancestry(&ancestry, survey->library, run_at(survey, i), error);
        qf_ancestry_release(&ancestry);
    }
    return found;
}

static bool check_arrival(const struct survey *survey, const struct run *run,
                          const struct qf_guest *guest, const struct qf_report *report,
                          struct qf_error *error)
{
    const struct qf_origin *origin =
        &g_array_index(run->origins, struct qf_origin, report->point.index);
    for (unsigned core = 0; core < guest->launch->job.schedule.machine.cores; core++) {
        if (report->core_instructions[core] != origin->instructions[core]) {
            qf_fail(error,
                    "the guest of %s did not run as it did in warming: by cycle %" PRIu64
                    " of epoch %" PRIu64 ", core %u ran %" PRIu64
                    " instructions, but the point there records %" PRIu64,
                    survey->library->folder, origin->cycle, run->epoch, core,
                    report->core_instructions[core], origin->instructions[core]);
            return qf_hint(error, "use the qflex and the QEMU that warmed it, or warm it again");
        }
    }
    return true;
}

/* A page that holds one thing in this run and another in that is not constant either. */
static bool add_run(struct qf_census *census, struct qf_census *run, struct qf_error *error)
{
    if (census->pages == 0) {
        *census = *run;
        *run = (struct qf_census){0};
        return true;
    }
    if (census->pages != run->pages) {
        return qf_fail(error,
                       "the checkpoints of a library's epochs differ in their memory's size");
    }
    for (size_t page = 0; page < census->pages; page++) {
        census->flags[page] |= run->flags[page];
        if (census->contents[page] != run->contents[page]) {
            census->flags[page] |= QF_CENSUS_CHANGED;
        }
    }
    return true;
}

static bool receive(struct qf_census *census, struct qf_guest *guest, uint64_t payload_bytes,
                    struct qf_error *error)
{
    size_t pages = payload_bytes / (sizeof(uint64_t) + 1);
    struct qf_census run = {pages, g_new(uint64_t, pages), g_new(uint8_t, pages)};
    bool done = qf_guest_receive(guest, run.contents, pages * sizeof(uint64_t), error) &&
                qf_guest_receive(guest, run.flags, pages, error) && add_run(census, &run, error);
    qf_census_release(&run);
    return done;
}

static bool follow(const struct survey *survey, const struct run *run, struct qf_guest *guest,
                   struct qf_error *error)
{
    struct qf_report report;
    while (qf_guest_next_report(guest, &report, error)) {
        if (report.kind == QF_REPORT_CENSUS) {
            return receive(survey->census, guest, report.payload_bytes, error);
        }
        if (report.kind == QF_REPORT_POINT && !check_arrival(survey, run, guest, &report, error)) {
            return false;
        }
        uint64_t cycles =
            survey->finished_cycles + report.round * guest->launch->job.schedule.round_cycles;
        qf_progress_update(survey->progress, (double)cycles / (double)survey->cycles,
                           "%s, %s of guest time", survey->library->workload,
                           qf_guest_time(guest, &report).text);
    }
    return false;
}

static bool repeat(const struct survey *survey, const struct run *run,
                   const struct qf_ancestry *ancestry, struct qf_error *error)
{
    g_autoptr(GArray) listed = g_array_new(false, false, sizeof(struct qf_listed_point));
    for (size_t i = 0; i < run->origins->len; i++) {
        struct qf_listed_point point = {g_array_index(run->origins, struct qf_origin, i).round, i,
                                        i};
        g_array_append_val(listed, point);
    }
    struct qf_launch launch = {
        .qemu = &survey->qemu,
        .job = {.mode = QF_JOB_CENSUS,
                .schedule = qf_ancestry_schedule(ancestry),
                .target = ancestry->recipe.target,
                .points = run->in_spans ? ancestry->plan : (struct qf_point_plan){0},
                .last_round = qf_recipe_rounds(&ancestry->recipe, run->cycles)},
        .state = ancestry->state,
        .listed = (void *)listed->data};
    launch.job.points.listed = true;
    launch.job.points.count = listed->len;
    struct qf_guest guest;
    bool done = qf_guest_start(&guest, &launch, error) && follow(survey, run, &guest, error);
    qf_guest_stop(&guest);
    const char *version = ancestry->checkpoint.qemu_version;
    if (!done && strcmp(version, survey->qemu.version) != 0) {
        qf_hint(error, "%s is of QEMU %s, but this is QEMU %s; name the former in QFLEX_QEMU",
                ancestry->checkpoint_path, version, survey->qemu.version);
    }
    return done;
}

bool qf_census_run(struct qf_census *census, const struct qf_library *library,
                   uint64_t extra_cycles, struct qf_progress *progress, struct qf_error *error)
{
    g_autoptr(GArray) runs = g_array_new(false, false, sizeof(struct run));
    struct survey survey = {
        .census = census, .library = library, .progress = progress, .runs = runs};
    bool done = plan_runs(&survey, extra_cycles, error) && check_checkpoints(&survey, error) &&
                qf_qemu_find(&survey.qemu, error);
    for (size_t i = 0; i < runs->len; i++) {
        const struct run *run = run_at(&survey, i);
        struct qf_ancestry ancestry = {.state = -1};
        done = done && find_ancestry(&ancestry, library, run, error) &&
               repeat(&survey, run, &ancestry, error);
        survey.finished_cycles += run->cycles;
        qf_ancestry_release(&ancestry);
        g_array_unref(run->origins);
    }
    qf_qemu_release(&survey.qemu);
    return done;
}

void qf_census_release(struct qf_census *census)
{
    g_free(census->contents);
    g_free(census->flags);
}
