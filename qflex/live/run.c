#include "qflex/live/run.h"

#include <inttypes.h>

#include "qflex/live/runner.h"

uint64_t qf_live_threshold(const struct qf_recipe *recipe)
{
    struct qf_span threshold = recipe->sampling.threshold;
    return threshold.kind == QF_SPAN_AUTO
               ? QF_AUTO_COUNT
               : qf_recipe_rounds(recipe, qf_recipe_cycles(recipe, threshold));
}

char *qf_live_inputs(const struct qf_live_order *order, struct qf_id checkpoint)
{
    g_autofree char *pace = qf_recipe_pace_text(order->recipe);
    g_autofree char *warmed = qf_target_warmed_keys(&order->recipe->target);
    GString *inputs = g_string_new(NULL);
    g_string_printf(inputs, "%s%s %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 "\n%s",
                    checkpoint.text, pace, order->threshold_rounds, order->offset_rounds,
                    order->rounds, order->tail_cycles, order->skew_cycles, warmed);
    qf_keys_write(&qf_target_keys, order->target, inputs);
    return g_string_free(inputs, false);
}

static bool time_guest(struct qf_runner *runner, struct qf_error *error)
{
    const struct qf_live_order *order = runner->order;
    struct qf_chip *chip = qf_chip_new(order->target, &runner->warm, &runner->pacer.stream, error);
    struct qf_progress timing; /* whose time left must not count the warming before it */
    qf_progress_start(&timing, order->stage);
    bool sound = chip != NULL;
    /* A timeline that cannot be written ends the run; its check says why. */
    for (double done = 0; sound && done < 1 && !(runner->timeline && runner->timeline->fault);) {
        sound = qf_runners_step(&runner, NULL, 1, chip, error);
        done = qf_runner_share_done(runner);
        qf_progress_update(&timing, done, "%.0f%% timed", 100 * done);
    }
    qf_chip_free(chip);
    return sound;
}

bool qf_live_run(struct qf_live_outcome *outcome, struct qf_timeline *timeline,
                 const struct qf_live_order *order, const struct qf_source *source,
                 struct qf_error *error)
{
    struct qf_runner *runner = qf_runner_new(order, outcome, timeline);
    struct qf_progress progress;
    qf_progress_start(&progress, order->stage);
    bool done = qf_runner_launch(runner, source, error) &&
                qf_runners_await(&runner, 1, &progress, error) && time_guest(runner, error);
    if (done) {
        qf_runner_finish(runner);
        qf_progress_finish(&progress, "%.1f M instructions timed",
                           (double)outcome->timed_instructions / 1e6);
    }
    qf_runner_free(runner);
    return done;
}
