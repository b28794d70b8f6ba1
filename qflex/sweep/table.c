#include "qflex/sweep/table.h"

#include "base/csv.h"
#include "qflex/compare/fields.h"
#include "qflex/study/metrics.h"
#include "qflex/sweep/machines.h"

const json_t *qf_sweep_baseline(const json_t *results)
{
    return json_array_get(qf_json_at(results, "machines"),
                          (size_t)json_integer_value(qf_json_at(results, "baseline")));
}

static const char *text_or_empty(const json_t *text)
{
    return json_is_string(text) ? json_string_value(text) : "";
}

char *qf_sweep_label(const json_t *machine, const char *but)
{
    GString *label = g_string_new(NULL);
    json_t *settings = qf_json_at(machine, "settings"), *value;
    const char *key;
    json_object_foreach(settings, key, value)
    {
        if (g_strcmp0(key, but) != 0) {
            g_string_append_printf(label, "%s%s=%s", label->len ? ", " : "", qf_short_key(key),
                                   text_or_empty(value));
        }
    }
    return g_string_free(label, false);
}

static const char *setting_of(const json_t *machine, const json_t *key)
{
    return text_or_empty(json_object_get(qf_json_at(machine, "settings"), text_or_empty(key)));
}

static void add_row(struct qf_sheet *sheet, const json_t *results, const json_t *machine)
{
    const json_t *keys = qf_json_at(results, "keys"), *change = qf_json_at(machine, "change");
    for (size_t key = 0; key < json_array_size(keys); key++) {
        qf_sheet_cell(sheet, "%s", setting_of(machine, json_array_get(keys, key)));
    }
    bool is_baseline = machine == qf_sweep_baseline(results), has_change = change && !is_baseline;
    qf_sheet_cell(sheet, "%s",
                  change ? qf_phrase_estimate(qf_json_at(machine, "estimate")).text : "failed");
    qf_sheet_cell(sheet, "%s",
                  has_change    ? qf_phrase_change(change).text
                  : is_baseline ? "baseline"
                                : "");
    qf_sheet_cell(sheet, "%s", has_change ? qf_phrase_change_interval(change).text : "");
    qf_sheet_cell(sheet, "%s",
                  !has_change                                        ? ""
                  : json_is_true(qf_json_at(machine, "significant")) ? "yes"
                                                                     : "no");
}

/* Each sentence once, after the numbers of the machines that it is about. */
static void add_warnings(struct qf_sheet *sheet, const json_t *machines)
{
    static const char *const lists[] = {"warnings", "study_warnings"};
    json_auto_t *about = json_object(), *sentences = json_array();
    for (size_t i = 0; i < json_array_size(machines); i++) {
        const json_t *machine = json_array_get(machines, i);
        g_autofree char *label = qf_sweep_label(machine, NULL);
        if (*qf_string_at(machine, "error")) {
            json_array_append_new(
                sentences, json_sprintf("%s failed: %s", label, qf_string_at(machine, "error")));
        }
        for (size_t list = 0; list < G_N_ELEMENTS(lists); list++) {
            const json_t *warnings = qf_json_at(machine, lists[list]);
            for (size_t k = 0; k < json_array_size(warnings); k++) {
                const char *warning = text_or_empty(json_array_get(warnings, k));
                if (!json_object_get(about, warning)) {
                    json_object_set_new(about, warning, json_array());
                }
                json_array_append_new(json_object_get(about, warning), json_string(label));
            }
        }
    }
    const char *warning;
    json_t *labels;
    json_object_foreach(about, warning, labels)
    {
        g_autoptr(GString) subject = g_string_new(NULL);
        bool of_all = json_array_size(labels) == json_array_size(machines);
        for (size_t i = 0; !of_all && i < json_array_size(labels); i++) {
            g_string_append_printf(subject, "%s%s", i ? "; " : "",
                                   text_or_empty(json_array_get(labels, i)));
        }
        json_array_append_new(
            sentences, json_sprintf("%s: %s", of_all ? "every machine" : subject->str, warning));
    }
    qf_sheet_add_warnings(sheet, sentences);
}

