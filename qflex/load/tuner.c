#include "qflex/load/tuner.h"

#include <inttypes.h>
#include <math.h>

#include "base/guest-signals.h"
#include "qflex/load/search.h"
#include "qflex/progress.h"
#include "qflex/study/memo.h"

enum {
    LEAST_REQUESTS = 2000,
    TAIL_REQUESTS = 100,    /* beyond the percentile, which gives their share to about a tenth */
    LIMITS_IN_A_TRIAL = 20, /* then a load 5% past capacity is late by its end */
    SLOWEST_IN_A_TRIAL = 10,
    LONE_PARTS = 10, /* a trial of lone requests has a tenth as many */
    LEAST_LONE_REQUESTS = 100,
    CONFIRMING_TRIALS = 4,
    MOST_LEVERAGE = 10,
};

#define LEAST_SECONDS 0.008 /* two of the kernel's ticks */
#define FIRST_GUESS 0.9     /* of the capacity */
#define FIRST_STEP 0.15
#define MOST_EXCESS 0.5 /* of the answers over the arrivals, as a pause before a trial may leave \
                         */
#define MOST_EXCESS_SIGMAS 5

void qf_tuner_init(struct qf_tuner *tuner, const struct qf_recipe *recipe, struct qf_source ready)
{
    *tuner = (struct qf_tuner){
        .recipe = recipe, .ready = ready, .trials = json_array(), .warnings = json_array()};
}

void qf_tuner_release(struct qf_tuner *tuner)
{
    json_decref(tuner->trials);
    json_decref(tuner->warnings);
}

static struct qf_stretch asked_stretch(const struct qf_recipe *recipe)
{
    const struct qf_objective *objective = &recipe->load.objective;
    if (recipe->load.trial.kind != QF_SPAN_AUTO) {
        return qf_stretch_of(recipe, recipe->load.trial);
    }
    double tail = objective->share > 0 ? 1 - objective->share : 0.01;
    double requests = objective->limit_seconds > 0 ? round(TAIL_REQUESTS / tail) : 0;
    double seconds = MAX(LIMITS_IN_A_TRIAL * objective->limit_seconds, LEAST_SECONDS);
    return (struct qf_stretch){MAX((uint64_t)requests, LEAST_REQUESTS),
                               qf_rounds_in(recipe, seconds)};
}

/* A request counts only once it is answered, so even the slowest must fit many times. */
static struct qf_stretch usual_stretch(const struct qf_tuner *tuner)
{
    struct qf_stretch stretch = asked_stretch(tuner->recipe);
    stretch.rounds = MAX(stretch.rounds,
                         qf_rounds_in(tuner->recipe, SLOWEST_IN_A_TRIAL * tuner->slowest_seconds));
    return stretch;
}

/* No shorter than the population, or a queue that grows slowly could outgrow the limit in that. */
static struct qf_stretch long_stretch(const struct qf_tuner *tuner)
{
    const struct qf_recipe *recipe = tuner->recipe;
    struct qf_stretch usual = usual_stretch(tuner);
    uint64_t population =
        qf_recipe_rounds(recipe, qf_recipe_cycles(recipe, recipe->sampling.population));
    return (struct qf_stretch){CONFIRMING_TRIALS * usual.requests,
                               MAX(CONFIRMING_TRIALS * usual.rounds, population)};
}

enum purpose { GAUGE, ALONE, SEARCH, CONFIRM, CHECK };

static const char *const purposes[] = {"gauge", "alone", "search", "confirm", "check"};

