#include "qflex/load/tuning-results.h"

#include <math.h>

#include "qflex/load/request-summary.h"
#include "qflex/progress.h"
#include "qflex/version.h"

enum { TUNING_VERSION = 1 };

static const char *const outcomes[] = {[QF_TUNED] = "tuned",
                                       [QF_OBJECTIVE_UNREACHABLE] = "objective_unreachable",
                                       [QF_CLIENT_BOUND] = "client_bound",
                                       [QF_NO_LIMIT_FOUND] = "no_limit_found",
                                       [QF_PROXY_UNMATCHED] = "proxy_unmatched"};

static struct qf_quantity rate_of(const json_t *figures)
{
    return qf_rough_rate(qf_figure(figures, "offered_rate"));
}

static void explain_client(const struct qf_tuner *tuner, struct qf_error *why)
{
    const json_t *beyond = tuner->beyond;
    g_autofree char *busy = isnan(qf_figure(beyond, "client_busy_share"))
                                ? g_strdup("it had no cores of its own")
                                : g_strdup_printf("its busiest core was %.0f%% busy",
                                                  100 * qf_figure(beyond, "client_busy_share"));
    qf_fail(
        why,
        "the client is the bottleneck: at %s %s%s, and the server's busiest core was %.0f%% busy",
        rate_of(beyond).text,
        qf_figure_holds(beyond, "objective.missed_by_client") ? "it sent requests late, " : "",
        busy, 100 * qf_figure(beyond, "busiest_core_share"));
    qf_hint(why, "raise workload.client_share, or workload.client_cores with it");
}

static void explain_objective(const struct qf_tuner *tuner, struct qf_error *why)
{
    const struct qf_load_options *load = &tuner->recipe->load;
    const json_t *lowest = tuner->beyond;
    bool is_close =
        qf_figure_holds(lowest, "objective.met") || qf_figure_holds(lowest, "objective.too_few");
    qf_fail(why, "%s cannot be met%s: even at %s, with the cores %.0f%% busy, %s is %s%s",
            load->objective_text, is_close ? " with confidence" : "", rate_of(lowest).text,
            100 * qf_figure(lowest, "busy_share"), qf_objective_statistic(&load->objective).text,
            qf_rough_seconds(qf_figure(lowest, "objective.latency.value")).text,
            qf_figure(lowest, "failed") > 0 ? ", and requests fail" : "");
    qf_hint(why, is_close ? "lengthen load.trial, or relax load.objective"
                          : "relax load.objective, or take a faster target");
}

static void explain_proxy(const struct qf_tuner *tuner, struct qf_error *why)
{
    const struct qf_load_options *load = &tuner->recipe->load;
    if (isnan(tuner->least)) {
        qf_fail(why, "the server kept up with no rate that was tried");
        qf_hint(why, "set load.in_flight or load.rate instead");
        return;
    }
    if (load->goal == QF_GOAL_KERNEL_SHARE) {
        qf_fail(why, "no load gives a kernel share of %s: those tried gave %.1f%% to %.1f%%",
                qf_format_share(load->kernel_share).text, 100 * tuner->least, 100 * tuner->most);
    } else {
        qf_fail(why, "no load gives an idle rate of %s: those tried gave %s to %s",
                qf_format_rate(load->idle_rate).text, qf_rough_rate(tuner->least).text,
                qf_rough_rate(tuner->most).text);
    }
    qf_hint(why, "check that the figure is of like software, or use load.objective");
}

static void explain(const struct qf_tuner *tuner, struct qf_error *why)
{
    if (tuner->outcome == QF_CLIENT_BOUND) {
        explain_client(tuner, why);
    } else if (tuner->outcome == QF_OBJECTIVE_UNREACHABLE) {
        explain_objective(tuner, why);
    } else if (tuner->outcome == QF_PROXY_UNMATCHED) {
        explain_proxy(tuner, why);
    } else {
        qf_fail(why, "every load up to %s met the objective", rate_of(tuner->chosen).text);
        qf_hint(why, "check that the client's requests reach the server");
    }
}

static json_t *field_if(bool wanted, const json_t *object, const char *name)
{
    return wanted && object ? json_incref(json_object_get(object, name)) : json_null();
}

json_t *qf_tuning_results(const struct qf_tuner *tuner)
{
    const struct qf_recipe *recipe = tuner->recipe;
    bool is_tuned = tuner->outcome == QF_TUNED;
    struct qf_error why = {0};
    json_t *warnings = json_deep_copy(tuner->warnings), *ipcs = json_array();
    if (is_tuned) {
        qf_requests_warn(warnings, tuner->chosen);
    } else {
        explain(tuner, &why);
    }
    for (unsigned core = 0; core < qf_target_cores(&recipe->target); core++) {
        json_array_append_new(ipcs, json_real(recipe->ipcs[core]));
    }
    return json_pack(
        "{s:i, s:s, s:s, s:s, s:s*, s:s*, s:o, s:o, s:o, s:o, s:O?, s:O, s:o}", "version",
        TUNING_VERSION, "qflex", QF_VERSION, "goal",
        qf_load_goal_key(recipe->load.goal) + strlen(qf_load_keys.prefix), "outcome",
        outcomes[tuner->outcome], "reason", is_tuned ? NULL : why.message, "remedy",
        is_tuned ? NULL : why.hint, "rate", field_if(is_tuned, tuner->chosen, "offered_rate"),
        "in_flight", field_if(is_tuned, tuner->chosen, "offered_in_flight"), "missed_rate",
        field_if(recipe->load.goal == QF_GOAL_OBJECTIVE, tuner->beyond, "offered_rate"),
        "warming_ipcs", ipcs, "requests", (json_t *)tuner->chosen, "trials", tuner->trials,
        "warnings", warnings);
}

static const char *text_at(const json_t *results, const char *name)
{
    return json_string_value(json_object_get(results, name));
}

bool qf_tuning_has_load(const json_t *results)
{
    return g_strcmp0(text_at(results, "outcome"), outcomes[QF_TUNED]) == 0;
}

static char *describe_load(const json_t *results)
{
    double rate = qf_figure(results, "rate");
    return rate > 0 ? g_strdup(qf_format_rate(rate).text)
                    : g_strdup_printf("%.0f in flight", qf_figure(results, "in_flight"));
}

bool qf_tuning_announce(const json_t *results, struct qf_error *error)
{
    if (!qf_tuning_has_load(results)) {
        qf_error_set(error, QF_UNMET, "%s", text_at(results, "reason"));
        return qf_hint(error, "%s", text_at(results, "remedy"));
    }
    g_autofree char *load = describe_load(results);
    qf_say("tune: the load is %s", load);
    const json_t *warnings = json_object_get(results, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        qf_warn("tune: %s", json_string_value(json_array_get(warnings, i)));
    }
    return true;
}

void qf_tuning_print(const json_t *results)
{
    g_autofree char *load = qf_tuning_has_load(results) ? describe_load(results) : g_strdup("none");
    printf("Load\n  tuned        %s, after %zu trial%s\n", load,
           json_array_size(json_object_get(results, "trials")),
           json_array_size(json_object_get(results, "trials")) == 1 ? "" : "s");
    if (qf_figure(results, "missed_rate") > 0) {
        printf("  too high     %s\n", qf_format_rate(qf_figure(results, "missed_rate")).text);
    }
    if (qf_tuning_has_load(results)) {
        g_autofree char *text = qf_requests_text(json_object_get(results, "requests"));
        printf("\n%s", text);
    }
}
