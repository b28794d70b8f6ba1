#include "qflex/study/warm.h"

#include <inttypes.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/progress.h"
#include "sampler/plan.h"

/* A core may retire this many times faster than warming assumed before its window runs out. */
enum { AUTO_WINDOW_FACTOR = 2 };

bool qf_warm_job(struct qf_job *job, const struct qf_recipe *recipe, struct qf_id checkpoint,
                 struct qf_library_size size, const char *folder, struct qf_error *error)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    struct qf_plan plan;
    if (!qf_plan_systematic(
            &plan, qf_recipe_rounds(recipe, qf_recipe_cycles(recipe, sampling->population)),
            size.points, sampling->seed, error)) {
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
    points->window = qf_recipe_rounds(recipe, size.window_cycles);
    points->checkpoint = checkpoint;

    g_autofree char *target = qf_target_warmed_keys(&recipe->target);
    g_autofree char *predictors = g_strjoinv("\n", sampling->predictors);
    g_autofree char *pace = qf_recipe_pace_text(recipe);
    g_autofree char *inputs =
        g_strdup_printf("%s %d %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 "\n%s%s%s",
                        checkpoint.text, points->auto_threshold, points->threshold, points->offset,
                        points->interval, points->count, points->window, target, predictors, pace);
    points->library = qf_id_of(inputs, strlen(inputs));
    return g_strlcpy(points->folder, folder, sizeof points->folder) < sizeof points->folder ||
           qf_reject(error, "the path of the library is too long");
}

struct qf_library_size qf_warm_first_size(const struct qf_study *study,
                                          const struct qf_recipe *recipe, struct qf_id checkpoint)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    bool auto_window = sampling->window.kind == QF_SPAN_AUTO;
    struct qf_library_size own = {
        sampling->initial_size,
        auto_window ? AUTO_WINDOW_FACTOR * (sampling->detailed_warming + sampling->unit)
                    : qf_target_cycles(&recipe->target, sampling->window)};
    struct qf_library library;
    struct qf_error ignored; /* qf_warm meets the same error, and reports it */
    if (qf_library_read(&library, study->library, &ignored)) {
        /* A longer window gives the same samples, but more points do not. */
        struct qf_library_size had = {
            qf_recipe_is_stored_as(recipe, library.recipe) ? library.count : own.points,
            auto_window ? MAX(library.window_cycles, own.window_cycles) : own.window_cycles};
        struct qf_job job;
        if (qf_warm_job(&job, recipe, checkpoint, had, study->library, &ignored) &&
            qf_id_equal(job.points.library, library.id)) {
            own = had;
        }
    }
    qf_library_release(&library);
    return own;
}

/* Takes the plugin's reports into `library` until it is done. */
static bool follow(struct qf_guest *guest, struct qf_library *library, struct qf_error *error)
{
    const struct qf_point_plan *plan = &guest->launch->job.points;
    uint64_t round_cycles = guest->launch->job.schedule.round_cycles;
    uint64_t span = qf_point_plan_rounds(plan);
    uint64_t last_round = plan->auto_threshold ? 0 : plan->threshold + span, written = 0, bytes = 0;
    struct qf_progress progress;
    struct qf_report report;
    qf_progress_start(&progress, "warm");
    while (qf_guest_next_report(guest, &report, error)) {
        if (report.kind == QF_REPORT_THRESHOLD) {
            library->threshold_cycles = report.round * round_cycles;
            last_round = report.round + span;
        } else if (report.kind == QF_REPORT_POINT) {
            library->checksums[report.point.index] = report.point.checksum;
            library->l2_fill[report.point.index] = report.l2_fill;
            bytes += report.point.bytes;
            written++;
        } else if (report.kind == QF_REPORT_DONE) {
            library->console = g_strstrip(qf_log_tail(guest->console, 1));
            qf_progress_finish(&progress, "%" PRIu64 " points, %.1f MiB, from %s of guest time",
                               written, (double)bytes / (1 << 20),
                               qf_guest_time(guest, &report).text);
            return true;
        } else if (report.kind == QF_REPORT_PROGRESS) {
            qf_progress_update(&progress,
                               last_round ? (double)report.round / (double)last_round : 0,
                               "%" PRIu64 " of %" PRIu64 " points, L2 %.0f%% full", written,
                               plan->count, 100 * report.l2_fill);
        }
    }
    return false;
}