static void say_trial(struct qf_progress *progress, const json_t *figures, enum purpose purpose,
                      const struct qf_recipe *recipe)
{
    g_autoptr(GString) line = g_string_new(NULL);
    double in_flight = qf_figure(figures, "offered_in_flight");
    if (purpose == GAUGE) {
        g_string_append(line, "the client's own load");
    } else if (in_flight > 0) {
        g_string_append_printf(line, "%.0f in flight", in_flight);
    } else {
        g_string_append(line, qf_rough_rate(qf_figure(figures, "offered_rate")).text);
    }
    g_string_append_printf(line, "%s: %s answered, cores %.0f%% busy",
                           purpose == CONFIRM ? ", at length" : "",
                           qf_rough_rate(qf_figure(figures, "per_second")).text,
                           100 * fmax(qf_figure(figures, "busy_share"), 0));
    if (recipe->load.goal == QF_GOAL_KERNEL_SHARE) {
        g_string_append_printf(line, ", kernel share %.1f%%",
                               100 * qf_figure(figures, "kernel_share"));
    } else if (recipe->load.goal == QF_GOAL_IDLE_RATE) {
        g_string_append_printf(line, ", idle %s",
                               qf_rough_rate(qf_figure(figures, "idle_rate")).text);
    }
    if (purpose == ALONE) {
        g_string_append_printf(line, ", slowest %s",
                               qf_rough_seconds(qf_figure(figures, "latency.max")).text);
    } else if (recipe->load.objective.limit_seconds > 0 && purpose != GAUGE) {
        bool in_doubt = purpose == CONFIRM && !qf_figure_holds(figures, "objective.surely_met");
        g_string_append_printf(line, ", %s %s: %s",
                               qf_objective_statistic(&recipe->load.objective).text,
                               qf_rough_seconds(qf_figure(figures, "objective.latency.value")).text,
                               qf_figure_holds(figures, "objective.too_few") ? "too few requests"
                               : !qf_figure_holds(figures, "objective.met")  ? "missed"
                               : in_doubt                                    ? "too close"
                                                                             : "met");
    }
    qf_progress_finish(progress, "%s", line->str);
}

static json_t *measure(const struct qf_trial_plan *plan, enum purpose purpose,
                       struct qf_error *error)
{
    struct qf_progress progress;
    struct qf_trial trial;
    json_t *figures = NULL;
    qf_progress_start(&progress, plan->stage);
    if (qf_trial_run(&trial, plan, error)) {
        figures = qf_trial_figures(&trial, plan);
        json_object_set_new(figures, "settled_round",
                            json_integer((json_int_t)trial.settled_round));
        say_trial(&progress, figures, purpose, plan->recipe);
    }
    qf_trial_release(&trial);
    return figures;
}

/* Each client process offers the whole load, so two offer twice as much. */
static bool check_one_client(const json_t *figures, struct qf_error *error)
{
    double due = qf_figure(figures, "offered_rate") * qf_figure(figures, "seconds");
    if (qf_figure(figures, "count") >
        due + fmax(MOST_EXCESS * due, MOST_EXCESS_SIGMAS * sqrt(due))) {
        qf_fail(error, "%s were answered where %s were offered",
                qf_rough_rate(qf_figure(figures, "per_second")).text,
                qf_rough_rate(qf_figure(figures, "offered_rate")).text);
        return qf_hint(
            error,
            "run only one qflex-load or qflex-drive, which may have many threads and servers; "
            "if there is only one, lengthen load.trial past the server's pauses");
    }
    return true;
}

static bool check_answered(const json_t *figures, const struct qf_trial_plan *plan,
                           struct qf_error *error)
{
    if (qf_figure(figures, "count") > 0 && qf_figure_holds(figures, "timed_out")) {
        qf_fail(error, "after %.0f answers, a request got none within load.timeout",
                qf_figure(figures, "count"));
        return qf_hint(error,
                       "read %s, and mend the server; if requests are only slow, raise that key",
                       plan->console);
    }
    if (qf_figure(figures, "count") == 0) {
        qf_fail(error, "the workload's client reported no answer within %s",
                qf_figure_holds(figures, "timed_out") ? "load.timeout" : "load.trial");
        return qf_hint(error,
                       "it must run qflex-load or qflex-drive, with no --duration or --requests; "
                       "read %s, and if "
                       "requests are only slow, raise that key",
                       plan->console);
    }
    if (qf_figure(figures, "failed") == qf_figure(figures, "count")) {
        qf_fail(error, "every request failed");
        return qf_hint(error, "read %s, and mend the workload", plan->console);
    }
    return true;
}

