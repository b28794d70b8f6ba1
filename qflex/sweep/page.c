#include "qflex/sweep/page.h"

#include "qflex/cli/key-tables.h"
#include "qflex/compare/fields.h"
#include "qflex/compare/page.h"
#include "qflex/sweep/machines.h"
#include "qflex/sweep/table.h"

enum { ROWS_IN_A_PLOT = 40, MOST_CURVES = 6 };

static double confidence_of(const json_t *results)
{
    return qf_json_number_at(qf_sweep_baseline(results), "change.confidence");
}

static void add_rows(struct qf_page *page, const json_t *results, size_t first)
{
    const json_t *machines = qf_json_at(results, "machines");
    const char *metric = qf_metric_title(qf_string_at(results, "metric"));
    g_autofree char *title = g_strdup_printf("Change of %s", metric);
    bool is_wide = json_array_size(qf_json_at(results, "keys")) > 2;
    struct qf_plot *plot =
        qf_plot_new(title, is_wide ? QF_PLOT_PAGE : QF_PLOT_COLUMN,
                    (struct qf_axis){"Change", "% of the baseline", .has_zero = true},
                    (struct qf_axis){.name = "Machine"});
    for (size_t i = first; i < MIN(first + ROWS_IN_A_PLOT, json_array_size(machines)); i++) {
        const json_t *machine = json_array_get(machines, i),
                     *change = qf_json_at(machine, "change");
        g_autofree char *label = qf_sweep_label(machine, NULL);
        if (change && machine != qf_sweep_baseline(results)) {
            qf_plot_change(plot, label, change, json_is_true(qf_json_at(machine, "significant")));
        } else {
            qf_plot_row(plot, label, change ? "baseline" : "failed");
        }
    }
    qf_plot_finish_changes(plot, confidence_of(results));
    g_autofree char *name =
        first ? g_strdup_printf("change-%zu", first / ROWS_IN_A_PLOT + 1) : g_strdup("change");
    qf_page_figure(page, name, plot,
                   "Each machine against the baseline. Each interval holds by itself, so among "
                   "many, some are significant by chance.");
}

static bool has_entries(const struct qf_key *key)
{
    static const char *const endings[] = {"entries", "rob", "queue", "buffer", "stack"};
    for (size_t i = 0; i < G_N_ELEMENTS(endings); i++) {
        if (g_str_has_suffix(key->name, endings[i])) {
            return true;
        }
    }
    return false;
}

/* The value in the unit of its key's axis, or NaN. */
static double quantity_of(const struct qf_key *key, const char *text, const char **unit)
{
    struct qf_error ignored;
    uint64_t whole = 0;
    double seconds = 0;
    switch (key->type) {
    case QF_KEY_COUNT:
        *unit = strstr(key->help, "ycles") ? "cycles" : has_entries(key) ? "entries" : "count";
        return qf_parse_count(text, &whole, &ignored) ? (double)whole : NAN;
    case QF_KEY_BYTES:
        *unit = g_str_has_suffix(key->name, "size") ? "KiB" : "bytes";
        return qf_parse_bytes(text, &whole, &ignored) ? (double)whole / (**unit == 'K' ? 1024 : 1)
                                                      : NAN;
    case QF_KEY_HERTZ:
        *unit = "GHz";
        return qf_parse_hertz(text, &whole, &ignored) ? (double)whole / 1e9 : NAN;
    case QF_KEY_SECONDS:
    case QF_KEY_SPAN:
        if (key->type == QF_KEY_SPAN && qf_parse_count(text, &whole, &ignored)) {
            *unit = "cycles";
            return (double)whole;
        }
        *unit = "ns";
        return qf_parse_seconds(text, &seconds, &ignored) ? seconds * 1e9 : NAN;
    default:
        return NAN;
    }
}

static int by_x(const void *a, const void *b)
{
    double first = ((const struct qf_datum *)a)->x, second = ((const struct qf_datum *)b)->x;
    return (first > second) - (first < second);
}

/* The machines that differ only in one key. */
struct curve {
    char *label;
    GArray *data;
};

struct curves {
    struct curve list[MOST_CURVES];
    size_t count;
    const char *unit;
};

static bool add_to_curve(struct curves *curves, const json_t *machine, const char *name)
{
    const struct qf_key *key = qf_key_named(name);
    const char *text = json_string_value(json_object_get(qf_json_at(machine, "settings"), name));
    struct qf_datum datum = {key && text ? quantity_of(key, text, &curves->unit) : NAN,
                             100 * qf_json_number_at(machine, "change.mean"),
                             100 * qf_json_number_at(machine, "change.ci_low"),
                             100 * qf_json_number_at(machine, "change.ci_high")};
    g_autofree char *label = qf_sweep_label(machine, name);
    size_t index = 0;
    while (index < curves->count && strcmp(curves->list[index].label, label) != 0) {
        index++;
    }
    if (isnan(datum.x) || index == MOST_CURVES) {
        return false;
    }
    if (index == curves->count) {
        curves->list[curves->count++] = (struct curve){
            g_steal_pointer(&label), g_array_new(false, false, sizeof(struct qf_datum))};
    }
    g_array_append_val(curves->list[index].data, datum);
    g_array_sort(curves->list[index].data, by_x);
    return true;
}

