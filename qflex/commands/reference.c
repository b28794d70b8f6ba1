#include "base/file.h"
#include "base/text.h"
#include "qflex/estimate-output.h"
#include "qflex/live/proof.h"
#include "qflex/live/reference-results.h"
#include "qflex/stages/settle.h"
#include "qflex/study/prepare.h"
#include "qflex/study/results.h"

enum { LEAST_SKEW_CYCLES = 10 * 1000, MOST_SKEW_CYCLES = 10 * 1000 * 1000 };

static gboolean closed_loop;
static char *skew;

static const GOptionEntry options[] = {
    {"closed-loop", 0, 0, G_OPTION_ARG_NONE, &closed_loop,
     "Let the timing model set each core's share of every round", NULL},
    {"skew", 0, 0, G_OPTION_ARG_FILENAME, &skew,
     "How far one core may get ahead of another in an open loop (default: 200k)", "CYCLES"},
    G_OPTION_ENTRY_NULL,
};

static bool parse_skew(uint64_t *cycles, struct qf_error *error)
{
    *cycles = closed_loop ? 0 : QF_USUAL_SKEW_CYCLES;
    if (!skew) {
        return true;
    }
    if (closed_loop) {
        qf_reject(error, "a closed loop keeps the cores in step, so it has no --skew");
        return qf_hint(error, "leave out one of the two");
    }
    if (!qf_parse_count(skew, cycles, error)) {
        return qf_context(error, "--skew");
    }
    return (*cycles >= LEAST_SKEW_CYCLES && *cycles <= MOST_SKEW_CYCLES) ||
           qf_reject(error, "--skew takes 10k to 10M cycles, not %s",
                     qf_format_count(*cycles).text);
}

/* The first line of our recipe that the study's lacks. The caller frees it. */
static char *first_difference(const struct qf_recipe *ours, const struct qf_recipe *theirs)
{
    g_autofree char *our_text = qf_recipe_text(ours);
    g_autofree char *their_text = qf_recipe_text(theirs);
    g_auto(GStrv) lines = g_strsplit(our_text, "\n", -1);
    g_auto(GStrv) their_lines = g_strsplit(their_text, "\n", -1);
    for (char **line = lines; *line; line++) {
        if (!g_strv_contains((const char *const *)their_lines, *line)) {
            return g_strdup(qf_text_excerpt(*line).text);
        }
    }
    return NULL;
}

static bool check_is_the_studys(const struct qf_open_study *open, struct qf_error *error)
{
    const struct qf_study *study = &open->study;
    struct qf_recipe stored;
    struct qf_checkpoint checkpoint = {0};
    struct qf_error ignored; /* taking the folder, or preparing, meets the same and reports it */
    g_autofree char *line = qf_recipe_read_resolved(&stored, study->recipe, &ignored)
                                ? first_difference(&open->recipe, &stored)
                                : NULL;
    bool other_guest =
        qf_checkpoint_read_description(&checkpoint, study->checkpoint, &ignored) &&
        !qf_id_equal(checkpoint.id, qf_prepare_id(&open->recipe, &open->qemu, &open->image));
    qf_checkpoint_release(&checkpoint);
    qf_recipe_release(&stored);
    if (line) {
        qf_reject(error, "%s holds a study of another recipe, which lacks '%s'", study->folder,
                  line);
        return qf_hint(error, "give %s as the recipe, with no --set, or give -o a new folder",
                       study->recipe);
    }
    if (other_guest) {
        qf_reject(error,
                  "%s holds a study of another guest: the workload's files, its packages or QEMU "
                  "have changed",
                  study->folder);
        return qf_hint(error, "run the study again first, or give -o a new folder");
    }
    return true;
}

static bool is_sampled(const struct qf_study *study)
{
    return g_file_test(study->library, G_FILE_TEST_EXISTS) ||
           g_file_test(study->samples, G_FILE_TEST_EXISTS);
}

