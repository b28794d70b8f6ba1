#include "qflex/load/tune.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/estimate-output.h"
#include "qflex/live/pilot.h"
#include "qflex/load/tuning-results.h"
#include "qflex/progress.h"
#include "qflex/qemu/guest.h"
#include "qflex/study/json-count.h"
#include "qflex/study/memo.h"

enum {
    MOST_PILOTS = 3,
    PILOT_CYCLES = 10 * 1000 * 1000, /* an error of the pace is one of the load, so it is long */
    PILOT_REQUESTS = 30,
};

#define PACE_TOLERANCE 0.02
#define CORE_NOISE 0.06
#define ROUGH_PRECISION 0.08

/* A load, and when the guest has settled under it. */
struct tuned {
    struct qf_offer offer;
    uint64_t round;
};

static struct qf_id id_of(struct tuned tuned, const struct qf_recipe *recipe, struct qf_id ready)
{
    g_autofree char *pace = qf_recipe_pace_text(recipe);
    g_autofree char *inputs = g_strdup_printf(
        "%s under %" PRIu64 " %" PRIu64 " %" PRIu64 " for %" PRIu64 " rounds at%s", ready.text,
        tuned.offer.kind, tuned.offer.amount, tuned.offer.seed, tuned.round, pace);
    return qf_id_of(inputs, strlen(inputs));
}

static bool await_stop(struct qf_guest *guest, struct qf_report *report, struct qf_error *error)
{
    do {
        if (!qf_guest_next_report(guest, report, error)) {
            return false;
        }
    } while (report->kind != QF_REPORT_READY);
    return true;
}

static bool settle_and_save(struct tuned tuned, const struct qf_recipe *recipe,
                            const struct qf_source *ready, struct qf_error *error)
{
    const struct qf_study *study = ready->study;
    g_autofree char *console = qf_study_path(study, QF_TUNE_LOG);
    struct qf_launch launch = {
        .qemu = ready->qemu, .job = qf_trial_job(recipe, tuned.offer), .console = console};
    launch.job.tally_rounds = 0;
    launch.job.stop_round = tuned.round;
    struct qf_checkpoint checkpoint;
    bool done = qf_checkpoint_read(&checkpoint, &launch.state, study->checkpoint, error);
    if (done) {
        struct qf_guest guest;
        struct qf_report report = {0};
        done = qf_guest_start(&guest, &launch, error) && await_stop(&guest, &report, error) &&
               qf_guest_save(&guest, error);
        checkpoint.id = id_of(tuned, recipe, ready->checkpoint);
        checkpoint.boot_cycles += report.round * launch.job.schedule.round_cycles;
        checkpoint.boot_instructions += report.instructions + report.client_instructions;
        done =
            done && qf_checkpoint_write(&checkpoint, guest.state, study->tuned_checkpoint, error);
        qf_guest_stop(&guest);
        close(launch.state);
    }
    qf_checkpoint_release(&checkpoint);
    return done;
}

/* Leaves `source` at the tuned checkpoint. A damaged one is an error, as the ready one is. */
static bool reach(struct qf_source *source, struct tuned tuned, const struct qf_recipe *recipe,
                  const struct qf_source *ready, struct qf_error *error)
{
    const char *path = ready->study->tuned_checkpoint;
    *source = *ready;
    source->checkpoint = id_of(tuned, recipe, ready->checkpoint);
    source->is_tuned = true;
    struct qf_checkpoint had = {0};
    bool read =
        !g_file_test(path, G_FILE_TEST_EXISTS) || qf_checkpoint_read_description(&had, path, error);
    bool is_there = qf_id_equal(had.id, source->checkpoint);
    qf_checkpoint_release(&had);
    return read && (is_there || settle_and_save(tuned, recipe, ready, error));
}

static struct tuned choice_of(const struct qf_tuner *tuner)
{
    return (struct tuned){tuner->offer, qf_json_count(tuner->chosen, "settled_round")};
}

