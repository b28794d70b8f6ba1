#include "qflex/load/requests.h"

#include <math.h>

#include "base/file.h"
#include "qflex/estimate-output.h"
#include "qflex/load/figures.h"
#include "qflex/load/request-summary.h"
#include "qflex/load/tune.h"
#include "qflex/progress.h"
#include "qflex/study/memo.h"

#define MEMO "requests"
#define LOCK ".requests.lock"

enum { FEW_REQUESTS = 100, MOST_SERVICE_REQUESTS = 2000, POPULATION_PARTS = 4 };

static struct qf_trial_plan plan_of(const struct qf_population *population)
{
    const struct qf_recipe *recipe = population->recipe;
    return (struct qf_trial_plan){
        .stage = "requests",
        .checkpoint = qf_source_path(&population->source),
        .qemu = population->source.qemu,
        .recipe = recipe,
        .settle.rounds = qf_recipe_rounds(recipe, population->threshold_cycles),
        .measure.rounds =
            qf_recipe_rounds(recipe, qf_recipe_cycles(recipe, recipe->sampling.population))};
}

static char *inputs_of(const struct qf_population *population)
{
    struct qf_trial_plan plan = plan_of(population);
    g_autofree char *inputs = qf_trial_inputs(&plan, population->source.checkpoint);
    return g_strdup(qf_id_of(inputs, strlen(inputs)).text);
}

char *qf_requests_recall(const struct qf_population *population)
{
    g_autofree char *inputs = inputs_of(population);
    json_auto_t *memo = qf_memo_get(population->source.study, MEMO, inputs);
    char *dumped = memo ? json_dumps(memo, JSON_COMPACT) : NULL;
    char *text = g_strdup(dumped);
    free(dumped);
    return text;
}

bool qf_requests_keep(const struct qf_population *population, const char *listed,
                      struct qf_error *error)
{
    g_autofree char *inputs = inputs_of(population);
    g_autofree char *recalled = qf_requests_recall(population);
    json_auto_t *record = listed && !recalled ? json_loads(listed, 0, NULL) : NULL;
    return g_strcmp0(json_string_value(json_object_get(record, "inputs")), inputs) != 0 ||
           qf_memo_put(population->source.study, MEMO, inputs, record, error);
}

/* The guest keeps the offer that it was tuned to, so the trial makes none. */
static bool add_population(json_t *record, struct qf_trial_plan plan,
                           const struct qf_population *population, struct qf_error *error)
{
    struct qf_trial trial;
    bool done =
        qf_trial_run(&trial, &plan, error) &&
        (!population->source.is_tuned || qf_tuned_offer(&plan.offer, &population->source, error));
    if (done) {
        json_object_set_new(record, "figures", qf_trial_figures(&trial, &plan));
        json_object_set_new(record, "latencies", qf_distribution_of(trial.latencies));
    }
    qf_trial_release(&trial);
    return done;
}

/* With one request in flight nothing queues, so all that the cores do between two answers is its.
 */
static bool add_service_times(json_t *record, struct qf_trial_plan plan, struct qf_error *error)
{
    json_t *figures = json_object_get(record, "figures");
    uint64_t count = (uint64_t)qf_figure(figures, "count");
    uint64_t requests = CLAMP(count, FEW_REQUESTS, MOST_SERVICE_REQUESTS);
    double in_flight = fmin(qf_figure(figures, "in_flight"), (double)count);
    plan.offer = qf_offer_in_flight(plan.recipe, 1);
    plan.settle = (struct qf_stretch){requests / 4 + (uint64_t)in_flight, 0};
    plan.measure = (struct qf_stretch){requests, 0};
    struct qf_trial trial = {0};
    bool done = count == 0 || qf_trial_run(&trial, &plan, error);
    bool has_times = count > 0 && done && !trial.timed_out;
    json_object_set_new(figures, "service_time",
                        has_times ? qf_describe_times(trial.works, plan.recipe->sampling.confidence)
                                  : json_null());
    json_object_set_new(record, "service_times",
                        has_times ? qf_distribution_of(trial.works) : json_null());
    json_object_set_new(record, "lost_one", json_boolean(trial.timed_out));
    json_auto_t *alone = has_times ? qf_describe_times(trial.latencies, 0.5) : NULL;
    json_object_set_new(record, "slowest", json_real(fmax(qf_figure(alone, "max"), 0)));
    qf_trial_release(&trial);
    return done;
}

