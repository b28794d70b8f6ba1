#include <inttypes.h>
#include <unistd.h>

#include "flexpoint/point-stream.h"
#include "qflex/command.h"
#include "qflex/describe.h"
#include "qflex/progress.h"
#include "qflex/study/folder.h"
#include "timing/chip.h"

/* Reading checks all but the state of predictors and policies, which only they can judge. */
static bool check_loads(const struct qf_point *point, const struct qf_target *target,
                        struct qf_error *error)
{
    struct qf_stream *stream = qf_point_stream_new(point);
    struct qf_chip *chip = qf_chip_new(target, &point->warm, stream, error);
    bool loads = chip != NULL;
    qf_chip_free(chip);
    return qf_point_stream_finish(stream, error) && loads;
}

static bool check_predictors(const struct qf_point *point, const char *path, struct qf_error *error)
{
    bool sound = check_loads(point, &point->target, error);
    for (size_t i = 0; sound && i < point->predictors.count; i++) {
        sound = check_loads(point, &point->predictors.targets[i], error);
    }
    return sound || qf_blame_damage(path, error);
}

static bool verify_point(const char *path, struct qf_error *error)
{
    struct qf_point point;
    bool sound = qf_point_open(&point, path, error) && qf_point_check_events(&point, NULL, error) &&
                 check_predictors(&point, path, error);
    qf_point_release(&point);
    return sound;
}

static bool check_place(const struct qf_library *library, const struct qf_place *place,
                        const struct qf_origin *origin, const char *path, struct qf_error *error)
{
    if (library->version < QF_LIST_VERSION_WITH_PLACES ||
        (qf_id_equal(origin->library, library->id) && origin->index == place->index &&
         origin->epoch == place->epoch)) {
        return true;
    }
    qf_fail(error,
            "%s has index %" PRIu64 " in epoch %" PRIu64 " of library %s, but its list says "
            "index %" PRIu64 " in epoch %" PRIu64 " of library %s",
            path, origin->index, origin->epoch, origin->library.text, place->index, place->epoch,
            library->id.text);
    return qf_blame_damage(library->folder, error);
}

static bool verify_listed_point(const struct qf_library *library, size_t index,
                                struct qf_error *error)
{
    struct qf_point point;
    g_autofree char *path = qf_library_path(library, index);
    bool sound = qf_library_open_point(library, index, &point, error) &&
                 qf_point_check_events(&point, NULL, error) &&
                 check_place(library, &library->places[index], &point.origin, path, error) &&
                 check_predictors(&point, path, error);
    qf_point_release(&point);
    return sound;
}

static bool verify_checkpoint(const char *path, struct qf_error *error)
{
    struct qf_checkpoint checkpoint;
    int state;
    bool sound = qf_checkpoint_read(&checkpoint, &state, path, error);
    if (sound) {
        close(state);
    }
    qf_checkpoint_release(&checkpoint);
    return sound;
}

/* Goes on past a damaged point, so that one run names them all. */
static bool verify_points(const struct qf_library *library, struct qf_error *error)
{
    struct qf_progress progress;
    g_autoptr(GString) findings = g_string_new(NULL);
    size_t damaged = 0;
    qf_progress_start(&progress, "verify");
    for (size_t i = 0; i < library->count; i++) {
        if (!verify_listed_point(library, i, error)) {
            g_string_append_printf(findings, "\n    %s", error->message);
            g_string_truncate(findings, sizeof error->message);
            damaged++;
        }
        qf_progress_update(&progress, (double)(i + 1) / (double)library->count, "%zu of %zu points",
                           i + 1, library->count);
    }
    if (damaged > 1) {
        qf_fail(error, "%zu of the %zu points in %s are damaged:%s", damaged, library->count,
                library->folder, findings->str);
        qf_hint(error,
                "copy them again from a good source, or delete them and run their study again");
    }
    return damaged == 0;
}

static bool verify_checkpoint_if_any(const char *path, struct qf_error *error)
{
    return !g_file_test(path, G_FILE_TEST_EXISTS) || verify_checkpoint(path, error);
}

/* The folder may be a study's, an epoch's, or a library's, which has none. */
static bool verify_checkpoints(const struct qf_study *study, size_t epochs, struct qf_error *error)
{
    g_autofree char *own = g_build_filename(study->folder, QF_EPOCH_CHECKPOINT, NULL);
    bool sound = verify_checkpoint_if_any(study->checkpoint, error) &&
                 verify_checkpoint_if_any(study->tuned_checkpoint, error) &&
                 verify_checkpoint_if_any(own, error);
    for (size_t epoch = 0; sound && epoch < epochs; epoch++) {
        g_autofree char *path = qf_study_epoch_path(study, epoch, QF_EPOCH_CHECKPOINT);
        sound = verify_checkpoint_if_any(path, error);
    }
    return sound;
}

static void warn_of_gaps(const struct qf_library *library)
{
    g_autofree char *gaps = qf_library_gaps_text(library);
    if (gaps) {
        qf_warn("%s has gaps: %s", library->folder, gaps);
    }
}

static bool verify_folder(const char *path, size_t *points, struct qf_error *error)
{
    struct qf_study study;
    struct qf_library library;
    struct qf_recipe recipe = {0};
    g_autofree char *folder = qf_library_await(path);
    int hold = qf_library_hold(folder);
    qf_study_init(&study, path);
    bool sound = qf_library_read(&library, folder, error) &&
                 qf_recipe_of_library(&recipe, &library, NULL, (char *[]){NULL}, error) &&
                 verify_points(&library, error) &&
                 verify_checkpoints(&study, library.epochs, error);
    if (sound) {
        warn_of_gaps(&library);
    }
    *points = library.count;
    qf_unlock(&hold);
    qf_recipe_release(&recipe);
    qf_library_release(&library);
    qf_study_release(&study);
    return sound;
}

static bool verify_path(const char *path, size_t *points, struct qf_error *error)
{
    enum qf_stored_kind kind;
    if (!g_file_test(path, G_FILE_TEST_EXISTS)) {
        int hold = qf_library_hold(path); /* its study may be about to make it */
        qf_unlock(&hold);
    }
    if (!qf_stored_kind_of(path, &kind, error)) {
        return false;
    }
    *points = kind == QF_STORED_POINT;
    return kind == QF_STORED_POINT        ? verify_point(path, error)
           : kind == QF_STORED_CHECKPOINT ? verify_checkpoint(path, error)
                                          : verify_folder(path, points, error);
}

static bool verify(const struct qf_invocation *invocation, struct qf_error *error)
{
    size_t all_points = 0;
    for (char **path = invocation->operands; *path; path++) {
        size_t points;
        if (!verify_path(*path, &points, error)) {
            return false;
        }
        all_points += points;
        if (!invocation->json) {
            qf_progress_clear();
            printf(points > 1 ? "%s: ok, %zu points\n" : "%s: ok\n", *path, points);
        }
    }
    if (invocation->json) {
        json_auto_t *result = json_pack("{s:b, s:I}", "ok", true, "points", (json_int_t)all_points);
        qf_print_description(result, true);
    }
    return true;
}

const struct qf_command qf_command_verify = {
    .name = "verify",
    .operands = "PATH...",
    .summary = "Check points, checkpoints or libraries in full",
    .min_operands = 1,
    .max_operands = UINT_MAX,
    .shared_options = QF_OPTION_JSON,
    .run = verify,
};
