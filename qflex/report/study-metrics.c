/* The tables of a study's report: the chip's main metrics, the components, and the requests. */
#include "qflex/report/study-private.h"

#include <math.h>

#include "qflex/study/metrics.h"

enum { FEW_UNITS = 10 };

/* A value and its interval, in two cells. A bound that is NaN is unknown. */
static void add_interval(struct qf_page *page, struct qf_interval found, const char *unit)
{
    int decimals = qf_number_decimals(found.mean, found.margin);
    qf_page_cell(page, "%s%s", qf_number_fixed(found.mean, decimals).text,
                 isnan(found.mean) ? "" : unit);
    if (isnan(found.low) && isnan(found.high)) {
        qf_page_cell(page, "%s", "");
    } else {
        qf_page_cell(page, "%s to %s%s", qf_number_fixed(found.low, decimals).text,
                     qf_number_fixed(found.high, decimals).text, isnan(found.high) ? "" : unit);
    }
}

static void add_metric(struct qf_page *page, const struct qf_metric *metric, const json_t *estimate)
{
    static const struct {
        double scale;
        const char *unit;
    } measures[] = {[QF_MEASURE_RATE] = {1, ""},
                    [QF_MEASURE_SHARE] = {100, "%"},
                    [QF_MEASURE_CYCLES] = {1, ""},
                    [QF_MEASURE_BYTES] = {1e-9, " GB/s"}};
    double seen = qf_json_number_at(estimate, "nonzero_n");
    qf_page_cell(page, "%s", metric->name);
    add_interval(page, qf_interval_of(estimate, measures[metric->measure].scale),
                 measures[metric->measure].unit);
    qf_page_cell(page, "%s%s", metric->help,
                 seen == 0          ? ". Seen in no unit"
                 : seen < FEW_UNITS ? ". Seen in under 10 units"
                                    : "");
}

static void add_chip(struct qf_page *page, const struct qf_subject *subject, const char *interval)
{
    static const char *const also[] = {
        "cpi", "link_use", "mesh_latency", "dram_bus_use", "dram_read_latency", "dram_bandwidth",
        NULL};
    const struct qf_page_column columns[] = {
        {"Metric", false}, {"Estimate", true}, {interval, true}, {"What it is", false}};
    qf_page_heading(page, "Metrics");
    qf_page_table(page, columns, G_N_ELEMENTS(columns));
    for (const struct qf_metric *metric = qf_metrics; metric < qf_metrics + qf_metric_count;
         metric++) {
        const json_t *estimate =
            json_object_get(json_object_get(subject->results, "metrics"), metric->name);
        if (estimate && (qf_metric_is_basic(metric) || g_strv_contains(also, metric->name))) {
            add_metric(page, metric, estimate);
        }
    }
    qf_page_paragraph(
        page, QF_TONE_ASIDE,
        "Each interval holds by itself. results.json has more metrics, and each core's.");
}

static void add_components(struct qf_page *page, const struct qf_subject *subject)
{
    static const struct {
        const char *title, *metric;
        double scale;
    } shown[] = {{"UIPC", "uipc", 1},
                 {"IPC", "ipc", 1},
                 {"Idle (%)", "idle_share", 100},
                 {"L1D MPKI", "l1d_mpki", 1},
                 {"L2 MPKI", "l2_mpki", 1}};
    const json_t *components = json_object_get(subject->results, "components");
    if (json_array_size(components) == 0) {
        return;
    }
    struct qf_page_column columns[2 + G_N_ELEMENTS(shown)] = {{"Component", false},
                                                              {"Cores", true}};
    for (size_t i = 0; i < G_N_ELEMENTS(shown); i++) {
        columns[2 + i] = (struct qf_page_column){shown[i].title, true};
    }
    qf_page_heading(page, "Components");
    qf_page_table(page, columns, G_N_ELEMENTS(columns));
    for (size_t i = 0; i < json_array_size(components); i++) {
        const json_t *component = json_array_get(components, i);
        const json_t *cores = json_object_get(component, "cores");
        size_t count = json_array_size(cores);
        double first = json_number_value(json_array_get(cores, 0));
        qf_page_cell(page, "%s", qf_json_text_at(component, "name"));
        qf_page_cell(page, count > 1 ? "%.0f\u2013%.0f" : "%.0f", first, first + (double)count - 1);
        for (size_t k = 0; k < G_N_ELEMENTS(shown); k++) {
            struct qf_interval found = qf_interval_of(
                json_object_get(json_object_get(component, "metrics"), shown[k].metric),
                shown[k].scale);
            qf_page_cell(page, "%s",
                         isnan(found.mean) ? "n/a"
                                           : qf_number_with_margin(found.mean, found.margin).text);
        }
    }
    qf_page_paragraph(
        page, QF_TONE_ASIDE,
        "UIPC and IPC are sums over a component's cores. Margins are at %s confidence.",
        subject->confidence.text);
}