static bool is_recalled(const struct qf_population *population)
{
    g_autofree char *recalled = qf_requests_recall(population);
    return recalled != NULL;
}

static bool measure(struct qf_population population, qf_cycles_finder *find_threshold,
                    const void *context, struct qf_error *error)
{
    if (find_threshold(&population.threshold_cycles, context) && is_recalled(&population)) {
        return true;
    }
    g_autofree char *console = qf_study_path(population.source.study, "requests.log");
    json_auto_t *record = json_pack("{s:n}", "inputs");
    struct qf_trial_plan plan = plan_of(&population);
    struct qf_progress progress;
    plan.console = console;
    struct qf_trial_plan whole = plan;
    whole.find_settling = find_threshold;
    whole.context = context;
    qf_progress_start(&progress, plan.stage);
    if (!add_population(record, whole, &population, error) ||
        !add_service_times(record, plan, error)) {
        return false;
    }
    qf_progress_finish(&progress, "%.0f answered in the population",
                       qf_figure(record, "figures.count"));
    if (!find_threshold(&population.threshold_cycles, context)) {
        return qf_fail(error, "%s no longer says where its population starts",
                       population.source.study->folder);
    }
    g_autofree char *inputs = inputs_of(&population);
    json_object_set_new(record, "inputs", json_string(inputs));
    return qf_memo_put(population.source.study, MEMO, inputs, record, error);
}

bool qf_requests_measure_ahead(const struct qf_population *population,
                               qf_cycles_finder *find_threshold, const void *context,
                               struct qf_error *error)
{
    g_autofree char *path = qf_study_path(population->source.study, LOCK);
    int lock;
    bool done = qf_lock(&lock, path, "the count of requests that it began beside warming", error) &&
                measure(*population, find_threshold, context, error);
    qf_unlock(&lock);
    return done;
}

static bool give_threshold(uint64_t *cycles, const void *population)
{
    *cycles = ((const struct qf_population *)population)->threshold_cycles;
    return true;
}

bool qf_requests_measure(const struct qf_population *population, struct qf_error *error)
{
    return is_recalled(population) ||
           qf_requests_measure_ahead(population, give_threshold, population, error);
}

static bool write_distribution(const struct qf_study *study, const char *name, const json_t *steps,
                               struct qf_error *error)
{
    g_autofree char *path = qf_study_path(study, name);
    g_autoptr(GString) table = g_string_new("seconds,probability\n");
    for (size_t i = 0; i < json_array_size(steps); i++) {
        const json_t *step = json_array_get(steps, i);
        g_string_append_printf(table, "%s,%s\n",
                               qf_format_real(json_number_value(json_array_get(step, 0))).text,
                               qf_format_real(json_number_value(json_array_get(step, 1))).text);
    }
    return json_array_size(steps) == 0 || qf_file_write(path, table->str, table->len, error);
}

static json_t *rate_by_uipc(const json_t *figures, const struct qf_recipe *recipe,
                            struct qf_estimate uipc)
{
    double scale =
        (double)recipe->target.frequency / qf_figure(figures, "user_instructions_per_request");
    uipc.mean *= scale;
    uipc.stddev *= scale;
    uipc.ci_low *= scale;
    uipc.ci_high *= scale;
    return isfinite(scale) ? qf_estimate_to_json(&uipc) : json_null();
}

static char *target_text(const struct qf_target *target)
{
    GString *text = g_string_new(NULL);
    qf_keys_write(&qf_target_keys, target, text);
    return g_string_free(text, false);
}

static bool is_warmed_target(const struct qf_library *library, const struct qf_recipe *recipe)
{
    struct qf_recipe warmed;
    struct qf_error ignored;
    g_autofree char *timed = target_text(&recipe->target);
    g_autofree char *own = qf_recipe_of_library(&warmed, library, NULL, (char *[]){NULL}, &ignored)
                               ? target_text(&warmed.target)
                               : NULL;
    qf_recipe_release(&warmed);
    return g_strcmp0(own, timed) == 0;
}

