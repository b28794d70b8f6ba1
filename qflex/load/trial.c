#include "qflex/load/trial.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "base/guest-signals.h"
#include "qflex/progress.h"
#include "qflex/qemu/guest.h"

enum {
    TALLY_CYCLES = 100 * 1000,
    AMOUNT_SECONDS = 1000,        /* a rate's amount is of requests in so long */
    PATIENT_ARRIVALS = 30,        /* a Poisson gap is longer than so many means once in 10^13 */
    MOST_AHEAD_BYTES = 128 << 20, /* of tallies that wait to learn where settling ends */
    POLL_US = 20 * 1000,
};

struct qf_offer qf_offer_of_rate(const struct qf_recipe *recipe, double per_second)
{
    return (struct qf_offer){QF_LOAD_RATE, (uint64_t)llround(per_second * AMOUNT_SECONDS),
                             recipe->load.seed};
}

struct qf_offer qf_offer_in_flight(const struct qf_recipe *recipe, uint64_t requests)
{
    return (struct qf_offer){QF_LOAD_IN_FLIGHT, requests, recipe->load.seed};
}

double qf_offer_rate(struct qf_offer offer)
{
    return offer.kind == QF_LOAD_RATE ? (double)offer.amount / AMOUNT_SECONDS : 0;
}

uint64_t qf_rounds_in(const struct qf_recipe *recipe, double seconds)
{
    return qf_recipe_rounds(recipe, (uint64_t)llround(seconds * (double)recipe->target.frequency));
}

double qf_seconds_in(const struct qf_recipe *recipe, uint64_t rounds)
{
    return (double)(rounds * recipe->sampling.round) / (double)recipe->target.frequency;
}

struct qf_stretch qf_stretch_of(const struct qf_recipe *recipe, struct qf_span span)
{
    return span.kind == QF_SPAN_COUNT
               ? (struct qf_stretch){.requests = span.count}
               : (struct qf_stretch){.rounds = qf_rounds_in(recipe, span.seconds)};
}

struct qf_job qf_trial_job(const struct qf_recipe *recipe, struct qf_offer offer)
{
    return (struct qf_job){.mode = QF_JOB_RUN,
                           .schedule = qf_recipe_schedule(recipe),
                           .offer = offer,
                           .tally_rounds = qf_recipe_rounds(recipe, TALLY_CYCLES)};
}

char *qf_trial_inputs(const struct qf_trial_plan *plan, struct qf_id checkpoint)
{
    const struct qf_recipe *recipe = plan->recipe;
    g_autofree char *pace = qf_recipe_pace_text(recipe);
    return g_strdup_printf("%s%s, %" PRIu64 " %" PRIu64 " %" PRIu64 ", %" PRIu64 " %" PRIu64
                           " %" PRIu64 " %" PRIu64 " %d, %s, %a %a",
                           checkpoint.text, pace, plan->offer.kind, plan->offer.amount,
                           plan->offer.seed, plan->settle.requests, plan->settle.rounds,
                           plan->measure.requests, plan->measure.rounds, plan->stops_when_late,
                           recipe->load.objective_text, recipe->load.timeout,
                           recipe->sampling.confidence);
}

enum phase { AWAITING, SETTLING, MEASURING, OVER };

struct runner {
    const struct qf_trial_plan *plan;
    struct qf_trial *trial;
    struct qf_guest guest;
    struct qf_progress progress;
    struct qf_stretch settle;
    enum phase phase;
    uint64_t phase_round, phase_answers; /* when it began, and how many came since */
    uint64_t answer_round;               /* of the latest */
    double
        lateness; /* the answers over the objective's limit, or the sum of latencies for a mean */
    struct qf_tally at_start;
};

