#include "qflex/restore/ancestry.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "qflex/describe.h"
#include "qflex/study/folder.h"

enum { MAX_DEPTH = 4 }; /* of DIR/epochs/K/library/N.flex */

#define STUDY_HINT "give the folder of the study that warmed the point, as --study DIR"

static bool read_origin(struct qf_origin *origin, const char *point, struct qf_error *error)
{
    enum qf_stored_kind kind = QF_STORED_LIBRARY;
    if (!g_file_test(point, G_FILE_TEST_IS_DIR) && !qf_stored_kind_of(point, &kind, error)) {
        return false;
    }
    if (kind != QF_STORED_POINT) {
        qf_reject(error, "%s is not a point", point);
        return qf_hint(error, "name one file of a library, such as DIR/library/000000.flex");
    }
    uint64_t checksum;
    return qf_point_read_origin(origin, &checksum, point, error);
}

/* The point's path as it was given and with its links followed: either may lead into the study. */
static char **spellings_of(const char *point)
{
    char real[PATH_MAX];
    g_autofree char *given = g_canonicalize_filename(point, NULL);
    return g_strdupv((char *[]){given, realpath(point, real), NULL});
}

static bool is_study(const char *folder)
{
    struct qf_study study;
    qf_study_init(&study, folder);
    bool found = g_file_test(study.checkpoint, G_FILE_TEST_EXISTS) ||
                 (g_file_test(study.recipe, G_FILE_TEST_EXISTS) &&
                  g_file_test(study.library, G_FILE_TEST_IS_DIR));
    qf_study_release(&study);
    return found;
}

/* The nearest first. */
static GPtrArray *studies_around(char **spellings)
{
    GPtrArray *studies = g_ptr_array_new_with_free_func(g_free);
    for (; *spellings; spellings++) {
        g_autofree char *folder = g_strdup(*spellings);
        for (unsigned depth = 0; depth < MAX_DEPTH; depth++) {
            g_autofree char *child = folder;
            folder = g_path_get_dirname(child);
            if (is_study(folder) &&
                !g_ptr_array_find_with_equal_func(studies, folder, g_str_equal, NULL)) {
                g_ptr_array_add(studies, g_strdup(folder));
            }
        }
    }
    return studies;
}

/* The tuned one, unless there is none or the ready one is that which is wanted. */
static const char *first_checkpoint(const struct qf_study *study, struct qf_id wanted)
{
    struct qf_checkpoint ready = {0};
    struct qf_error ignored;
    bool is_ready = !g_file_test(study->tuned_checkpoint, G_FILE_TEST_EXISTS) ||
                    (qf_checkpoint_read_description(&ready, study->checkpoint, &ignored) &&
                     qf_id_equal(ready.id, wanted));
    qf_checkpoint_release(&ready);
    return is_ready ? study->checkpoint : study->tuned_checkpoint;
}

static bool read_checkpoint(struct qf_ancestry *ancestry, const struct qf_study *study,
                            struct qf_error *error)
{
    const struct qf_origin *origin = &ancestry->origin;
    char *path = origin->epoch == 0
                     ? g_strdup(first_checkpoint(study, origin->checkpoint))
                     : qf_study_epoch_path(study, origin->epoch, QF_EPOCH_CHECKPOINT);
    ancestry->checkpoint_path = path;
    if (!g_file_test(path, G_FILE_TEST_EXISTS)) {
        qf_reject(error, "the point descends from the checkpoint %s, but there is no %s",
                  origin->checkpoint.text, path);
        return qf_hint(error, STUDY_HINT ", or put its checkpoint back");
    }
    if (!qf_checkpoint_read(&ancestry->checkpoint, &ancestry->state, path, error)) {
        return false;
    }
    if (!qf_id_equal(ancestry->checkpoint.id, origin->checkpoint)) {
        qf_reject(error, "the point descends from the checkpoint %s, but %s is another, %s",
                  origin->checkpoint.text, path, ancestry->checkpoint.id.text);
        return qf_hint(
            error, STUDY_HINT
            ", or put its checkpoint back, as running the study with its earlier recipe does");
    }
    return true;
}

static struct qf_point_plan plan_of_spans(const struct qf_origin *origin,
                                          const struct qf_library *library, uint64_t round_cycles)
{
    if (origin->span_cycles == 0 || library->span_cycles == 0) {
        return (struct qf_point_plan){0};
    }
    return (struct qf_point_plan){.threshold = library->threshold_cycles / round_cycles,
                                  .offset = (origin->cycle - library->threshold_cycles) %
                                            library->interval_cycles / round_cycles,
                                  .interval = library->interval_cycles / round_cycles,
                                  .window = library->window_cycles / round_cycles,
                                  .span = library->span_cycles / round_cycles};
}

