#include "qflex/live/pacer.h"

#include <math.h>

enum {
    OPEN_RUN_CYCLES = 250, /* how finely a core's place in its rounds is known */
    /*
     * A sleep ends when it did in the guest, so a core that is early sleeps longer and one that is
     * late sleeps less, as in a point's window. Its lead counts up to this part of the skew, lest
     * one rare sleep swallow all that a busy core has gained since the start. A hold lasts as long.
     */
    SKEW_PARTS = 4,
    CLOSED_LAG_CYCLES = 64, /* behind the guest; more than a core runs ahead of the chip */
};

static uint64_t chip_cycle(const struct qf_paced_core *core, double cycle)
{
    return (uint64_t)llround(MAX(cycle + core->delay, 0));
}

static double round_start(const struct qf_pacer *pacer, uint64_t round)
{
    return (double)round * pacer->round_cycles;
}

static struct qf_events wait_with(struct qf_paced_core *core, enum qf_event_kind kind,
                                  uint64_t value)
{
    core->wait = (struct qf_event){.kind = kind, .value = value};
    return (struct qf_events){&core->wait, 1};
}

static struct qf_events sleep_until_next_round(const struct qf_pacer *pacer,
                                               struct qf_paced_core *core)
{
    return wait_with(core, QF_EVENT_IDLE, chip_cycle(core, round_start(pacer, core->next_round)));
}

static struct qf_events take_turn(struct qf_pacer *pacer, unsigned id)
{
    struct qf_paced_core *core = &pacer->cores[id];
    struct qf_events events = qf_feed_turn(pacer->feed, core->next_round++, id)->events;
    for (struct qf_event *event = events.items; event < events.items + events.count; event++) {
        if (event->kind == QF_EVENT_IDLE) {
            event->value = chip_cycle(core, (double)event->value * pacer->cycle_scale);
        } else if (event->kind == QF_EVENT_SPIN && pacer->closed_loop) {
            event->value = 0; /* it spins for as long as it has nothing else to do */
        }
    }
    return events;
}

static bool fell_asleep(struct qf_pacer *pacer, unsigned id)
{
    return qf_feed_turn(pacer->feed, pacer->cores[id].next_round - 1, id)->asleep;
}

static struct qf_events pull_closed(struct qf_stream *stream, unsigned id)
{
    struct qf_pacer *pacer = (struct qf_pacer *)stream;
    struct qf_paced_core *core = &pacer->cores[id];
    while (core->next_round < pacer->feed->end_round) {
        struct qf_events events = take_turn(pacer, id);
        if (events.count > 0) {
            return events;
        }
    }
    return fell_asleep(pacer, id) ? sleep_until_next_round(pacer, core)
                                  : wait_with(core, QF_EVENT_SPIN, CLOSED_LAG_CYCLES);
}

static uint64_t slowest_round(const struct qf_pacer *pacer)
{
    uint64_t slowest = UINT64_MAX;
    for (unsigned id = 0; id < pacer->stream.cores; id++) {
        slowest = MIN(slowest, pacer->cores[id].next_round);
    }
    return slowest;
}

static double most_lead(const struct qf_pacer *pacer)
{
    return round_start(pacer, pacer->skew_rounds) / SKEW_PARTS;
}

static struct qf_events hold(const struct qf_pacer *pacer, struct qf_paced_core *core)
{
    uint64_t cycles = (uint64_t)ceil(most_lead(pacer));
    core->hold_left += cycles;
    core->delay += (double)cycles;
    return wait_with(core, QF_EVENT_SPIN, cycles);
}

static void bound_lead(const struct qf_pacer *pacer, struct qf_paced_core *core)
{
    double lead = round_start(pacer, core->next_round) + core->delay - (double)pacer->now;
    core->delay += CLAMP(lead, -most_lead(pacer), most_lead(pacer)) - lead;
}

static bool have_round(struct qf_pacer *pacer, uint64_t round)
{
    while (pacer->feed->end_round <= round) {
        if (!qf_feed_receive(pacer->feed, pacer->error)) {
            return false;
        }
    }
    return true;
}

/* The waker may be early too, so a sleep that a core soon ends is not held to the guest's time. */
static bool skip_to_waking(struct qf_pacer *pacer, unsigned id)
{
    struct qf_paced_core *core = &pacer->cores[id];
    uint64_t *round = &core->quiet_until;
    for (*round = MAX(*round, core->next_round); *round < core->next_round + pacer->skew_rounds;
         ++*round) {
        if (!have_round(pacer, *round)) {
            return false;
        }
        struct qf_events events = qf_feed_turn(pacer->feed, *round, id)->events;
        if (events.count > 0) {
            if (events.items[0].kind == QF_EVENT_IDLE && events.items[0].ref != 0) {
                core->slept_rounds += *round - core->next_round;
                core->next_round = *round;
            }
            break;
        }
    }
    return true;
}