static void record(struct runner *self, const struct qf_answer *answer)
{
    const struct qf_recipe *recipe = self->plan->recipe;
    const struct qf_objective *objective = &recipe->load.objective;
    double latency = answer->failed ? INFINITY : (double)answer->latency_ns / 1e9;
    double delay = (double)MIN(answer->client_delay_ns, answer->latency_ns) / 1e9;
    double work = answer->work_cycles / (double)recipe->target.frequency;
    g_array_append_val(self->trial->latencies, latency);
    g_array_append_val(self->trial->client_delays, delay);
    g_array_append_val(self->trial->works, work);
    self->lateness += objective->share > 0 ? latency > objective->limit_seconds : latency;
}

/* Twice what the whole trial may have, so that a burst at its start does not condemn a load. */
static bool is_sure_to_miss(const struct runner *self)
{
    const struct qf_trial_plan *plan = self->plan;
    const struct qf_objective *objective = &plan->recipe->load.objective;
    double expected =
        MAX((double)plan->measure.requests,
            qf_offer_rate(plan->offer) * qf_seconds_in(plan->recipe, plan->measure.rounds));
    return plan->stops_when_late && self->phase_answers >= (uint64_t)expected / 10 &&
           self->lateness >
               2 * expected *
                   (objective->share > 0 ? 1 - objective->share : objective->limit_seconds);
}

static double share_done(const struct runner *self, struct qf_stretch stretch, uint64_t round)
{
    double requests = stretch.requests ? (double)self->phase_answers / (double)stretch.requests : 1;
    double rounds =
        stretch.rounds ? (double)(round - self->phase_round) / (double)stretch.rounds : 1;
    return MIN(requests, rounds);
}

/* A stretch of time alone ends by itself. */
static bool has_timed_out(const struct runner *self, uint64_t round)
{
    const struct qf_trial_plan *plan = self->plan;
    double rate = qf_offer_rate(plan->offer);
    double patience = plan->recipe->load.timeout + (rate > 0 ? PATIENT_ARRIVALS / rate : 0);
    bool waits = self->phase == AWAITING ||
                 (self->phase == SETTLING ? self->settle : plan->measure).requests > 0;
    return waits && round - self->answer_round > qf_rounds_in(plan->recipe, patience);
}

static void begin_phase(struct runner *self, enum phase phase, uint64_t round)
{
    self->phase = phase;
    self->phase_round = round;
    self->phase_answers = 0;
}

static void finish(struct runner *self, const struct qf_tally *now, uint64_t round)
{
    struct qf_tally *tally = &self->trial->tally;
    for (size_t i = 0; self->phase == MEASURING && i < QF_MAX_VCPUS; i++) {
        tally->instructions[i] = now->instructions[i] - self->at_start.instructions[i];
        tally->user_instructions[i] =
            now->user_instructions[i] - self->at_start.user_instructions[i];
        tally->idle_entries[i] = now->idle_entries[i] - self->at_start.idle_entries[i];
        self->trial->rounds = round - self->phase_round;
    }
    self->phase = OVER;
}

/* What the plugin said at one round: a struct qf_tally, then the answers since the last. */
struct message {
    uint64_t round, bytes;
    uint64_t payload[];
};

static void take_tally(struct runner *self, const struct message *message)
{
    uint64_t round = message->round;
    const struct qf_tally *tally = (const void *)message->payload;
    const struct qf_answer *answers = (const void *)(tally + 1);
    size_t count = (message->bytes - sizeof *tally) / sizeof *answers;
    struct qf_trial *trial = self->trial;
    self->phase_answers += count;
    self->answer_round = count > 0 ? round : self->answer_round;
    for (size_t i = 0; self->phase == MEASURING && i < count; i++) {
        record(self, &answers[i]);
    }
    if (self->phase == AWAITING && (count > 0 || self->plan->offer.kind == QF_LOAD_KEEP)) {
        begin_phase(self, SETTLING, round);
    }
    if (self->phase == SETTLING && share_done(self, self->settle, round) >= 1) {
        begin_phase(self, MEASURING, round);
        self->at_start = *tally;
        trial->settled_round = round;
    }
    bool complete = self->phase == MEASURING && share_done(self, self->plan->measure, round) >= 1;
    trial->cut_short = !complete && self->phase == MEASURING && is_sure_to_miss(self);
    trial->timed_out = !complete && has_timed_out(self, round);
    if (complete || trial->cut_short || trial->timed_out) {
        finish(self, tally, round);
    }
}

