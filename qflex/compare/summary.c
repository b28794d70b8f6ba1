#include "qflex/compare/summary.h"

#include "qflex/compare/fields.h"
#include "qflex/progress.h"
#include "sampler/change.h"

static bool is_paired(const json_t *results)
{
    return json_is_true(qf_json_at(results, "paired"));
}

static const char *sample_noun(const json_t *results)
{
    return is_paired(results) ? "pairs" : "samples of each";
}

static struct qf_quantity confidence_of(const json_t *results)
{
    return qf_format_share(json_number_value(qf_json_at(results, "change.confidence")));
}

char *qf_comparison_headline(const json_t *results)
{
    const json_t *change = qf_json_at(results, "change");
    return g_strdup_printf("%s, from %s at %s confidence: %s", qf_phrase_change(change).text,
                           qf_phrase_change_interval(change).text, confidence_of(results).text,
                           json_is_true(qf_json_at(results, "significant")) ? "significant"
                                                                            : "not significant");
}

char *qf_gate_reason(const json_t *results, const json_t *gate)
{
    const char *verdict = qf_string_at(gate, "verdict"), *side = qf_string_at(gate, "fails");
    double limit = qf_json_number_at(gate, "limit"),
           needed = qf_json_number_at(gate, "pairs_needed");
    GString *reason = g_string_new(NULL);
    g_string_printf(reason, "%s: the change %s %s %+g%%, at %s confidence", verdict,
                    strcmp(verdict, "failed") == 0   ? "is"
                    : strcmp(verdict, "passed") == 0 ? "is not"
                                                     : "may or may not be",
                    side, 100 * limit, confidence_of(results).text);
    if (strcmp(verdict, "undecided") == 0 && needed > qf_json_number_at(results, "change.n")) {
        g_string_append_printf(reason, "; about %.0f %s would tell", needed, sample_noun(results));
    }
    return g_string_free(reason, false);
}

bool qf_comparison_check_gates(const json_t *results, struct qf_error *error)
{
    const json_t *gates = qf_json_at(results, "gates");
    for (size_t i = 0; i < json_array_size(gates); i++) {
        const json_t *gate = json_array_get(gates, i);
        g_autofree char *reason = qf_gate_reason(results, gate);
        if (!json_is_true(qf_json_at(gate, "met"))) {
            qf_error_set(error, QF_UNMET, "gate %s", reason);
            return false;
        }
        if (strcmp(qf_string_at(gate, "verdict"), "undecided") == 0) {
            qf_warn("gate %s; --require would fail it", reason);
        }
    }
    return true;
}

static void add_sizes(struct qf_sheet *sheet, const json_t *results)
{
    double needed = qf_json_number_at(results, "pairs_needed"),
           saving = qf_json_number_at(results, "saving");
    double required = qf_json_number_at(results, "change.required_n");
    if (is_paired(results)) {
        qf_sheet_fact(sheet, "method", "%.0f matched pairs",
                      qf_json_number_at(results, "change.n"));
    } else {
        qf_sheet_fact(sheet, "method", "Welch's interval, over %.0f and %.0f unpaired samples",
                      qf_json_number_at(results, "a.n"), qf_json_number_at(results, "b.n"));
    }
    if (!isnan(needed) && !isnan(required)) {
        qf_sheet_fact(sheet, "needed",
                      "%.0f %s to find such a change %.0f%% of the time; %.0f to know it within %s "
                      "of itself",
                      needed, sample_noun(results), 100 * QF_CHANGE_POWER, fmax(required, 2),
                      qf_format_share(json_number_value(qf_json_at(results, "error"))).text);
    }
    if (!isnan(saving)) {
        qf_sheet_fact(sheet, "saving",
                      saving < 100 ? "unpaired samples need %.3g times as many points"
                                   : "unpaired samples need %.0f times as many points",
                      saving);
    }
}

/* What the rows of VMs stand for. */
static void add_vms(struct qf_sheet *sheet, const json_t *results)
{
    const json_t *lists[] = {qf_json_at(results, "a.vms"), qf_json_at(results, "b.vms")};
    bool are_alike = json_equal(lists[0], lists[1]);
    for (size_t side = 0; side < (are_alike ? 1 : 2); side++) {
        g_autoptr(GString) text = g_string_new(NULL);
        for (size_t i = 0; i < json_array_size(lists[side]); i++) {
            const char *name = json_string_value(json_array_get(lists[side], i));
            g_string_append_printf(text, "%s%zu %s", i ? ", " : "", i, name ? name : "");
        }
        if (text->len > 0) {
            qf_sheet_fact(sheet, are_alike ? "VMs" : side ? "B's VMs" : "A's VMs", "%s", text->str);
        }
    }
}