/* `path` is that of a number, or of an object with a `mean` or a `value`. An absent one has no row.
 */
static void add_request_figure(struct qf_page *page, const json_t *requests, const char *name,
                               const char *path, bool is_time)
{
    const json_t *figure = qf_json_at(requests, path);
    double scale = is_time ? 1e6 : 1;
    struct qf_interval found = qf_interval_of(figure, scale);
    if (isnan(found.mean)) {
        found.mean = scale * (json_is_number(figure) ? json_number_value(figure)
                                                     : qf_json_number_at(figure, "value"));
        found.margin = fmax(found.high - found.mean, found.mean - found.low);
    }
    if (!isnan(found.mean)) {
        qf_page_cell(page, "%s", name);
        add_interval(page, found, is_time ? " \u00b5s" : "");
    }
}

static void add_objective(struct qf_page *page, const json_t *requests)
{
    const json_t *objective = json_object_get(requests, "objective");
    const char *statistic = qf_json_text_at(objective, "statistic");
    double limit = qf_json_number_at(objective, "limit");
    bool is_sure = json_is_true(json_object_get(objective, "surely_met"));
    if (statistic && limit > 0 && json_is_boolean(json_object_get(objective, "met"))) {
        qf_page_paragraph(page, is_sure ? QF_TONE_GOOD : QF_TONE_WARNING,
                          "The objective of a %s latency under %s \u00b5s %s.", statistic,
                          qf_number_rough(1e6 * limit).text,
                          json_is_true(json_object_get(objective, "too_few"))
                              ? "cannot be judged from so few requests"
                          : is_sure ? "is met"
                          : json_is_true(json_object_get(objective, "met"))
                              ? "is met, but not with confidence"
                              : "is missed");
    }
}

static void add_requests(struct qf_page *page, const struct qf_subject *subject,
                         const char *interval)
{
    static const struct {
        const char *name, *path;
        bool is_time;
    } shown[] = {
        {"Requests per second, counted", "per_second", false},
        {"Requests per second, from UIPC", "per_second_by_uipc", false},
        {"User instructions per request", "user_instructions_per_request", false},
        {"Instructions per request", "instructions_per_request", false},
        {"Latency, mean", "latency.mean", true},
        {"Latency, p50", "latency.p50", true},
        {"Latency, p99", "latency.p99", true},
        {"Latency, p99.9", "latency.p999", true},
        {"Service time, mean", "service_time.mean", true},
        {"Service time, p99", "service_time.p99", true},
    };
    const json_t *requests = json_object_get(subject->results, "requests");
    if (!json_is_object(requests)) {
        return;
    }
    const struct qf_page_column columns[] = {{"Figure", false}, {"Value", true}, {interval, true}};
    qf_page_heading(page, "Requests");
    add_objective(page, requests);
    qf_page_table(page, columns, G_N_ELEMENTS(columns));
    for (size_t i = 0; i < G_N_ELEMENTS(shown); i++) {
        add_request_figure(page, requests, shown[i].name, shown[i].path, shown[i].is_time);
    }
    qf_page_paragraph(page, QF_TONE_ASIDE, "%s",
                      isnan(qf_json_number_at(requests, "per_second"))
                          ? "Latencies and the counted rate are known only for the target that "
                            "was warmed."
                          : "Only the rate from UIPC comes from the timing model. The rest is in "
                            "guest time, at the pace that warming assumed.");
}

void qf_section_metrics(struct qf_page *page, const struct qf_subject *subject)
{
    g_autofree char *interval = g_strdup_printf("%s interval", subject->confidence.text);
    add_chip(page, subject, interval);
    add_components(page, subject);
    add_requests(page, subject, interval);
}