/* The tuner keeps the result. */
static const json_t *try_offer(struct qf_tuner *tuner, struct qf_offer offer, enum purpose purpose,
                               struct qf_error *error)
{
    const struct qf_recipe *recipe = tuner->recipe;
    const struct qf_study *study = tuner->ready.study;
    g_autofree char *console = qf_study_path(study, QF_TUNE_LOG);
    struct qf_trial_plan plan = {
        .stage = "tune",
        .checkpoint = study->checkpoint,
        .console = console,
        .qemu = tuner->ready.qemu,
        .recipe = recipe,
        .offer = offer,
        .settle = purpose == GAUGE ? (struct qf_stretch){1, 0}
                                   : qf_stretch_of(recipe, recipe->load.settle),
        .measure = purpose == CONFIRM ? long_stretch(tuner) : usual_stretch(tuner),
        .stops_when_late = recipe->load.goal == QF_GOAL_OBJECTIVE && purpose >= SEARCH};
    if (purpose == GAUGE) {
        plan.measure.requests /= CONFIRMING_TRIALS;
    } else if (purpose == ALONE) {
        plan.settle = (struct qf_stretch){LEAST_LONE_REQUESTS / LONE_PARTS, 0};
        plan.measure =
            (struct qf_stretch){MAX(plan.measure.requests / LONE_PARTS, LEAST_LONE_REQUESTS), 0};
    }
    g_autofree char *inputs = qf_trial_inputs(&plan, tuner->ready.checkpoint);
    g_autofree char *name = g_strdup_printf("trial-%.12s", qf_id_of(inputs, strlen(inputs)).text);
    json_auto_t *figures = qf_memo_get(study, name, inputs);
    bool is_new = !figures;
    figures = is_new ? measure(&plan, purpose, error) : figures;
    /* A search may drown the server; that is a load that fails, not a fault. */
    if (!figures || !check_one_client(figures, error) ||
        (purpose != SEARCH && !check_answered(figures, &plan, error)) ||
        (is_new && !qf_memo_put(study, name, inputs, figures, error))) {
        return NULL;
    }
    json_object_set_new(figures, "purpose", json_string(purposes[purpose]));
    json_object_set_new(figures, "ipc", json_real(qf_recipe_mean_ipc(recipe)));
    json_array_append(tuner->trials, figures);
    return figures;
}

struct probing {
    struct qf_tuner *tuner;
    enum purpose purpose;
};

static bool probe_rate(struct qf_probe *probe, double rate, void *context, struct qf_error *error)
{
    const struct probing *probing = context;
    const struct qf_recipe *recipe = probing->tuner->recipe;
    const json_t *figures =
        try_offer(probing->tuner, qf_offer_of_rate(recipe, rate), probing->purpose, error);
    *probe = (struct qf_probe){
        qf_figure_holds(figures, "keeps_up"),
        qf_figure_holds(figures,
                        probing->purpose == CONFIRM ? "objective.surely_met" : "objective.met"),
        qf_figure(figures, "per_second"),
        qf_figure(figures, recipe->load.goal == QF_GOAL_IDLE_RATE ? "idle_rate" : "kernel_share")};
    return figures != NULL;
}

static const json_t *latest_trial_at(const struct qf_tuner *tuner, double rate)
{
    for (size_t i = json_array_size(tuner->trials); rate > 0 && i-- > 0;) {
        const json_t *figures = json_array_get(tuner->trials, i);
        if (qf_figure(figures, "offered_rate") ==
            qf_offer_rate(qf_offer_of_rate(tuner->recipe, rate))) {
            return figures;
        }
    }
    return NULL;
}

static void take_rate(struct qf_tuner *tuner, double rate)
{
    tuner->offer = rate > 0 ? qf_offer_of_rate(tuner->recipe, rate) : (struct qf_offer){0};
    tuner->chosen = latest_trial_at(tuner, rate);
}

static void take_bracket(struct qf_tuner *tuner, struct qf_bracket bracket)
{
    take_rate(tuner, bracket.passed);
    tuner->beyond = latest_trial_at(tuner, bracket.failed);
    tuner->chosen = tuner->chosen ? tuner->chosen : tuner->beyond;
    tuner->outcome = !tuner->beyond                          ? QF_NO_LIMIT_FOUND
                     : qf_client_is_the_limit(tuner->beyond) ? QF_CLIENT_BOUND
                     : bracket.passed == 0                   ? QF_OBJECTIVE_UNREACHABLE
                                                             : QF_TUNED;
}

/* What the busiest core would do if it never idled. */
static bool gauge(struct qf_tuner *tuner, struct qf_error *error)
{
    const json_t *own =
        tuner->capacity > 0 ? NULL : try_offer(tuner, (struct qf_offer){0}, GAUGE, error);
    if (own) {
        tuner->capacity =
            qf_figure(own, "per_second") / fmax(qf_figure(own, "busiest_core_share"), 0.01);
    }
    return tuner->capacity > 0;
}

