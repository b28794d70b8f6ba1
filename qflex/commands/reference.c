#include "base/file.h"
#include "qflex/estimate-output.h"
#include "qflex/live/pilot.h"
#include "qflex/live/proof.h"
#include "qflex/live/reference-results.h"
#include "qflex/progress.h"
#include "qflex/study/open.h"
#include "qflex/study/prepare.h"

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

/* A closed loop needs room in its rounds. If the study's guest has none, it boots one of its own.
 */
static bool prepare(struct qf_open_study *open, const struct qf_reference *reference,
                    struct qf_error *error)
{
    struct qf_recipe *recipe = &open->recipe;
    double room = MAX(qf_recipe_full_ipc_room(recipe), qf_recipe_mean_ipc(recipe));
    if (!closed_loop || recipe->sampling.ipc_room >= room) {
        return qf_open_study_prepare(open, error);
    }
    recipe->sampling.ipc_room = room;
    open->source.study = &reference->home;
    return qf_folder_make(reference->home.folder, error) &&
           qf_prepare(&reference->home, recipe, &open->qemu, &open->image, &open->source.checkpoint,
                      error);
}

/* A folder's own results.json belongs to its sample, if it has one or is to get one. */
static bool publish(const json_t *results, const struct qf_study *study,
                    const struct qf_reference *reference, bool json, struct qf_error *error)
{
    bool is_sampled = g_file_test(study->library, G_FILE_TEST_EXISTS) ||
                      g_file_test(study->samples, G_FILE_TEST_EXISTS);
    g_autofree char *text = qf_json_text(results);
    if (!qf_file_write(reference->home.results, text, strlen(text), error) ||
        (!is_sampled && !qf_file_write(study->results, text, strlen(text), error))) {
        return false;
    }
    const json_t *warnings = json_object_get(results, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        qf_warn("%s", json_string_value(json_array_get(warnings, i)));
    }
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
    bool done = qf_open_study_load(&open, invocation, error) && qf_open_study_take(&open, error);
    if (done) {
        struct qf_reference *reference = qf_reference_new(&open.study, &open.recipe, skew_cycles);
        done = prepare(&open, reference, error) &&
               qf_pilot_settle(&open.recipe, &open.source, error) &&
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