/* Gives NULL for a report that is no tally. The caller frees the message in any case. */
static bool receive(struct message **message, struct runner *self, struct qf_error *error)
{
    struct qf_report report;
    *message = NULL;
    if (!qf_guest_next_report(&self->guest, &report, error)) {
        return false;
    }
    if (report.kind != QF_REPORT_TALLY) {
        return true;
    }
    *message = g_malloc(sizeof **message + report.payload_bytes);
    **message = (struct message){report.round, report.payload_bytes};
    return qf_guest_receive(&self->guest, (*message)->payload, report.payload_bytes, error);
}

/* A guest whose tallies are not read waits, and in its own time nothing passes. */
static bool run_ahead(struct runner *self, struct qf_error *error)
{
    const struct qf_trial_plan *plan = self->plan;
    g_autoptr(GPtrArray) backlog = g_ptr_array_new_with_free_func(g_free);
    uint64_t cycles, bytes = 0;
    while (!plan->find_settling(&cycles, plan->context)) {
        g_autofree struct message *message = NULL;
        if (bytes >= MOST_AHEAD_BYTES) {
            g_usleep(POLL_US);
        } else if (!receive(&message, self, error)) {
            return false;
        } else if (message) {
            bytes += message->bytes;
            g_ptr_array_add(backlog, g_steal_pointer(&message));
        }
    }
    self->settle = (struct qf_stretch){.rounds = qf_recipe_rounds(plan->recipe, cycles)};
    for (unsigned i = 0; i < backlog->len && self->phase != OVER; i++) {
        take_tally(self, backlog->pdata[i]);
    }
    return true;
}

static bool follow(struct runner *self, struct qf_error *error)
{
    while (self->phase != OVER) {
        g_autofree struct message *message = NULL;
        if (!receive(&message, self, error)) {
            return false;
        }
        if (message) {
            take_tally(self, message);
        } else {
            bool measures = self->phase == MEASURING;
            qf_progress_update(&self->progress,
                               measures ? share_done(self, self->plan->measure, self->guest.round)
                                        : 0,
                               "%" PRIu64 " requests %s", self->phase_answers,
                               measures ? "measured" : "while the load settles");
        }
    }
    qf_progress_clear();
    return true;
}

bool qf_trial_run(struct qf_trial *trial, const struct qf_trial_plan *plan, struct qf_error *error)
{
    *trial = (struct qf_trial){.latencies = g_array_new(false, false, sizeof(double)),
                               .client_delays = g_array_new(false, false, sizeof(double)),
                               .works = g_array_new(false, false, sizeof(double))};
    struct qf_launch launch = {.qemu = plan->qemu,
                               .job = qf_trial_job(plan->recipe, plan->offer),
                               .console = plan->console};
    struct qf_checkpoint checkpoint;
    bool done = qf_checkpoint_read(&checkpoint, &launch.state, plan->checkpoint, error);
    qf_checkpoint_release(&checkpoint);
    if (done) {
        struct runner runner = {.plan = plan, .trial = trial, .settle = plan->settle};
        qf_progress_start(&runner.progress, plan->stage);
        done = qf_guest_start(&runner.guest, &launch, error) &&
               (!plan->find_settling || run_ahead(&runner, error)) && follow(&runner, error);
        qf_guest_stop(&runner.guest);
        close(launch.state);
    }
    return done;
}

void qf_trial_release(struct qf_trial *trial)
{
    g_clear_pointer(&trial->latencies, g_array_unref);
    g_clear_pointer(&trial->client_delays, g_array_unref);
    g_clear_pointer(&trial->works, g_array_unref);
}
