#include "qflex/live/runner.h"

#include <inttypes.h>
#include <poll.h>
#include <unistd.h>

struct qf_runner *qf_runner_new(const struct qf_live_order *order, struct qf_live_outcome *outcome,
                                struct qf_timeline *timeline)
{
    struct qf_runner *runner = g_new0(struct qf_runner, 1);
    *outcome = (struct qf_live_outcome){0};
    runner->order = order;
    runner->outcome = outcome;
    runner->timeline = timeline;
    return runner;
}

void qf_runner_free(struct qf_runner *runner)
{
    qf_warm_state_release(&runner->warm);
    if (runner->launched) {
        qf_feed_release(&runner->feed);
        close(runner->launch.state);
    }
    g_free(runner);
}

bool qf_runner_launch(struct qf_runner *runner, const struct qf_source *source,
                      struct qf_error *error)
{
    const struct qf_live_order *order = runner->order;
    const struct qf_recipe *recipe = order->recipe;
    runner->launch = (struct qf_launch){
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
    struct qf_checkpoint checkpoint;
    runner->launched =
        qf_checkpoint_read(&checkpoint, &runner->launch.state, qf_source_path(source), error);
    qf_checkpoint_release(&checkpoint);
    return runner->launched && qf_feed_launch(&runner->feed, &runner->launch, error);
}

/* Several rounds at once were slept through, so they share the time since the latest evenly. */
static void pass_milestones(struct qf_runner *runner, unsigned core, uint64_t rounds_begun)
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

static void add_run(struct qf_runner *runner, unsigned core,
                    const struct qf_timing_counters *counts, uint64_t cycles, uint64_t held)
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

static void begin_stretch(struct qf_runner *runner, struct qf_error *error)
{
    qf_pacer_init(&runner->pacer, &runner->feed, runner->order->target, runner->order->skew_cycles,
                  error);
    for (unsigned core = 0; core < runner->feed.pool.cores; core++) {
        pass_milestones(runner, core, 1);
    }
}

/*
 * A guest whose reports are not read stops warming, so this prefers one that has spoken, and looks
 * from `turn` on. If none has, a plain wait finds out why. It is `count` once all have started.
 */
static unsigned next_to_hear(struct qf_runner *const *runners, unsigned count, unsigned turn)
{
    enum { WAIT_MILLISECONDS = 1000 };
    struct pollfd waiting[QF_MAX_CORES];
    unsigned indices[QF_MAX_CORES], left = 0;
    for (unsigned i = 0; i < count; i++) {
        const struct qf_feed *feed = &runners[(turn + i) % count]->feed;
        indices[left] = (turn + i) % count;
        waiting[left] = (struct pollfd){.fd = feed->guest.reports, .events = POLLIN};
        left += !feed->has_started;
    }
    if (left > 1 && poll(waiting, left, WAIT_MILLISECONDS) > 0) {
        for (unsigned i = 0; i < left; i++) {
            if (waiting[i].revents) {
                return indices[i];
            }
        }
    }
    return left > 0 ? indices[0] : count;
}

bool qf_runners_await(struct qf_runner *const *runners, unsigned count,
                      struct qf_progress *progress, struct qf_error *error)
{
    unsigned shown = 0; /* the first that is still warming */
    for (unsigned i = 0; (i = next_to_hear(runners, count, i)) < count; i++) {
        struct qf_runner *runner = runners[i];
        while (runners[shown]->feed.has_started) {
            shown++;
        }
        if (!qf_feed_take_report(&runner->feed, &runner->warm, i == shown ? progress : NULL,
                                 error)) {
            return count > 1 && qf_context(error, "VM %u", i);
        }
        if (runner->feed.has_started) {
            begin_stretch(runner, error);
        }
    }
    return true;
}

static void end_run(struct qf_runner *runner, uint64_t cycles, struct qf_timing_counters *counts)
{
    uint64_t held[QF_MAX_CORES];
    qf_pacer_end_run(&runner->pacer, cycles, counts, held);
    for (unsigned core = 0; core < runner->feed.pool.cores; core++) {
        add_run(runner, core, &counts[core], cycles, held[core]);
    }
}

bool qf_runners_step(struct qf_runner *const *runners, const struct qf_warm_vm *vms, unsigned count,
                     struct qf_chip *chip, struct qf_error *error)
{
    struct qf_timing_counters by_tile[QF_MAX_CORES], by_core[QF_MAX_CORES];
    struct qf_shortfall shortfall;
    uint64_t cycles = 0;
    error->status = QF_OK;
    for (unsigned i = 0; i < count; i++) {
        runners[i]->feed.pool.vm = i;
        qf_pool_reclaim(&runners[i]->feed.pool, chip, runners[i]->retired);
        if (!qf_pacer_begin_run(&runners[i]->pacer, runners[i]->retired, &cycles)) {
            return false;
        }
    }
    if (!qf_chip_run(chip, cycles, by_tile, &shortfall)) {
        if (error->status == QF_OK) {
            qf_bug("cycle %" PRIu64 ": core %u sleeps for a wake-up that cannot come",
                   shortfall.cycle, shortfall.core);
        }
        return false;
    }
    for (unsigned i = 0; i < count; i++) {
        for (unsigned core = 0; vms && core < vms[i].vm.cores; core++) {
            by_core[core] = by_tile[vms[i].vm.tiles[core]];
        }
        end_run(runners[i], cycles, vms ? by_core : by_tile);
    }
    return true;
}

double qf_runner_share_done(const struct qf_runner *runner)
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

void qf_runner_finish(struct qf_runner *runner)
{
    g_autofree char *console = g_strstrip(qf_log_tail(runner->feed.guest.console, 1));
    runner->outcome->wrote_to_console = console[0] != '\0';
    runner->outcome->warmth = runner->feed.warmth;
    runner->outcome->threshold_cycles =
        runner->feed.threshold_round * runner->launch.job.schedule.round_cycles;
}