/* With a tick at each value, if they lie well apart on an even scale or else on one of ratios. */
static struct qf_axis axis_along(const char *key, const struct curves *curves)
{
    const double least_share = 0.14;
    struct qf_axis axis = {.name = qf_short_key(key), .unit = curves->unit};
    g_autofree char *with_scale = g_strconcat(curves->unit, ", log scale", NULL);
    const GArray *data = curves->list[0].data;
    const struct qf_datum *points = &g_array_index(data, struct qf_datum, 0);
    double first = points[0].x, last = points[data->len - 1].x, even = 1, by_ratio = first > 0;
    for (size_t i = 1; i < data->len; i++) {
        even = fmin(even, (points[i].x - points[i - 1].x) / (last - first));
        by_ratio = fmin(by_ratio, log(points[i].x / points[i - 1].x) / log(last / first));
    }
    axis.is_log = data->len > 2 && by_ratio > even;
    axis.unit = axis.is_log ? g_intern_string(with_scale) : axis.unit;
    for (size_t i = 0; first < last && fmax(even, by_ratio) >= least_share && i < data->len; i++) {
        axis.own_ticks[axis.own_tick_count++] = points[i].x;
    }
    return axis;
}

static void plot_curves(struct qf_page *page, const json_t *results, const char *key,
                        const struct curves *curves)
{
    g_autofree char *y =
        g_strdup_printf("Change of %s", qf_metric_title(qf_string_at(results, "metric")));
    g_autofree char *title = g_strdup_printf("%s with %s", y, qf_short_key(key));
    g_autofree char *baseline = qf_sweep_label(qf_sweep_baseline(results), NULL);
    g_autofree char *note =
        g_strdup_printf("The baseline is %s. Bars are %g%% confidence intervals.", baseline,
                        100 * confidence_of(results));
    struct qf_plot *plot = qf_plot_new(title, QF_PLOT_COLUMN, axis_along(key, curves),
                                       (struct qf_axis){y, "%", .has_zero = true});
    qf_plot_rule(plot, NULL, QF_Y, 0, (struct qf_pen){.dash = QF_DOTTED, .colour = QF_GREY});
    for (size_t i = 0; i < curves->count; i++) {
        const struct curve *curve = &curves->list[i];
        qf_plot_series(plot, *curve->label ? curve->label : NULL,
                       QF_POINTS | QF_LINE | QF_ERROR_BARS, qf_pen_of(i),
                       &g_array_index(curve->data, struct qf_datum, 0), curve->data->len);
    }
    qf_plot_note(plot, note);
    g_autofree char *name = g_strconcat("by-", qf_key_named(key)->name, NULL);
    qf_page_figure(page, name, plot, "The same changes, along %s.", key);
}

/* Only for a key whose values are quantities, and that varies by itself. */
static void add_curves(struct qf_page *page, const json_t *results, const char *key)
{
    const json_t *machines = qf_json_at(results, "machines");
    struct curves curves = {0};
    bool fit = true;
    for (size_t i = 0; fit && i < json_array_size(machines); i++) {
        fit = add_to_curve(&curves, json_array_get(machines, i), key);
    }
    if (fit && curves.count > 0 && curves.count < json_array_size(machines)) {
        plot_curves(page, results, key, &curves);
    }
    for (size_t i = 0; i < curves.count; i++) {
        g_free(curves.list[i].label);
        g_array_unref(curves.list[i].data);
    }
}

static void add_method(struct qf_page *page, const json_t *results)
{
    const json_t *machines = qf_json_at(results, "machines"), *options = qf_json_at(results, "set");
    double fewest = INFINITY, most = 0;
    for (size_t i = 0; i < json_array_size(machines); i++) {
        fewest = fmin(fewest, qf_json_number_at(json_array_get(machines, i), "change.n"));
        most = fmax(most, qf_json_number_at(json_array_get(machines, i), "change.n"));
    }
    g_autofree char *pairs = fewest < most ? g_strdup_printf("%.0f to %.0f", fewest, most)
                                           : g_strdup_printf("%.0f", most);
    g_autofree char *baseline = qf_sweep_label(qf_sweep_baseline(results), NULL);
    qf_page_heading(page, "Method");
    qf_page_paragraph(
        page, QF_TONE_QUOTE,
        "With qflex %s we timed one library of flex points of %s on each machine, and "
        "give the change of %s from the baseline (%s) over %s matched pairs, with its "
        "%g%% confidence interval.",
        qf_string_at(results, "qflex"), qf_string_at(results, "library.workload"),
        qf_metric_title(qf_string_at(results, "metric")), baseline, pairs,
        100 * confidence_of(results));
    qf_page_paragraph(page, QF_TONE_ASIDE,
                      "Library %s, seed %" JSON_INTEGER_FORMAT
                      ". Each machine's own report, with its recipe and with how the points were "
                      "taken, is in its folder under machines/. The sweep set:",
                      qf_string_at(results, "library.id"),
                      json_integer_value(qf_json_at(results, "seed")));
    g_autoptr(GString) lines = g_string_new(NULL);
    for (size_t i = 0; i < json_array_size(options); i++) {
        const char *option = json_string_value(json_array_get(options, i));
        g_string_append_printf(lines, "%s\n", option ? option : "");
    }
    qf_page_listing(page, lines->str);
}

struct qf_page *qf_sweep_page(const char *folder, struct qf_error *error)
{
    json_auto_t *results = qf_saved_read_results(folder, error);
    if (!results) {
        return NULL;
    }
    g_autoptr(QfSheet) sheet = qf_sweep_sheet(results);
    struct qf_page *page = qf_sheet_page(sheet, NULL);
    size_t machines = MIN(json_array_size(qf_json_at(results, "machines")), QF_MAX_MACHINES);
    qf_page_heading(page, "Figures");
    for (size_t first = 0; first < machines; first += ROWS_IN_A_PLOT) {
        add_rows(page, results, first);
    }
    json_t *settings = qf_json_at(qf_sweep_baseline(results), "settings"), *value;
    const char *key;
    json_object_foreach(settings, key, value)
    {
        add_curves(page, results, key);
    }
    add_method(page, results);
    return page;
}