/* Guest time ran at the warmed target's pace, so on another only counts hold. */
static void drop_times(json_t *figures)
{
    static const char *const kept[] = {"offered_rate",
                                       "offered_in_flight",
                                       "count",
                                       "failed",
                                       "user_instructions_per_request",
                                       "instructions_per_request",
                                       "kernel_share",
                                       "per_second_by_uipc",
                                       NULL};
    if (qf_figure(figures, "offered_rate") > 0) { /* which no machine would exceed */
        json_object_set_new(figures, "per_second_by_uipc", json_null());
    }
    const char *name;
    json_t *value;
    json_object_foreach(figures, name, value)
    {
        if (!g_strv_contains(kept, name)) {
            json_object_set_new(figures, name, json_null());
        }
    }
}

static void check_count(json_t *warnings, const json_t *figures, const struct qf_library *library)
{
    double count = qf_figure(figures, "count");
    if (!figures) {
        json_array_append_new(
            warnings, json_sprintf("%s has no figures of requests, since those come with epoch 0",
                                   library->folder));
    } else if (count == 0) {
        json_array_append_new(
            warnings, json_string("no request was answered in the population; check that the "
                                  "client runs, or lengthen sampling.population"));
    } else if (count < FEW_REQUESTS) {
        json_array_append_new(
            warnings, json_sprintf("the population holds only %.0f requests, so the figures "
                                   "for each are rough; lengthen sampling.population",
                                   count));
    }
}

/* The population counts only requests that were answered in it; the run of lone ones waits for
 * each. */
static void check_slowest(json_t *warnings, const json_t *record)
{
    if (qf_figure_holds(record, "lost_one")) {
        json_array_append_new(
            warnings,
            json_string(
                "with one request in flight, one got no answer within load.timeout; so there "
                "are no service times, and the latencies leave out any such requests"));
    } else if (POPULATION_PARTS * qf_figure(record, "slowest") >
               qf_figure(record, "figures.seconds")) {
        json_array_append_new(
            warnings, json_sprintf("a request may take %s, and the latencies leave out those that "
                                   "outlast the population; lengthen sampling.population",
                                   qf_rough_seconds(qf_figure(record, "slowest")).text));
    }
}

json_t *qf_requests_publish(json_t *warnings, const struct qf_study *study,
                            const struct qf_library *library, const struct qf_recipe *recipe,
                            const struct qf_estimate *uipc, struct qf_error *error)
{
    if (!qf_workload_has_requests(&recipe->workload)) {
        return json_null();
    }
    json_auto_t *record = library->requests ? json_loads(library->requests, 0, NULL) : NULL;
    json_t *figures = json_object_get(record, "figures");
    check_count(warnings, figures, library);
    if (!json_is_object(figures) || !(qf_figure(figures, "count") > 0)) {
        return json_null();
    }
    json_object_del(figures, "cut_short");
    json_object_del(figures, "timed_out");
    json_object_set_new(figures, "per_second_by_uipc", rate_by_uipc(figures, recipe, *uipc));
    qf_requests_warn(warnings, figures);
    check_slowest(warnings, record);
    if (!is_warmed_target(library, recipe)) {
        drop_times(figures);
        return json_incref(figures);
    }
    return write_distribution(study, QF_STUDY_LATENCIES, json_object_get(record, "latencies"),
                              error) &&
                   write_distribution(study, QF_STUDY_SERVICE_TIMES,
                                      json_object_get(record, "service_times"), error)
               ? json_incref(figures)
               : NULL;
}

bool qf_requests_hold(const json_t *requests, const struct qf_recipe *recipe,
                      struct qf_error *error)
{
    if (json_is_false(json_object_get(requests, "keeps_up"))) {
        qf_error_set(error, QF_UNMET, "the server cannot keep up with %s",
                     qf_rough_rate(qf_figure(requests, "offered_rate")).text);
        return qf_hint(error, "lower load.rate, or saturate the server with load.in_flight");
    }
    bool may_be_chance =
        qf_figure(requests, "objective.latency.ci_low") <= recipe->load.objective.limit_seconds;
    return (recipe->load.goal == QF_GOAL_OBJECTIVE && may_be_chance) ||
           qf_requests_check_objective(requests, error);
}
