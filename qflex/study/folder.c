#include "qflex/study/folder.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/progress.h"
#include "qflex/report/files.h"

#define PARTIAL_FILES "*.partial-??????"

enum { MAX_RECIPE_BYTES = 16 << 20 };

void qf_study_init(struct qf_study *study, const char *folder)
{
    *study =
        (struct qf_study){.folder = g_strdup(folder),
                          .recipe = g_build_filename(folder, "recipe.yaml", NULL),
                          .checkpoint = g_build_filename(folder, "ready.checkpoint", NULL),
                          .library = g_build_filename(folder, "library", NULL),
                          .units = g_build_filename(folder, "units", NULL),
                          .samples = g_build_filename(folder, "samples.csv", NULL),
                          .results = g_build_filename(folder, "results.json", NULL),
                          .boot_log = g_build_filename(folder, "boot.log", NULL),
                          .warm_log = g_build_filename(folder, "warm.log", NULL),
                          .lock = -1,
                          .tuned_checkpoint = g_build_filename(folder, "tuned.checkpoint", NULL)};
}

void qf_study_release(struct qf_study *study)
{
    char *paths[] = {study->folder,   study->recipe,          study->checkpoint, study->library,
                     study->units,    study->samples,         study->results,    study->boot_log,
                     study->warm_log, study->tuned_checkpoint};
    for (size_t i = 0; i < G_N_ELEMENTS(paths); i++) {
        g_free(paths[i]);
    }
    if (study->lock >= 0) {
        close(study->lock);
    }
}

static char *resolved_recipe_in(const struct qf_study *study)
{
    struct qf_error ignored;
    g_autoptr(GBytes) bytes = qf_file_read(study->recipe, MAX_RECIPE_BYTES, &ignored);
    const char *text = bytes ? g_bytes_get_data(bytes, NULL) : NULL;
    return text && g_str_has_prefix(text, QF_RESOLVED_RECIPE_MARK) ? g_strdup(text) : NULL;
}

