#include "qflex/stages/settle.h"

#include <inttypes.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "qflex/live/calibrate.h"
#include "qflex/live/pilot.h"
#include "qflex/load/tune.h"
#include "qflex/progress.h"
#include "qflex/stages/epoch.h"
#include "qflex/stages/needs.h"
#include "qflex/study/json-count.h"
#include "qflex/study/memo.h"

enum {
    MOST_EPOCHS = 1000,               /* as for the key */
    LONGEST_THRESHOLD_SECONDS = 1000, /* likewise */
    THRESHOLDS_PER_EPOCH = 3, /* so that at most a quarter of the warming is spent on them */
    MOST_ROLLBACKS = 6,
    LEAST_ROLLBACK_CYCLES = 1000 * 1000, /* doubling would not move a threshold of 0 */
};

static struct qf_span span_of(const struct qf_recipe *recipe, uint64_t cycles)
{
    uint64_t whole_rounds = qf_recipe_rounds(recipe, cycles) * recipe->sampling.round;
    double seconds = (double)whole_rounds / (double)recipe->target.frequency;
    return (struct qf_span){.kind = QF_SPAN_TIME,
                            .seconds = MIN(seconds, LONGEST_THRESHOLD_SECONDS)};
}

static bool put_count(const struct qf_study *study, const char *name, struct qf_id key,
                      const char *field, uint64_t count, struct qf_error *error)
{
    json_auto_t *memo = json_pack("{s:I}", field, (json_int_t)count);
    return qf_memo_put(study, name, key.text, memo, error);
}

/* For a recipe whose threshold is auto: where one epoch would find it. */
static bool probe(uint64_t *cycles, const struct qf_open_study *open, struct qf_error *error)
{
    const struct qf_recipe *recipe = &open->recipe;
    struct qf_id key = qf_layout_key(recipe, open->source.checkpoint);
    json_auto_t *memo = qf_memo_get(&open->study, "threshold", key.text);
    if (memo) {
        *cycles = qf_json_count(memo, "probed_cycles");
        return true;
    }
    struct qf_layout layout;
    bool done = qf_layout_init(&layout, &open->study, recipe, open->source.checkpoint,
                               (struct qf_extent){1, 1, 1}, error) &&
                qf_epoch_probe(cycles, &layout, &open->qemu, error) &&
                put_count(&open->study, "threshold", key, "probed_cycles", *cycles, error);
    qf_layout_release(&layout);
    return done;
}

/* Other stretches may fill the L2 more slowly than the first, so they get a quarter more. */
static bool first_threshold(struct qf_span *threshold, const struct qf_open_study *open,
                            struct qf_error *error)
{
    *threshold = open->recipe.sampling.threshold;
    uint64_t cycles;
    if (threshold->kind != QF_SPAN_AUTO) {
        return true;
    }
    if (!probe(&cycles, open, error)) {
        return false;
    }
    *threshold = span_of(&open->recipe, cycles + cycles / 4);
    return true;
}

struct choice {
    uint64_t epochs;
    const char *reason;
};

static void limit(struct choice *choice, uint64_t most, const char *reason)
{
    if (MAX(most, 1) < choice->epochs) {
        *choice = (struct choice){MAX(most, 1), reason};
    }
}

/* A later checkpoint may share nothing with the first, and half the disk is left to the points. */
static uint64_t epochs_that_fit_the_disk(const struct qf_study *study)
{
    struct statvfs disk;
    struct stat checkpoint;
    if (statvfs(study->folder, &disk) != 0 || stat(study->checkpoint, &checkpoint) != 0) {
        return UINT64_MAX;
    }
    return 1 + disk.f_bavail * disk.f_frsize / 2 / (uint64_t)MAX(checkpoint.st_size, 1);
}

static bool choose_epochs(struct choice *choice, const struct qf_open_study *open,
                          struct qf_error *error)
{
    const struct qf_recipe *recipe = &open->recipe;
    *choice = (struct choice){qf_executor_slots(&open->executor, 1), "as many as can run at once"};
    limit(choice, qf_executor_slots(&open->executor, qf_warm_memory_bytes(recipe, 0)),
          "as many as fit in memory");
    limit(choice, epochs_that_fit_the_disk(&open->study),
          "as many as the disk has checkpoints for");
    limit(choice, recipe->sampling.initial_size, "one for each point");
    limit(choice, MOST_EPOCHS, "the most that a study may have");
    struct qf_span threshold;
    if (choice->epochs == 1) {
        return true;
    }
    if (!first_threshold(&threshold, open, error)) {
        return false;
    }
    limit(choice,
          qf_recipe_cycles(recipe, recipe->sampling.population) /
              MAX(THRESHOLDS_PER_EPOCH * qf_recipe_cycles(recipe, threshold), 1),
          "since more would spend too much of their time on the threshold");
    return true;
}

static bool settle_epochs(struct qf_open_study *open, struct qf_error *error)
{
    struct qf_sampling *sampling = &open->recipe.sampling;
    if (sampling->epochs != QF_AUTO_COUNT) {
        return true;
    }
    struct qf_id key = qf_layout_key(&open->recipe, open->source.checkpoint);
    json_auto_t *memo = qf_memo_get(&open->study, "epochs", key.text);
    struct choice choice = {qf_json_count(memo, "epochs"), "as this study chose before"};
    if (!memo && (!choose_epochs(&choice, open, error) ||
                  !put_count(&open->study, "epochs", key, "epochs", choice.epochs, error))) {
        return false;
    }
    qf_say("epochs: %" PRIu64 ", %s", choice.epochs, choice.reason);
    sampling->epochs = choice.epochs;
    return true;
}