static uint64_t pilot_cycles(const struct qf_tuner *tuner)
{
    double seconds = PILOT_REQUESTS / fmax(qf_figure(tuner->chosen, "per_second"), 1);
    return MAX(PILOT_CYCLES, (uint64_t)(seconds * (double)tuner->recipe->target.frequency));
}

/* A core's IPC swings with its queue, and the one that chance made slowest would set the load. */
static void level_alike_cores(json_t *ipcs)
{
    json_t *all = json_object_get(ipcs, "all"), *cores = json_object_get(ipcs, "cores");
    for (size_t core = 0; core < json_array_size(cores); core++) {
        if (fabs(json_real_value(json_array_get(cores, core)) / json_real_value(all) - 1) <
            CORE_NOISE) {
            json_array_set(cores, core, all);
        }
    }
}

/* Runs a pilot under the tuner's choice. Unless the recipe's pace holds there, it gets the pilot's.
 */
static bool review_pace(bool *holds, const struct qf_tuner *tuner, struct qf_recipe *recipe,
                        bool is_first, struct qf_error *error)
{
    struct qf_source source;
    json_auto_t *ipcs = reach(&source, choice_of(tuner), recipe, &tuner->ready, error)
                            ? qf_pilot_measure(recipe, &source, pilot_cycles(tuner), error)
                            : NULL;
    if (!ipcs) {
        return false;
    }
    *holds = !is_first && qf_pilot_agrees(ipcs, recipe, PACE_TOLERANCE);
    if (*holds) {
        qf_say("pilot: the pace holds under this load");
    } else {
        level_alike_cores(ipcs);
        qf_pilot_adopt(recipe, ipcs);
    }
    return true;
}

static bool choose_at_set_pace(struct qf_tuner *tuner, struct qf_error *error)
{
    const struct qf_recipe *recipe = tuner->recipe;
    bool done =
        qf_tuner_choose(tuner, recipe->load.precision, error) && qf_tuner_confirm(tuner, 0, error);
    if (recipe->load.objective.limit_seconds > 0 || recipe->load.goal == QF_GOAL_KERNEL_SHARE ||
        recipe->load.goal == QF_GOAL_IDLE_RATE) {
        json_array_append_new(
            tuner->warnings,
            json_sprintf(
                "the recipe sets the pace, so this holds only if a busy core has an IPC of %.3g "
                "under this load; to measure that, add --set sampling.ipc=auto%s",
                qf_recipe_mean_ipc(recipe),
                recipe->sampling.core_ipcs[0] ? " --set 'sampling.core_ipcs=[]'" : ""));
    }
    return done;
}

/*
 * A core's IPC depends on its load, and the load that it can bear on its IPC. The recipe is left at
 * the pace of the tuner's last choice, since only at that is the choice known to hold. The first
 * pace is that of another load, so the first search is rough.
 */
static bool choose_with_pace(struct qf_tuner *tuner, struct qf_recipe *recipe,
                             struct qf_error *error)
{
    double precision = recipe->load.precision;
    if (recipe->sampling.ipc != QF_AUTO_REAL) {
        return choose_at_set_pace(tuner, error);
    }
    bool holds = false, done = qf_pilot_settle(recipe, &tuner->ready, error) &&
                               qf_tuner_choose(tuner, MAX(precision, ROUGH_PRECISION), error);
    for (unsigned pilot = 0; done && !holds && pilot < MOST_PILOTS && tuner->outcome == QF_TUNED;
         pilot++) {
        done = review_pace(&holds, tuner, recipe, pilot == 0, error) &&
               (holds || qf_tuner_choose(tuner, precision, error));
    }
    return done && qf_tuner_confirm(tuner, PACE_TOLERANCE, error);
}