bool qf_is_same_folder(const char *a, const char *b)
{
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

const char *qf_study_start(const struct qf_study *study, const struct qf_recipe *recipe)
{
    return recipe->load.goal == QF_GOAL_NONE ? study->checkpoint : study->tuned_checkpoint;
}

char *qf_study_path(const struct qf_study *study, const char *name)
{
    return g_build_filename(study->folder, name, NULL);
}

static bool check_nothing_is_lost(const struct qf_study *study, const char *library,
                                  struct qf_error *error)
{
    if (library && g_file_test(study->library, G_FILE_TEST_EXISTS) &&
        !qf_is_same_folder(library, study->library)) {
        qf_reject(error, "%s has a library of its own, which would not match the results of %s",
                  study->folder, library);
        return qf_hint(error, "give -o a new folder");
    }
    enum { ONLY_FOR_WARMING = 9 };
    static const char *const ours[] = {"recipe.yaml",
                                       "samples.csv",
                                       "results.json",
                                       "boot.log",
                                       "warm.log",
                                       "pilot.log",
                                       "calibrate.log",
                                       "jobs",
                                       QF_STUDY_TUNING,
                                       QF_STUDY_LATENCIES,
                                       QF_STUDY_SERVICE_TIMES,
                                       QF_STUDY_DECISIONS,
                                       QF_STUDY_CALIBRATION,
                                       QF_STUDY_CURVE,
                                       (QF_STUDY_REFERENCE "/results.json"),
                                       (QF_STUDY_CLOSED_REFERENCE "/results.json"),
                                       (QF_STUDY_FIXED_WORK "/results.json"),
                                       "library",
                                       "ready.checkpoint",
                                       "tuned.checkpoint",
                                       "tune.log",
                                       "requests.log",
                                       QF_STUDY_EPOCHS,
                                       QF_STUDY_SPARE,
                                       QF_STUDY_REFERENCE,
                                       QF_STUDY_CLOSED_REFERENCE};
    size_t written = G_N_ELEMENTS(ours) - (library ? ONLY_FOR_WARMING : 0);
    for (size_t i = 0; i < written; i++) {
        g_autofree char *path = qf_study_path(study, ours[i]);
        if (!g_file_test(path, G_FILE_TEST_EXISTS)) {
            continue;
        }
        /* Read only now: another qflex may be starting here, and writes the recipe first. */
        g_autofree char *resolved = resolved_recipe_in(study);
        if (resolved) {
            return true;
        }
        qf_reject(error, "%s is not a study's folder, and %s would be overwritten", study->folder,
                  path);
        return qf_hint(error, "give -o a new folder");
    }
    return true;
}

/* The releases that had other defaults, because they lacked a key. */
struct era {
    const char *lacked_line, *mark, *defaults;
};

static const struct era no_pilot = {"\nsampling.ipc_room:", "older-defaults.yaml",
                                    QF_OLDER_DEFAULTS};
static const struct era one_engine = {"\ntarget.core.engine:", "older-engine.yaml",
                                      QF_STEPPED_DEFAULTS};

static bool was_begun_in(const struct qf_study *study, const struct era *era)
{
    /* In this order, since the mark is written before the recipe is replaced. */
    g_autofree char *resolved = resolved_recipe_in(study);
    g_autofree char *mark = qf_study_path(study, era->mark);
    return (resolved && !strstr(resolved, era->lacked_line)) ||
           g_file_test(mark, G_FILE_TEST_EXISTS);
}

bool qf_study_is_older(const struct qf_study *study)
{
    return was_begun_in(study, &no_pilot);
}

bool qf_study_predates_engines(const struct qf_study *study)
{
    return was_begun_in(study, &one_engine);
}

static bool mark_if_older(const struct qf_study *study, struct qf_error *error)
{
    const struct era *era = qf_study_is_older(study) ? &no_pilot : &one_engine;
    g_autofree char *mark = qf_study_path(study, era->mark);
    g_autofree char *text = g_strdup_printf(
        "# An earlier release began this study, so its defaults hold here.\n%s\n", era->defaults);
    return !was_begun_in(study, era) || g_file_test(mark, G_FILE_TEST_EXISTS) ||
           qf_file_write(mark, text, strlen(text), error);
}

static bool begin(const struct qf_study *study, const struct qf_recipe *recipe,
                  struct qf_error *error)
{
    return qf_remove_matching(study->folder, PARTIAL_FILES, error) && mark_if_older(study, error) &&
           qf_study_set_recipe(study, recipe, error);
}

bool qf_study_take(struct qf_study *study, const struct qf_recipe *recipe, const char *library,
                   struct qf_error *error)
{
    return check_nothing_is_lost(study, library, error) && qf_folder_make(study->folder, error) &&
           qf_lock_study(&study->lock, study->folder, error) && begin(study, recipe, error);
}

bool qf_study_take_in_crew(struct qf_study *study, const struct qf_recipe *recipe,
                           struct qf_crew *crew, struct qf_error *error)
{
    return check_nothing_is_lost(study, NULL, error) && qf_folder_make(study->folder, error) &&
           qf_crew_enter(crew, &study->lock, study->folder, error) &&
           (crew->joined || begin(study, recipe, error));
}

bool qf_study_remove_partials(const struct qf_study *study, struct qf_error *error)
{
    static const char *const folders[] = {"library",
                                          "units",
                                          QF_STUDY_FIXED_WORK,
                                          QF_STUDY_DECISIONS,
                                          QF_STUDY_REFERENCE,
                                          (QF_STUDY_REFERENCE "/" QF_STUDY_DECISIONS),
                                          QF_STUDY_CLOSED_REFERENCE,
                                          (QF_STUDY_CLOSED_REFERENCE "/" QF_STUDY_DECISIONS)};
    g_autofree char *epochs = qf_study_path(study, QF_STUDY_EPOCHS);
    g_autoptr(GDir) entries = g_dir_open(epochs, 0, NULL);
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        g_autofree char *epoch = g_build_filename(epochs, name, NULL);
        g_autofree char *library = g_build_filename(epoch, "library", NULL);
        if (!qf_remove_matching(epoch, PARTIAL_FILES, error) ||
            !qf_remove_matching(library, PARTIAL_FILES, error)) {
            return false;
        }
    }
    for (size_t i = 0; i < G_N_ELEMENTS(folders); i++) {
        g_autofree char *folder = qf_study_path(study, folders[i]);
        if (!qf_remove_matching(folder, PARTIAL_FILES, error)) {
            return false;
        }
    }
    return true;
}