/* A study that is to be judged must not be replaced. */
static bool take_folder(struct qf_open_study *open, struct qf_error *error)
{
    int hold = qf_lock_for_reading(open->study.folder, open->study.folder);
    bool fits = !is_sampled(&open->study) || check_is_the_studys(open, error);
    qf_unlock(&hold);
    return fits && qf_open_study_take(open, error);
}

/* The population starts where the study's does or will, which depends on its epochs. */
static bool settle(struct qf_open_study *open, struct qf_error *error)
{
    struct qf_settlement settlement;
    open->recipe.sampling.detailed_warming = 0; /* there is none here, so none to calibrate */
    return qf_settle(&settlement, open, error);
}

/* A closed loop needs room in its rounds. If the study's guest has none, it boots one of its own.
 */
static bool prepare(struct qf_open_study *open, struct qf_reference *reference,
                    struct qf_error *error)
{
    struct qf_recipe *recipe = &open->recipe;
    double room = MAX(qf_recipe_full_ipc_room(recipe), qf_recipe_mean_ipc(recipe));
    if (!closed_loop || recipe->sampling.ipc_room >= room) {
        return qf_open_study_prepare(open, error);
    }
    recipe->sampling.ipc_room = room;
    reference->has_own_guest = true;
    open->source.study = &reference->home;
    return qf_folder_make(reference->home.folder, error) &&
           qf_prepare(&reference->home, recipe, &open->qemu, &open->image, &open->source.checkpoint,
                      error);
}

/* A folder's own results.json belongs to its sample, if it has one or is to get one. */
static bool publish(const json_t *results, const struct qf_study *study,
                    const struct qf_reference *reference, bool json, struct qf_error *error)
{
    g_autofree char *text = qf_json_text(results);
    if (!qf_file_write(reference->home.results, text, strlen(text), error) ||
        (!is_sampled(study) && !qf_file_write(study->results, text, strlen(text), error))) {
        return false;
    }
    qf_results_warn(results);
    if (json) {
        fputs(text, stdout);
    } else {
        qf_reference_print(results);
    }
    return true;
}

static bool time_population(struct qf_open_study *open, struct qf_reference *reference, bool json,
                            struct qf_error *error)
{
    struct qf_sampled sampled;
    bool found;
    bool done = qf_sampled_read(&sampled, &found, &open->study, error);
    qf_reference_plan(reference);
    if (done && found) {
        qf_proof_fit_order(&reference->order, &sampled);
    }
    done = done && qf_reference_get(reference, &open->source, error);
    json_t *sample = !done ? NULL : found ? qf_prove(&sampled, reference, error) : json_null();
    qf_sampled_release(&sampled);
    json_auto_t *results = sample ? qf_reference_results(reference, sample) : NULL;
    return results && publish(results, &open->study, reference, json, error);
}

static bool run_reference(const struct qf_invocation *invocation, struct qf_error *error)
{
    uint64_t skew_cycles;
    if (!parse_skew(&skew_cycles, error)) {
        return false;
    }
    struct qf_open_study open;
    bool done = qf_open_study_load(&open, invocation, error) && take_folder(&open, error);
    if (done) {
        struct qf_reference *reference = qf_reference_new(&open.study, &open.recipe, skew_cycles);
        done = prepare(&open, reference, error) &&
               (reference->has_own_guest ? qf_settle_load(&open.recipe, &open.source, error)
                                         : settle(&open, error)) &&
               time_population(&open, reference, invocation->json, error);
        qf_reference_free(reference);
    }
    qf_open_study_release(&open);
    return done;
}

const struct qf_command qf_command_reference = {
    .name = "reference",
    .operands = "RECIPE",
    .summary = "Time the whole population unsampled, and judge the study's sample by it",
    .min_operands = 1,
    .max_operands = 1,
    .shared_options = QF_OPTION_OUTPUT | QF_OPTION_SET | QF_OPTION_JOBS | QF_OPTION_JSON,
    .options = options,
    .run = run_reference,
};
