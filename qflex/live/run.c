#include "qflex/live/run.h"

#include <inttypes.h>
#include <unistd.h>

#include "qflex/live/pacer.h"

struct runner {
    const struct qf_live_order *order;
    struct qf_live_outcome *outcome;
    struct qf_timeline *timeline;
    struct qf_feed feed;
    struct qf_pacer pacer;
    struct qf_chip *chip;
    struct qf_progress progress;
    /* For each core, so far. */
    struct qf_live_tally tallies[QF_MAX_CORES];
    uint64_t retired[QF_MAX_CORES], rounds_begun[QF_MAX_CORES];
    struct qf_milestone latest[QF_MAX_CORES];
};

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

/* Several rounds at once were slept through, so they share the time since the latest evenly. */
static void pass_milestones(struct runner *runner, unsigned core, uint64_t rounds_begun)
{
    const struct qf_live_tally *tally = &runner->tallies[core];
    struct qf_milestone *latest = &runner->latest[core];
    struct qf_milestone now = {tally->cycles, tally->counts.instructions,
                               tally->counts.user_instructions,
                               tally->counts.idle_cycles + tally->counts.spin_cycles};
    for (uint64_t *round = &runner->rounds_begun[core]; *round < rounds_begun; ++*round) {
        *latest = qf_milestone_between(*latest, now, 1 / (double)(rounds_begun - *round));
        if (runner->timeline) {
            qf_timeline_append(runner->timeline, core, *latest);
        }
        if (*round == runner->order->rounds) {
            struct qf_live_tally *last = &runner->outcome->cores[core];
            uint64_t slept_on = MIN(now.cycle - latest->cycle, tally->counts.idle_cycles);
            *last = *tally;
            last->cycles -= slept_on;
            last->counts.idle_cycles -= slept_on;
        }
    }
}

static void add_run(struct runner *runner, unsigned core, const struct qf_timing_counters *counts,
                    uint64_t cycles, uint64_t held)
{
    struct qf_live_tally *tally = &runner->tallies[core];
    for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
        qf_counter_set(&tally->counts, i,
                       qf_counter_get(&tally->counts, i) + qf_counter_get(counts, i));
    }
    tally->cycles += cycles - held;
    tally->held_cycles += held;
    runner->retired[core] = tally->counts.instructions;
    runner->outcome->timed_instructions += counts->instructions;
    pass_milestones(runner, core, qf_pacer_rounds_begun(&runner->pacer, core));
}

static bool step(struct runner *runner, struct qf_error *error)
{
    struct qf_timing_counters counts[QF_MAX_CORES];
    struct qf_shortfall shortfall;
    uint64_t cycles, held[QF_MAX_CORES];
    qf_pool_reclaim(&runner->feed.pool, runner->chip, runner->retired);
    error->status = QF_OK;
    if (!qf_pacer_begin_run(&runner->pacer, runner->retired, &cycles)) {
        return false;
    }
    if (!qf_chip_run(runner->chip, cycles, counts, &shortfall)) {
        if (error->status == QF_OK) {
            qf_bug("cycle %" PRIu64 ": core %u sleeps for a wake-up that cannot come",
                   shortfall.cycle, shortfall.core);
        }
        return false;
    }
    qf_pacer_end_run(&runner->pacer, cycles, counts, held);
    for (unsigned core = 0; core < runner->feed.pool.cores; core++) {
        add_run(runner, core, &counts[core], cycles, held[core]);
    }
    return true;
}

/* The slowest core's share of the work; 1 only once it is done. */
static double share_done(const struct runner *runner)
{
    const struct qf_live_order *order = runner->order;
    double round = runner->pacer.round_cycles, least = 1;
    for (unsigned core = 0; core < runner->feed.pool.cores; core++) {
        uint64_t rounds = MIN(runner->rounds_begun[core], order->rounds + 1);
        uint64_t tail = rounds > order->rounds
                            ? runner->latest[core].cycle - runner->outcome->cores[core].cycles
                            : 0;
        least = MIN(least, ((double)rounds * round + (double)MIN(tail, order->tail_cycles)) /
                               ((double)(order->rounds + 1) * round + (double)order->tail_cycles));
    }
    return least;
}

static bool time_feed(struct runner *runner, const struct qf_warm_state *warm,
                      struct qf_error *error)
{
    const struct qf_live_order *order = runner->order;
    qf_pacer_init(&runner->pacer, &runner->feed, order->target, order->skew_cycles, error);
    runner->chip = qf_chip_new(order->target, warm, &runner->pacer.stream, error);
    if (!runner->chip) {
        return false;
    }
    for (unsigned core = 0; core < runner->feed.pool.cores; core++) {
        pass_milestones(runner, core, 1);
    }
    struct qf_progress timing; /* whose time left must not count the warming before it */
    qf_progress_start(&timing, order->stage);
    /* A timeline that cannot be written ends the run; its check says why. */
    for (double done = 0; done < 1 && !(runner->timeline && runner->timeline->fault);) {
        if (!step(runner, error)) {
            return false;
        }
        done = share_done(runner);
        qf_progress_update(&timing, done, "%.0f%% timed", 100 * done);
    }
    return true;
}

static bool run_launch(struct runner *runner, const struct qf_launch *launch,
                       struct qf_error *error)
{
    struct qf_warm_state warm;
    bool done = qf_feed_start(&runner->feed, launch, &warm, &runner->progress, error) &&
                time_feed(runner, &warm, error);
    if (done) {
        g_autofree char *console = g_strstrip(qf_log_tail(runner->feed.guest.console, 1));
        runner->outcome->wrote_to_console = console[0] != '\0';
        runner->outcome->warmth = runner->feed.warmth;
        runner->outcome->threshold_cycles =
            runner->feed.threshold_round * launch->job.schedule.round_cycles;
        qf_progress_finish(&runner->progress, "%.1f M instructions timed",
                           (double)runner->outcome->timed_instructions / 1e6);
    }
    qf_chip_free(runner->chip);
    qf_warm_state_release(&warm);
    qf_feed_release(&runner->feed);
    return done;
}

bool qf_live_run(struct qf_live_outcome *outcome, struct qf_timeline *timeline,
                 const struct qf_live_order *order, const struct qf_source *source,
                 struct qf_error *error)
{
    const struct qf_recipe *recipe = order->recipe;
    struct qf_launch launch = {
        .qemu = source->qemu,
        .job = {.mode = QF_JOB_LIVE,
                .schedule = qf_recipe_schedule(recipe),
                .target = recipe->target,
                .predictors = recipe->predictors,
                .points = {.auto_threshold = order->threshold_rounds == QF_AUTO_COUNT,
                           .threshold = order->threshold_rounds,
                           .offset = order->offset_rounds},
                .closed_loop = order->skew_cycles == 0},
        .console = order->console};
    g_autofree struct runner *runner = g_new0(struct runner, 1);
    *outcome = (struct qf_live_outcome){0};
    runner->order = order;
    runner->outcome = outcome;
    runner->timeline = timeline;
    qf_progress_start(&runner->progress, order->stage);
    struct qf_checkpoint checkpoint;
    bool done = qf_checkpoint_read(&checkpoint, &launch.state, qf_source_path(source), error);
    qf_checkpoint_release(&checkpoint);
    if (done) {
        done = run_launch(runner, &launch, error);
        close(launch.state);
    }
    return done;
}