struct qf_sheet *qf_sweep_sheet(const json_t *results)
{
    const json_t *keys = qf_json_at(results, "keys"), *machines = qf_json_at(results, "machines");
    const char *metric = qf_metric_title(qf_string_at(results, "metric"));
    struct qf_sheet *sheet = qf_sheet_new("%s on %zu machines", metric, json_array_size(machines));
    qf_sheet_fact(sheet, "library", "%.0f points of %s",
                  qf_json_number_at(results, "library.points"),
                  qf_string_at(results, "library.workload"));
    qf_sheet_fact(sheet, "change", "from the baseline, by matched pairs, at %g%% confidence",
                  100 * qf_json_number_at(qf_sweep_baseline(results), "change.confidence"));
    qf_sheet_table(sheet);
    for (size_t key = 0; key < json_array_size(keys); key++) {
        qf_sheet_column(sheet, qf_short_key(text_or_empty(json_array_get(keys, key))), false);
    }
    const char *const titles[] = {metric, "change", "interval", "significant"};
    for (size_t i = 0; i < G_N_ELEMENTS(titles); i++) {
        qf_sheet_column(sheet, titles[i], true);
    }
    for (size_t i = 0; i < json_array_size(machines); i++) {
        add_row(sheet, results, json_array_get(machines, i));
    }
    add_warnings(sheet, machines);
    return sheet;
}

static void append_text(GString *csv, const char *text)
{
    qf_csv_append_cell(csv, text);
    g_string_append_c(csv, ',');
}

/* With no machine, the column's title. */
static void append_number(GString *csv, const json_t *machine, const char *path, const char *title)
{
    double number = qf_json_number_at(machine, path);
    if (machine) {
        g_string_append_printf(csv, "%s,", isnan(number) ? "" : qf_format_real(number).text);
    } else {
        append_text(csv, title);
    }
}

/* Likewise the header. */
static void append_row(GString *csv, const json_t *results, const json_t *machine)
{
    const json_t *keys = qf_json_at(results, "keys");
    const char *metric = qf_string_at(results, "metric");
    const char *const numbers[][2] = {
        {"estimate.n", "points"},
        {"estimate.mean", metric},
        {"estimate.ci_low", "ci_low"},
        {"estimate.ci_high", "ci_high"},
        {"change.n", "pairs"},
        {"change.mean", "change"},
        {"change.ci_low", "change_ci_low"},
        {"change.ci_high", "change_ci_high"},
    };
    for (size_t i = 0; i < json_array_size(keys); i++) {
        const json_t *key = json_array_get(keys, i);
        append_text(csv, machine ? setting_of(machine, key) : text_or_empty(key));
    }
    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++) {
        append_number(csv, machine, numbers[i][0], numbers[i][1]);
    }
    const json_t *significant = qf_json_at(machine, "significant");
    append_text(csv, !machine                    ? "significant"
                     : !significant              ? ""
                     : json_is_true(significant) ? "true"
                                                 : "false");
    for (size_t i = 0; i < qf_metric_count; i++) {
        g_autofree char *path = g_strconcat("metrics.", qf_metrics[i].name, ".mean", NULL);
        if (qf_metric_is_basic(&qf_metrics[i]) && strcmp(qf_metrics[i].name, metric) != 0) {
            append_number(csv, machine, path, qf_metrics[i].name);
        }
    }
    append_text(csv, machine ? qf_string_at(machine, "folder") : "folder");
    qf_csv_append_cell(csv, machine ? qf_string_at(machine, "error") : "error");
    g_string_append_c(csv, '\n');
}

char *qf_sweep_csv(const json_t *results)
{
    GString *csv = g_string_new(NULL);
    const json_t *machines = qf_json_at(results, "machines");
    append_row(csv, results, NULL);
    for (size_t i = 0; i < json_array_size(machines); i++) {
        append_row(csv, results, json_array_get(machines, i));
    }
    return g_string_free(csv, false);
}