/* Leaves `found` false if the folder has no list, or that of another library. */
static bool read_recipe_in(struct qf_ancestry *ancestry, const char *folder, bool *found,
                           struct qf_error *error)
{
    g_autofree char *list = g_build_filename(folder, QF_LIBRARY_LIST, NULL);
    if (!g_file_test(list, G_FILE_TEST_EXISTS)) {
        return true;
    }
    struct qf_library library;
    bool read = qf_library_read(&library, folder, error);
    *found = read && qf_id_equal(library.id, ancestry->origin.library);
    if (*found) {
        read = qf_recipe_of_library(&ancestry->recipe, &library, NULL, (char *[]){NULL}, error);
    }
    if (*found && read) {
        ancestry->plan =
            plan_of_spans(&ancestry->origin, &library, ancestry->recipe.sampling.round);
    }
    qf_library_release(&library);
    return read;
}

static bool read_recipe(struct qf_ancestry *ancestry, char **spellings,
                        const struct qf_study *study, struct qf_error *error)
{
    bool found = false;
    for (; *spellings && !found; spellings++) {
        g_autofree char *beside = g_path_get_dirname(*spellings);
        if (!read_recipe_in(ancestry, beside, &found, error)) {
            return false;
        }
    }
    if (!found && !read_recipe_in(ancestry, study->library, &found, error)) {
        return false;
    }
    if (!found) {
        qf_reject(error,
                  "the point is of the library %s, whose " QF_LIBRARY_LIST
                  " is neither beside it nor in %s",
                  ancestry->origin.library.text, study->library);
        return qf_hint(error, "only that list says how the guest ran; put it beside the point, or "
                              "let the study finish warming");
    }
    return true;
}

/* Ids say that the three belong together, but a file from elsewhere may say anything. */
static bool check_fit(const struct qf_ancestry *ancestry, struct qf_error *error)
{
    const struct qf_machine *saved = &ancestry->checkpoint.machine;
    struct qf_machine listed = qf_recipe_schedule(&ancestry->recipe).machine;
    if (saved->cores != listed.cores || saved->client_cores != listed.client_cores) {
        qf_fail(error,
                "it has %u cores and %u for the client, but the point's library has %u and %u",
                saved->cores, saved->client_cores, listed.cores, listed.client_cores);
        return qf_blame_damage(ancestry->checkpoint_path, error);
    }
    return true;
}

static bool read_study(struct qf_ancestry *ancestry, char **spellings, const char *folder,
                       struct qf_error *error)
{
    struct qf_study study;
    qf_study_init(&study, folder);
    int hold = qf_library_hold(study.library);
    bool read = read_checkpoint(ancestry, &study, error) &&
                read_recipe(ancestry, spellings, &study, error) && check_fit(ancestry, error);
    if (hold >= 0) {
        close(hold);
    }
    qf_study_release(&study);
    if (!read) {
        qf_ancestry_release(ancestry);
    }
    return read;
}

bool qf_ancestry_find(struct qf_ancestry *ancestry, const char *point, const char *study,
                      struct qf_error *error)
{
    *ancestry = (struct qf_ancestry){.state = -1};
    if (!read_origin(&ancestry->origin, point, error)) {
        return false;
    }
    g_auto(GStrv) spellings = spellings_of(point);
    if (study && !g_file_test(study, G_FILE_TEST_IS_DIR)) {
        qf_reject(error, "--study: there is no folder %s", study);
        return qf_hint(error, STUDY_HINT);
    }
    if (study) {
        return read_study(ancestry, spellings, study, error);
    }
    qf_reject(error, "%s does not lie in a study, and needs the checkpoint %s", point,
              ancestry->origin.checkpoint.text);
    qf_hint(error, STUDY_HINT);
    g_autoptr(GPtrArray) studies = studies_around(spellings);
    for (unsigned i = 0; i < studies->len; i++) {
        struct qf_error further; /* what the nearest study lacks says most */
        if (read_study(ancestry, spellings, studies->pdata[i], i == 0 ? error : &further)) {
            return true;
        }
    }
    return false;
}

void qf_ancestry_release(struct qf_ancestry *ancestry)
{
    qf_recipe_release(&ancestry->recipe);
    qf_checkpoint_release(&ancestry->checkpoint);
    g_free(ancestry->checkpoint_path);
    if (ancestry->state >= 0) {
        close(ancestry->state);
    }
    *ancestry = (struct qf_ancestry){.origin = ancestry->origin, .state = -1};
}

struct qf_schedule qf_ancestry_schedule(const struct qf_ancestry *ancestry)
{
    struct qf_schedule schedule = qf_recipe_schedule(&ancestry->recipe);
    schedule.machine.memory_bytes = ancestry->checkpoint.machine.memory_bytes; /* it must fit */
    return schedule;
}