static void add_differences(struct qf_sheet *sheet, const json_t *differences)
{
    qf_sheet_table(sheet);
    qf_sheet_column(sheet, "key", false);
    qf_sheet_column(sheet, "A", false);
    qf_sheet_column(sheet, "B", false);
    for (size_t i = 0; i < json_array_size(differences); i++) {
        const json_t *difference = json_array_get(differences, i);
        qf_sheet_cell(sheet, "%s", qf_string_at(difference, "key"));
        qf_sheet_cell(sheet, "%s", qf_string_at(difference, "a"));
        qf_sheet_cell(sheet, "%s", qf_string_at(difference, "b"));
    }
}

static void add_metrics(struct qf_sheet *sheet, json_t *metrics)
{
    static const char *const titles[] = {"metric", "A", "B", "change", "interval", "significant"};
    qf_sheet_table(sheet);
    for (size_t i = 0; i < G_N_ELEMENTS(titles); i++) {
        qf_sheet_column(sheet, titles[i], i > 0);
    }
    const char *name;
    json_t *metric;
    json_object_foreach(metrics, name, metric)
    {
        double a = qf_json_number_at(metric, "a"), b = qf_json_number_at(metric, "b");
        if (a != 0 || b != 0) {
            qf_sheet_cell(sheet, "%s", name);
            qf_sheet_cell(sheet, "%s", qf_phrase_value(a).text);
            qf_sheet_cell(sheet, "%s", qf_phrase_value(b).text);
            qf_sheet_cell(sheet, "%s", qf_phrase_change(qf_json_at(metric, "change")).text);
            qf_sheet_cell(sheet, "%s",
                          qf_phrase_change_interval(qf_json_at(metric, "change")).text);
            qf_sheet_cell(sheet, "%s",
                          json_is_true(qf_json_at(metric, "significant")) ? "yes" : "no");
        }
    }
}

struct qf_sheet *qf_comparison_sheet(const json_t *results)
{
    struct qf_sheet *sheet =
        qf_sheet_new("%s, from A to B", qf_metric_title(qf_string_at(results, "metric")));
    g_autofree char *headline = qf_comparison_headline(results);
    qf_sheet_fact(sheet, "A", "%s, in %s", qf_phrase_estimate(qf_json_at(results, "a")).text,
                  qf_string_at(results, "a.path"));
    qf_sheet_fact(sheet, "B", "%s, in %s", qf_phrase_estimate(qf_json_at(results, "b")).text,
                  qf_string_at(results, "b.path"));
    qf_sheet_fact(sheet, "change", "%s", headline);
    if (!isnan(qf_json_number_at(results, "ratio.ci_low"))) {
        qf_sheet_fact(sheet, "B / A", "%s, from %s to %s",
                      qf_phrase_value(qf_json_number_at(results, "ratio.mean")).text,
                      qf_phrase_value(qf_json_number_at(results, "ratio.ci_low")).text,
                      qf_phrase_value(qf_json_number_at(results, "ratio.ci_high")).text);
    }
    add_sizes(sheet, results);
    add_vms(sheet, results);
    const json_t *gates = qf_json_at(results, "gates");
    for (size_t i = 0; i < json_array_size(gates); i++) {
        g_autofree char *reason = qf_gate_reason(results, json_array_get(gates, i));
        qf_sheet_fact(sheet, "gate", "%s", reason);
    }
    if (is_paired(results) && json_is_true(qf_json_at(results, "metrics.ipc.significant"))) {
        qf_sheet_fact(sheet, "note",
                      "the faster machine's units lie later in the work, which by "
                      "itself moves each metric a little");
    }
    add_differences(sheet, qf_json_at(results, "differences"));
    add_metrics(sheet, qf_json_at(results, "metrics"));
    qf_sheet_add_warnings(sheet, qf_json_at(results, "warnings"));
    qf_sheet_add_warnings(sheet, qf_json_at(results, "study_warnings"));
    return sheet;
}