/* With one in flight no slow request can hide, since the trial waits for it. */
static bool find_slowest(struct qf_tuner *tuner, struct qf_error *error)
{
    if (tuner->recipe->load.objective.limit_seconds == 0 || tuner->slowest_seconds > 0) {
        return true;
    }
    const json_t *alone = try_offer(tuner, qf_offer_in_flight(tuner->recipe, 1), ALONE, error);
    tuner->slowest_seconds = fmax(qf_figure(alone, "latency.max"), 0);
    return alone != NULL;
}

static bool meet_objective(struct qf_tuner *tuner, const struct qf_prober *prober,
                           struct qf_error *error)
{
    double last = qf_offer_rate(tuner->offer);
    last *= last > 0 ? qf_recipe_mean_ipc(tuner->recipe) / qf_figure(tuner->chosen, "ipc") : 0;
    struct qf_bracket bracket;
    if (!qf_search_highest(&bracket, prober, last > 0 ? last : FIRST_GUESS * tuner->capacity,
                           last > 0 ? 2 * prober->precision : FIRST_STEP, error)) {
        return false;
    }
    take_bracket(tuner, bracket);
    return true;
}

static bool match_proxy(struct qf_tuner *tuner, const struct qf_prober *prober,
                        struct qf_error *error)
{
    const struct qf_load_options *load = &tuner->recipe->load;
    size_t first = json_array_size(tuner->trials);
    struct qf_match match;
    if (!qf_search_match(&match, prober, tuner->capacity,
                         load->goal == QF_GOAL_IDLE_RATE ? load->idle_rate : load->kernel_share,
                         error)) {
        return false;
    }
    take_rate(tuner, match.rate);
    tuner->least = match.least;
    tuner->most = match.most;
    tuner->beyond = match.found ? NULL : json_array_get(tuner->trials, first);
    tuner->outcome = match.found                             ? QF_TUNED
                     : qf_client_is_the_limit(tuner->beyond) ? QF_CLIENT_BOUND
                                                             : QF_PROXY_UNMATCHED;
    if (match.found && match.leverage > MOST_LEVERAGE) {
        json_array_append_new(
            tuner->warnings,
            json_sprintf("%s hardly depends on the load here, so loads over %d%% apart match it to "
                         "within 1%%; prefer load.objective, or another proxy",
                         qf_load_goal_key(load->goal), MOST_LEVERAGE));
    }
    return true;
}

bool qf_tuner_choose(struct qf_tuner *tuner, double precision, struct qf_error *error)
{
    const struct qf_recipe *recipe = tuner->recipe;
    const struct qf_load_options *load = &recipe->load;
    json_array_clear(tuner->warnings);
    if (!find_slowest(tuner, error)) {
        return false;
    }
    if (load->goal == QF_GOAL_RATE || load->goal == QF_GOAL_IN_FLIGHT) {
        tuner->offer = load->goal == QF_GOAL_RATE ? qf_offer_of_rate(recipe, load->rate)
                                                  : qf_offer_in_flight(recipe, load->in_flight);
        tuner->chosen = try_offer(tuner, tuner->offer, CHECK, error);
        return tuner->chosen != NULL;
    }
    struct qf_prober prober = {probe_rate, &(struct probing){tuner, SEARCH}, precision};
    return gauge(tuner, error) &&
           (load->goal == QF_GOAL_OBJECTIVE ? meet_objective : match_proxy)(tuner, &prober, error);
}

bool qf_tuner_confirm(struct qf_tuner *tuner, double pace_error, struct qf_error *error)
{
    if (tuner->recipe->load.goal != QF_GOAL_OBJECTIVE || tuner->outcome != QF_TUNED) {
        return true;
    }
    struct qf_prober prober = {probe_rate, &(struct probing){tuner, CONFIRM},
                               tuner->recipe->load.precision};
    struct qf_bracket bracket = {qf_offer_rate(tuner->offer),
                                 qf_figure(tuner->beyond, "offered_rate")};
    if (!qf_search_down(&bracket, &prober, error)) {
        return false;
    }
    take_bracket(tuner, bracket);
    if (tuner->outcome == QF_TUNED && pace_error > 0) {
        tuner->offer =
            qf_offer_of_rate(tuner->recipe, qf_three_digits(bracket.passed * (1 - pace_error)));
        tuner->chosen = try_offer(tuner, tuner->offer, CHECK, error);
    }
    return tuner->outcome != QF_TUNED || tuner->chosen;
}