static struct qf_events pull_open(struct qf_stream *stream, unsigned id)
{
    struct qf_pacer *pacer = (struct qf_pacer *)stream;
    struct qf_paced_core *core = &pacer->cores[id];
    while (core->next_round < slowest_round(pacer) + pacer->skew_rounds) {
        bool asleep = core->next_round > 0 && fell_asleep(pacer, id);
        bool sleeps_on =
            asleep && qf_feed_turn(pacer->feed, core->next_round - 1, id)->events.count == 0;
        core->slept_rounds =
            sleeps_on && core->slept_rounds < pacer->skew_rounds ? core->slept_rounds + 1 : 0;
        bound_lead(pacer, core);
        if (!have_round(pacer, core->next_round) || (asleep && !skip_to_waking(pacer, id))) {
            return (struct qf_events){0};
        }
        struct qf_events events = take_turn(pacer, id);
        if (events.count > 0) {
            return events;
        }
        if (fell_asleep(pacer, id)) {
            return sleep_until_next_round(pacer, core);
        }
    }
    return hold(pacer, core);
}

void qf_pacer_init(struct qf_pacer *pacer, struct qf_feed *feed, const struct qf_target *target,
                   uint64_t skew_cycles, struct qf_error *error)
{
    const struct qf_schedule *schedule = &feed->guest.launch->job.schedule;
    double cycle_scale = (double)target->frequency / (double)schedule->frequency;
    *pacer = (struct qf_pacer){.stream = {.program = &feed->pool.program,
                                          .cores = feed->pool.cores,
                                          .frequency = target->frequency,
                                          .pull = skew_cycles ? pull_open : pull_closed},
                               .feed = feed,
                               .target = target,
                               .closed_loop = skew_cycles == 0,
                               .skew_rounds = MAX(skew_cycles / schedule->round_cycles, SKEW_PARTS),
                               .cycle_scale = cycle_scale,
                               .round_cycles = cycle_scale * (double)schedule->round_cycles,
                               .error = error};
}

/* Each core gets as much as it could fetch by the round's end, less what it has not retired yet. */
static void share_out(struct qf_pacer *pacer, const uint64_t *retired)
{
    const struct qf_target *target = pacer->target;
    uint64_t supply = target->core.width * ((uint64_t)pacer->round_cycles + CLOSED_LAG_CYCLES) +
                      2 * (target->core.rob + QF_MAX_BLOCK_LENGTH);
    uint64_t shares[QF_MAX_CORES];
    for (unsigned id = 0; id < pacer->stream.cores; id++) {
        shares[id] = supply - MIN(pacer->feed->pool.instructions[id] - retired[id], supply);
    }
    qf_feed_share_out(pacer->feed, shares);
}

bool qf_pacer_begin_run(struct qf_pacer *pacer, const uint64_t *retired, uint64_t *cycles)
{
    /* A core's latest round stays, since it is still reading that. */
    qf_feed_drop_before(pacer->feed, MAX(slowest_round(pacer), 1) - 1);
    if (!pacer->closed_loop) {
        *cycles = OPEN_RUN_CYCLES;
        return true;
    }
    share_out(pacer, retired);
    if (!qf_feed_receive(pacer->feed, pacer->error)) {
        return false;
    }
    *cycles = (uint64_t)round_start(pacer, pacer->feed->end_round) - CLOSED_LAG_CYCLES - pacer->now;
    return true;
}

void qf_pacer_end_run(struct qf_pacer *pacer, uint64_t cycles, struct qf_timing_counters *counts,
                      uint64_t *held)
{
    pacer->now += cycles;
    for (unsigned id = 0; id < pacer->stream.cores; id++) {
        held[id] = MIN(counts[id].spin_cycles, pacer->cores[id].hold_left);
        pacer->cores[id].hold_left -= held[id];
        counts[id].spin_cycles -= held[id];
    }
}

uint64_t qf_pacer_rounds_begun(const struct qf_pacer *pacer, unsigned core)
{
    const struct qf_paced_core *paced = &pacer->cores[core];
    if (pacer->closed_loop) {
        return pacer->feed->end_round + 1;
    }
    return paced->next_round - paced->slept_rounds;
}
