#include "qflex/load/tuner.h"

#include <math.h>

#include "qflex/load/search.h"
#include "qflex/load/tuner-trials.h"

enum { MOST_LEVERAGE = 10 };

#define FIRST_GUESS 0.9 /* of the capacity */
#define FIRST_STEP 0.15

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

struct probing {
    struct qf_tuner *tuner;
    enum qf_trial_purpose purpose;
};

static bool probe_rate(struct qf_probe *probe, double rate, void *context, struct qf_error *error)
{
    const struct probing *probing = context;
    const struct qf_recipe *recipe = probing->tuner->recipe;
    const json_t *figures =
        qf_tuner_try(probing->tuner, qf_offer_of_rate(recipe, rate), probing->purpose, error);
    *probe = (struct qf_probe){
        qf_figure_holds(figures, "keeps_up"),
        qf_figure_holds(figures, probing->purpose == QF_TRIAL_CONFIRM ? "objective.surely_met"
                                                                      : "objective.met"),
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
    const json_t *own = tuner->capacity > 0
                            ? NULL
                            : qf_tuner_try(tuner, (struct qf_offer){0}, QF_TRIAL_GAUGE, error);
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
    const json_t *alone =
        qf_tuner_try(tuner, qf_offer_in_flight(tuner->recipe, 1), QF_TRIAL_ALONE, error);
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
        tuner->chosen = qf_tuner_try(tuner, tuner->offer, QF_TRIAL_CHECK, error);
        return tuner->chosen != NULL;
    }
    struct qf_prober prober = {probe_rate, &(struct probing){tuner, QF_TRIAL_SEARCH}, precision};
    return gauge(tuner, error) &&
           (load->goal == QF_GOAL_OBJECTIVE ? meet_objective : match_proxy)(tuner, &prober, error);
}

bool qf_tuner_confirm(struct qf_tuner *tuner, double pace_error, struct qf_error *error)
{
    if (tuner->recipe->load.goal != QF_GOAL_OBJECTIVE || tuner->outcome != QF_TUNED) {
        return true;
    }
    struct qf_prober prober = {probe_rate, &(struct probing){tuner, QF_TRIAL_CONFIRM},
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
        tuner->chosen = qf_tuner_try(tuner, tuner->offer, QF_TRIAL_CHECK, error);
    }
    return tuner->outcome != QF_TUNED || tuner->chosen;
}