/* The study still has the work behind these, should their recipe come back. */
bool qf_study_remove_findings(const struct qf_study *study, struct qf_error *error)
{
    static const char *const names[] = {QF_STUDY_TUNING,
                                        QF_STUDY_CALIBRATION,
                                        QF_STUDY_CURVE,
                                        (QF_STUDY_REFERENCE "/results.json"),
                                        (QF_STUDY_CLOSED_REFERENCE "/results.json"),
                                        (QF_STUDY_FIXED_WORK "/results.json")};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autofree char *path = qf_study_path(study, names[i]);
        if (!qf_path_remove(path, error)) {
            return false;
        }
    }
    return qf_study_remove_results(study, error);
}

bool qf_study_set_recipe(const struct qf_study *study, const struct qf_recipe *recipe,
                         struct qf_error *error)
{
    g_autofree char *old = resolved_recipe_in(study);
    g_autofree char *new = qf_recipe_text(recipe);
    bool same = old && qf_recipe_is_stored_as(recipe, old);
    if (!same && g_file_test(study->results, G_FILE_TEST_EXISTS)) {
        qf_say("%s has the results of another recipe; replacing them", study->folder);
    }
    return (same || qf_study_remove_findings(study, error)) &&
           (g_strcmp0(old, new) == 0 || qf_file_write(study->recipe, new, strlen(new), error));
}

bool qf_study_remove_results(const struct qf_study *study, struct qf_error *error)
{
    g_autofree char *latencies = qf_study_path(study, QF_STUDY_LATENCIES);
    g_autofree char *service_times = qf_study_path(study, QF_STUDY_SERVICE_TIMES);
    return qf_report_remove(study->folder, error) && qf_path_remove(study->results, error) &&
           qf_path_remove(study->samples, error) && qf_path_remove(latencies, error) &&
           qf_path_remove(service_times, error);
}

char *qf_study_epoch_path(const struct qf_study *study, uint64_t epoch, const char *name)
{
    return g_strdup_printf("%s/" QF_STUDY_EPOCHS "/%" G_GUINT64_FORMAT "/%s", study->folder, epoch,
                           name);
}

char *qf_study_folder_of(const char *library)
{
    g_autofree char *path = realpath(library, NULL);
    g_autofree char *unmade = g_canonicalize_filename(library, NULL);
    g_autofree char *parent = g_path_get_dirname(path ? path : unmade);
    g_autofree char *grandparent = g_path_get_dirname(parent);
    g_autofree char *recipe = g_build_filename(parent, "recipe.yaml", NULL);
    return g_str_has_suffix(grandparent, "/" QF_STUDY_EPOCHS) &&
                   !g_file_test(recipe, G_FILE_TEST_EXISTS)
               ? g_path_get_dirname(grandparent)
               : g_steal_pointer(&parent);
}

int qf_library_hold(const char *library)
{
    g_autofree char *folder = qf_study_folder_of(library);
    return qf_lock_for_reading(folder, library);
}

bool qf_remove_matching(const char *folder, const char *pattern, struct qf_error *error)
{
    g_autoptr(GDir) entries = g_dir_open(folder, 0, NULL);
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);
        if (g_pattern_match_simple(pattern, name) && unlink(path) != 0) {
            return qf_fail(error, "cannot remove %s: %s", path, strerror(errno));
        }
    }
    return true;
}

char *qf_library_folder_of(const char *path)
{
    g_autofree char *inner = g_build_filename(path, "library", NULL);
    return g_strdup(g_file_test(inner, G_FILE_TEST_IS_DIR) ? inner : path);
}

char *qf_library_await(const char *path)
{
    g_autofree char *folder = qf_library_folder_of(path);
    int lock = strcmp(folder, path) == 0 ? qf_lock_for_reading(path, path) : -1;
    qf_unlock(&lock);
    return qf_library_folder_of(path);
}