struct qf_span qf_settle_next_threshold(const struct qf_recipe *recipe)
{
    uint64_t cycles = qf_recipe_cycles(recipe, recipe->sampling.threshold);
    return span_of(recipe, MAX(2 * cycles, LEAST_ROLLBACK_CYCLES));
}

static bool settle_threshold(struct qf_settlement *self, struct qf_error *error)
{
    struct qf_recipe *recipe = &self->open->recipe;
    struct qf_span threshold;
    if (recipe->sampling.epochs == 1) {
        return true;
    }
    if (!first_threshold(&threshold, self->open, error)) {
        return false;
    }
    recipe->sampling.threshold = threshold;
    self->key = qf_layout_key(recipe, self->open->source.checkpoint);
    json_auto_t *memo = qf_memo_get(&self->open->study, "rollbacks", self->key.text);
    for (; self->rollbacks < qf_json_count(memo, "rollbacks"); self->rollbacks++) {
        recipe->sampling.threshold = qf_settle_next_threshold(recipe);
    }
    return true;
}

static bool check_window(const struct qf_recipe *recipe, struct qf_error *error)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    uint64_t timed = sampling->detailed_warming + sampling->unit;
    if (sampling->window.kind != QF_SPAN_AUTO &&
        qf_target_cycles(&recipe->target, sampling->window) < timed) {
        qf_reject(error,
                  "sampling.window is shorter than the %" PRIu64
                  " cycles of the unit and the calibrated detailed warming",
                  timed);
        return qf_hint(error, "leave it at auto, or lengthen it");
    }
    return true;
}

static bool settle_detailed_warming(const struct qf_settlement *self, struct qf_error *error)
{
    struct qf_recipe *recipe = &self->open->recipe;
    struct qf_sampling *sampling = &recipe->sampling;
    if (!self->calibrates) {
        return true;
    }
    uint64_t cycles;
    sampling->detailed_warming = QF_AUTO_COUNT;
    if (!qf_calibrate_recipe(&cycles, recipe, &self->open->source, error)) {
        return false;
    }
    sampling->detailed_warming = cycles;
    return check_window(recipe, error);
}

/* A population of instructions has its length in cycles only once the IPCs are known. */
static bool check_population(const struct qf_recipe *recipe, struct qf_error *error)
{
    if (recipe->sampling.initial_size > qf_recipe_most_points(recipe)) {
        qf_reject(error,
                  "at an IPC of %.3g, sampling.population holds %" PRIu64
                  " units, and sampling.initial_size asks for %" PRIu64,
                  qf_recipe_mean_ipc(recipe), qf_recipe_most_points(recipe),
                  recipe->sampling.initial_size);
        return qf_hint(error, "lengthen the population, or take fewer points");
    }
    return true;
}

bool qf_settle_load(struct qf_recipe *recipe, struct qf_source *source, struct qf_error *error)
{
    return recipe->load.goal == QF_GOAL_NONE ? qf_pilot_settle(recipe, source, error)
                                             : qf_tune(NULL, recipe, source, error);
}

bool qf_settle(struct qf_settlement *settlement, struct qf_open_study *open, struct qf_error *error)
{
    *settlement = (struct qf_settlement){
        .open = open, .calibrates = open->recipe.sampling.detailed_warming == QF_AUTO_COUNT};
    return qf_settle_load(&open->recipe, &open->source, error) &&
           check_population(&open->recipe, error) && settle_epochs(open, error) &&
           settle_threshold(settlement, error) && settle_detailed_warming(settlement, error);
}

bool qf_settle_may_roll_back(const struct qf_settlement *settlement)
{
    const struct qf_recipe *recipe = &settlement->open->recipe;
    return recipe->sampling.epochs > 1 && settlement->rollbacks < MOST_ROLLBACKS &&
           qf_recipe_cycles(recipe, qf_settle_next_threshold(recipe)) >
               qf_recipe_cycles(recipe, recipe->sampling.threshold);
}

bool qf_settle_roll_back(struct qf_settlement *settlement, uint64_t epoch, uint64_t lacking_cycles,
                         struct qf_error *error)
{
    struct qf_open_study *open = settlement->open;
    struct qf_span *threshold = &open->recipe.sampling.threshold;
    uint64_t wanted_cycles = qf_recipe_cycles(&open->recipe, *threshold) + lacking_cycles;
    do {
        *threshold = qf_settle_next_threshold(&open->recipe);
        settlement->rollbacks++;
    } while (qf_recipe_cycles(&open->recipe, *threshold) < wanted_cycles &&
             qf_settle_may_roll_back(settlement));
    qf_say("warm: the L2 of epoch %" PRIu64 " was still filling at the threshold; rolling back to "
           "warm every epoch for %s",
           epoch, qf_format_seconds(open->recipe.sampling.threshold.seconds).text);
    return put_count(&open->study, "rollbacks", settlement->key, "rollbacks", settlement->rollbacks,
                     error) &&
           settle_detailed_warming(settlement, error);
}