static bool write_points(struct qf_library *library, const struct qf_study *study,
                         struct qf_launch *launch, struct qf_error *error)
{
    const struct qf_point_plan *plan = &launch->job.points;
    uint64_t round_cycles = launch->job.schedule.round_cycles;
    qf_library_release(library);
    *library = (struct qf_library){.folder = g_strdup(study->library),
                                   .id = plan->library,
                                   .checkpoint = plan->checkpoint,
                                   .interval_cycles = plan->interval * round_cycles,
                                   .window_cycles = plan->window * round_cycles,
                                   .count = plan->count,
                                   .checksums = g_new0(uint64_t, plan->count),
                                   .l2_fill = g_new0(double, plan->count)};
    struct qf_checkpoint checkpoint;
    bool done = qf_checkpoint_read(&checkpoint, &launch->state, study->checkpoint, error);
    qf_checkpoint_release(&checkpoint);
    if (!done) {
        return false;
    }
    done = qf_study_remove_results(study, error) && qf_folder_make(study->library, error) &&
           qf_remove_matching(study->library, QF_LIBRARY_LIST "*", error) &&
           qf_remove_matching(study->library, "??????.flex*", error);
    if (done) {
        struct qf_guest guest;
        done = qf_guest_start(&guest, launch, error) && follow(&guest, library, error);
        qf_guest_stop(&guest);
    }
    close(launch->state);
    return done;
}

/* Reads the study's library if it has one, and says whether that is the library `id`. */
static bool find_library(struct qf_library *library, const struct qf_study *study, struct qf_id id,
                         bool *found, struct qf_error *error)
{
    g_autofree char *list = g_build_filename(study->library, QF_LIBRARY_LIST, NULL);
    *found = false;
    if (!g_file_test(list, G_FILE_TEST_EXISTS)) {
        return true;
    }
    if (!qf_library_read(library, study->library, error)) {
        return false;
    }
    if (!qf_id_equal(library->id, id)) {
        qf_say("warm: %s is of another checkpoint, target or plan; replacing it", study->library);
        return true;
    }
    for (size_t i = 0; i < library->count; i++) {
        g_autofree char *path = qf_library_point_path(study->library, i);
        if (!g_file_test(path, G_FILE_TEST_EXISTS)) {
            qf_say("warm: %s is missing; warming again", path);
            return true;
        }
        if (!qf_library_check_point(library, i, error)) {
            return false;
        }
    }
    qf_say("warm: keeping the %zu points in %s", library->count, study->library);
    *found = true;
    return true;
}

bool qf_warm(struct qf_library *library, const struct qf_study *study,
             const struct qf_recipe *recipe, const struct qf_qemu *qemu, struct qf_id checkpoint,
             struct qf_library_size size, struct qf_error *error)
{
    *library = (struct qf_library){0};
    struct qf_launch launch = {.qemu = qemu, .console = study->warm_log};
    bool found;
    if (!qf_warm_job(&launch.job, recipe, checkpoint, size, study->library, error) ||
        !find_library(library, study, launch.job.points.library, &found, error) ||
        (!found && !write_points(library, study, &launch, error))) {
        return false;
    }
    /* Keys that only timing reads may have changed, and the list holds their defaults. */
    g_free(library->workload);
    g_free(library->recipe);
    library->workload = g_strdup(recipe->workload_name);
    library->recipe = qf_recipe_text(recipe);
    g_strfreev(library->predictor_parts);
    library->predictor_parts = qf_predictor_list_parts(&recipe->predictors, &recipe->target);
    library->version = qf_library_format.version;
    return qf_library_write(library, error);
}