/* The memo has the results, and what it takes to come back to the tuned checkpoint. */
static json_t *decide(struct qf_recipe *recipe, const struct qf_source *ready,
                      struct qf_error *error)
{
    struct qf_tuner tuner;
    json_t *memo = NULL;
    qf_tuner_init(&tuner, recipe, *ready);
    if (choose_with_pace(&tuner, recipe, error)) {
        struct tuned tuned = choice_of(&tuner);
        memo = json_pack("{s:I, s:I, s:I, s:o, s:o}", "kind", (json_int_t)tuned.offer.kind,
                         "amount", (json_int_t)tuned.offer.amount, "round", (json_int_t)tuned.round,
                         "ipcs", qf_pilot_of_recipe(recipe), "results", qf_tuning_results(&tuner));
    }
    qf_tuner_release(&tuner);
    return memo;
}

static char *inputs_of(const struct qf_recipe *recipe, struct qf_id ready)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    g_autofree char *pace = qf_recipe_pace_text(recipe);
    GString *inputs = g_string_new(NULL);
    g_string_printf(inputs, "%s%s %a %" PRIu64 "\n", ready.text, pace, sampling->confidence,
                    qf_recipe_cycles(recipe, sampling->population));
    qf_keys_write(&qf_load_keys, &recipe->load, inputs);
    if (sampling->ipc == QF_AUTO_REAL) {
        g_autofree char *pilot = qf_pilot_inputs(recipe, ready);
        g_string_append_printf(inputs, "%u %s", sampling->basis, pilot);
    }
    return g_string_free(inputs, false);
}

static json_t *recall_or_decide(struct qf_recipe *recipe, const struct qf_source *ready,
                                struct qf_error *error)
{
    g_autofree char *inputs = inputs_of(recipe, ready->checkpoint);
    g_autofree char *name = g_strdup_printf("tuning-%.12s", qf_id_of(inputs, strlen(inputs)).text);
    json_auto_t *memo = qf_memo_get(ready->study, name, inputs);
    if (!memo) {
        memo = decide(recipe, ready, error);
        return memo && qf_memo_put(ready->study, name, inputs, memo, error) ? json_incref(memo)
                                                                            : NULL;
    }
    qf_say("tune: keeping what this study found before");
    if (recipe->sampling.ipc == QF_AUTO_REAL) {
        qf_pilot_adopt(recipe, json_object_get(memo, "ipcs"));
    }
    return json_incref(memo);
}

/* For workers, which are given only the checkpoint's id. */
static bool keep_offer(struct qf_offer offer, const struct qf_source *source,
                       struct qf_error *error)
{
    json_auto_t *memo =
        json_pack("{s:I, s:I}", "kind", (json_int_t)offer.kind, "amount", (json_int_t)offer.amount);
    return qf_memo_put(source->study, "offer", source->checkpoint.text, memo, error);
}

bool qf_tuned_offer(struct qf_offer *offer, const struct qf_source *source, struct qf_error *error)
{
    json_auto_t *memo = qf_memo_get(source->study, "offer", source->checkpoint.text);
    *offer = (struct qf_offer){qf_json_count(memo, "kind"), qf_json_count(memo, "amount"), 0};
    if (!memo) {
        qf_fail(error, "%s no longer says what load it was tuned to", source->study->folder);
        return qf_hint(error, "run the study again");
    }
    return true;
}

bool qf_tune(json_t **tuning, struct qf_recipe *recipe, struct qf_source *source,
             struct qf_error *error)
{
    const struct qf_source ready = *source;
    json_auto_t *memo = recall_or_decide(recipe, &ready, error);
    if (!memo) {
        return false;
    }
    json_t *results = json_object_get(memo, "results");
    struct tuned tuned = {
        {qf_json_count(memo, "kind"), qf_json_count(memo, "amount"), recipe->load.seed},
        qf_json_count(memo, "round")};
    g_autofree char *path = qf_study_path(ready.study, QF_STUDY_TUNING);
    g_autofree char *text = qf_json_text(results);
    if ((qf_tuning_has_load(results) && (!reach(source, tuned, recipe, &ready, error) ||
                                         !keep_offer(tuned.offer, source, error))) ||
        !qf_file_write(path, text, strlen(text), error)) {
        return false;
    }
    if (tuning) {
        *tuning = json_incref(results);
    }
    return qf_tuning_announce(results, error);
}
