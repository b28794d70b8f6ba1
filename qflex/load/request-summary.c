#include "qflex/load/request-summary.h"

#include <math.h>

#include "qflex/load/figures.h"

#define IN_FLIGHT_TOLERANCE 0.1

static void add_times(GString *text, const char *label, const json_t *times)
{
    static const char *const names[][2] = {
        {"mean", "mean"}, {"p50", "p50"}, {"p99", "p99"}, {"p999", "p99.9"}};
    if (!json_is_object(times)) {
        return;
    }
    g_string_append_printf(text, "  %-12s", label);
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        const json_t *time = json_object_get(times, names[i][0]);
        if (json_is_object(time)) {
            g_string_append_printf(text, "%s %s %s", i ? "," : "", names[i][1],
                                   qf_rough_seconds(qf_figure(time, "value")).text);
        }
    }
    g_string_append_c(text, '\n');
}

static const char *statistic_of(const json_t *requests)
{
    const char *name =
        json_string_value(json_object_get(json_object_get(requests, "objective"), "statistic"));
    return name ? name : "";
}

static void add_objective(GString *text, const json_t *requests)
{
    if (!(qf_figure(requests, "objective.limit") > 0)) {
        return;
    }
    if (qf_figure_holds(requests, "objective.too_few")) {
        g_string_append(text, "  objective    there are too few requests to tell\n");
        return;
    }
    double high = qf_figure(requests, "objective.latency.ci_high");
    g_string_append_printf(text, "  objective    %s < %s is %s: %s", statistic_of(requests),
                           qf_rough_seconds(qf_figure(requests, "objective.limit")).text,
                           qf_figure_holds(requests, "objective.surely_met") ? "met"
                           : qf_figure_holds(requests, "objective.met")
                               ? "met, but not with confidence"
                               : "missed",
                           qf_rough_seconds(qf_figure(requests, "objective.latency.value")).text);
    if (isfinite(high)) {
        g_string_append_printf(
            text, ", from %s to %s\n",
            qf_rough_seconds(qf_figure(requests, "objective.latency.ci_low")).text,
            qf_rough_seconds(high).text);
    } else {
        g_string_append(text, ", from too few bursts for an upper bound\n");
    }
}

char *qf_requests_text(const json_t *requests)
{
    GString *text = g_string_new("Requests\n");
    double by_uipc = qf_figure(requests, "per_second_by_uipc.mean");
    bool is_counted = isfinite(qf_figure(requests, "per_second"));
    if (is_counted) {
        g_string_append_printf(
            text, "  counted      %s: %.0f in %s of guest time, with %.3g in flight\n",
            qf_rough_rate(qf_figure(requests, "per_second")).text, qf_figure(requests, "count"),
            qf_rough_seconds(qf_figure(requests, "seconds")).text,
            qf_figure(requests, "in_flight"));
    }
    if (isfinite(by_uipc)) {
        g_string_append_printf(text, "  by UIPC      %s +/- %.3g%%\n", qf_rough_rate(by_uipc).text,
                               100 * qf_figure(requests, "per_second_by_uipc.rel_error"));
    }
    g_string_append_printf(text, "  each takes   %.0f user instructions, of %.0f\n",
                           qf_figure(requests, "user_instructions_per_request"),
                           qf_figure(requests, "instructions_per_request"));
    add_times(text, "latency", json_object_get(requests, "latency"));
    add_times(text, "service time", json_object_get(requests, "service_time"));
    add_objective(text, requests);
    if (!is_counted) {
        g_string_append(text, "  latency      known only for the target that was warmed\n");
    }
    qf_make_printable(text->str); /* the figures come from a library's list */
    return g_string_free(text, false);
}

#define WARN(...) json_array_append_new(warnings, json_sprintf(__VA_ARGS__))

void qf_requests_warn(json_t *warnings, const json_t *requests)
{
    double wanted = qf_figure(requests, "offered_in_flight"),
           in_flight = qf_figure(requests, "in_flight");
    if (qf_figure(requests, "failed") > 0) {
        WARN("%.0f of %.0f requests failed, and count as never answered; the guest's console may "
             "say why",
             qf_figure(requests, "failed"), qf_figure(requests, "count"));
    }
    if (json_is_false(json_object_get(requests, "keeps_up"))) {
        WARN("only %s of the %s offered were answered, so the queue grows without bound, and "
             "latencies "
             "depend on how long it ran; lower load.rate",
             qf_rough_rate(qf_figure(requests, "per_second")).text,
             qf_rough_rate(qf_figure(requests, "offered_rate")).text);
    }
    if (fabs(in_flight - wanted) > IN_FLIGHT_TOLERANCE * wanted) {
        WARN("%.0f requests were to be in flight in one client, but the answers account for %.3g; "
             "the client may "
             "pause "
             "between requests, or the stretch may be short beside their latency",
             wanted, in_flight);
    }
    if (qf_client_is_the_limit(requests)) {
        WARN("the client, not the server, is the bottleneck; raise workload.client_share");
    }
    struct qf_error miss;
    if (!qf_requests_check_objective(requests, &miss)) {
        WARN("%s", miss.message);
    }
}

bool qf_requests_check_objective(const json_t *requests, struct qf_error *error)
{
    const json_t *met = json_object_get(json_object_get(requests, "objective"), "met");
    if (!json_is_false(met)) {
        return true;
    }
    if (qf_figure_holds(requests, "objective.too_few")) {
        qf_error_set(error, QF_UNMET, "%.0f requests are too few to show their %s",
                     qf_figure(requests, "count"), statistic_of(requests));
        return qf_hint(error, "lengthen load.trial and sampling.population");
    }
    qf_error_set(error, QF_UNMET, "the objective is missed: %s is %s, against a limit of %s%s",
                 statistic_of(requests),
                 qf_rough_seconds(qf_figure(requests, "objective.latency.value")).text,
                 qf_rough_seconds(qf_figure(requests, "objective.limit")).text,
                 qf_figure_holds(requests, "keeps_up") ? "" : ", and the queue is growing");
    return qf_hint(error, "set a lower load.rate, or lengthen load.trial for a surer search");
}
