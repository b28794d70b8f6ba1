#include "qflex/load/tuner-trials.h"

#include <math.h>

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
};

#define LEAST_SECONDS 0.008 /* two of the kernel's ticks */
#define MOST_EXCESS                                                              \
    0.5 /* of the answers over the arrivals, as a pause before a trial may leave \
         */
#define MOST_EXCESS_SIGMAS 5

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

static const char *const purposes[] = {"gauge", "alone", "search", "confirm", "check"};

static void say_trial(struct qf_progress *progress, const json_t *figures,
                      enum qf_trial_purpose purpose, const struct qf_recipe *recipe)
{
    g_autoptr(GString) line = g_string_new(NULL);
    double in_flight = qf_figure(figures, "offered_in_flight");
    if (purpose == QF_TRIAL_GAUGE) {
        g_string_append(line, "the client's own load");
    } else if (in_flight > 0) {
        g_string_append_printf(line, "%.0f in flight", in_flight);
    } else {
        g_string_append(line, qf_rough_rate(qf_figure(figures, "offered_rate")).text);
    }
    g_string_append_printf(line, "%s: %s answered, cores %.0f%% busy",
                           purpose == QF_TRIAL_CONFIRM ? ", at length" : "",
                           qf_rough_rate(qf_figure(figures, "per_second")).text,
                           100 * fmax(qf_figure(figures, "busy_share"), 0));
    if (recipe->load.goal == QF_GOAL_KERNEL_SHARE) {
        g_string_append_printf(line, ", kernel share %.1f%%",
                               100 * qf_figure(figures, "kernel_share"));
    } else if (recipe->load.goal == QF_GOAL_IDLE_RATE) {
        g_string_append_printf(line, ", idle %s",
                               qf_rough_rate(qf_figure(figures, "idle_rate")).text);
    }
    if (purpose == QF_TRIAL_ALONE) {
        g_string_append_printf(line, ", slowest %s",
                               qf_rough_seconds(qf_figure(figures, "latency.max")).text);
    } else if (recipe->load.objective.limit_seconds > 0 && purpose != QF_TRIAL_GAUGE) {
        bool in_doubt =
            purpose == QF_TRIAL_CONFIRM && !qf_figure_holds(figures, "objective.surely_met");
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

static json_t *measure(const struct qf_trial_plan *plan, enum qf_trial_purpose purpose,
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

const json_t *qf_tuner_try(struct qf_tuner *tuner, struct qf_offer offer,
                           enum qf_trial_purpose purpose, struct qf_error *error)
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
        .settle = purpose == QF_TRIAL_GAUGE ? (struct qf_stretch){1, 0}
                                            : qf_stretch_of(recipe, recipe->load.settle),
        .measure = purpose == QF_TRIAL_CONFIRM ? long_stretch(tuner) : usual_stretch(tuner),
        .stops_when_late = recipe->load.goal == QF_GOAL_OBJECTIVE && purpose >= QF_TRIAL_SEARCH};
    if (purpose == QF_TRIAL_GAUGE) {
        plan.measure.requests /= CONFIRMING_TRIALS;
    } else if (purpose == QF_TRIAL_ALONE) {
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
        (purpose != QF_TRIAL_SEARCH && !check_answered(figures, &plan, error)) ||
        (is_new && !qf_memo_put(study, name, inputs, figures, error))) {
        return NULL;
    }
    json_object_set_new(figures, "purpose", json_string(purposes[purpose]));
    json_object_set_new(figures, "ipc", json_real(qf_recipe_mean_ipc(recipe)));
    json_array_append(tuner->trials, figures);
    return figures;
}
