#include "qflex/compare/page.h"

#include "base/text.h"
#include "qflex/compare/fields.h"
#include "qflex/compare/side.h"
#include "qflex/compare/summary.h"
#include "qflex/report/stack-key.h"
#include "qflex/table.h"

enum { MOST_PLOTTED_PAIRS = 5000, MOST_ROWS = 100 };

static const struct qf_pen dashed = {.dash = QF_DASHED, .colour = QF_GREY};

static void plot_interval(struct qf_plot *plot, double row, const json_t *interval, double scale,
                          bool is_significant)
{
    struct qf_datum datum = {scale * qf_json_number_at(interval, "mean"), row,
                             scale * qf_json_number_at(interval, "ci_low"),
                             scale * qf_json_number_at(interval, "ci_high")};
    struct qf_pen pen = {.colour = is_significant ? QF_BLUE : QF_BLACK,
                         .marker = is_significant ? QF_DISC : QF_OPEN_SQUARE};
    qf_plot_series(plot, is_significant ? "Significant" : "Not significant",
                   QF_POINTS | QF_ERROR_BARS, pen, &datum, 1);
}

void qf_plot_change(struct qf_plot *plot, const char *label, const json_t *change,
                    bool is_significant)
{
    plot_interval(plot, qf_plot_row(plot, label, qf_phrase_change(change).text), change, 100,
                  is_significant);
}

void qf_plot_finish_changes(struct qf_plot *plot, double confidence)
{
    g_autofree char *note =
        g_strdup_printf("Bars are %g%% confidence intervals.", 100 * confidence);
    qf_plot_rule(plot, "No change", QF_X, 0, dashed);
    qf_plot_note(plot, note);
}

static bool is_speed(const char *metric)
{
    return strstr(metric, "ipc") || strcmp(metric, "cpi") == 0 ||
           strcmp(metric, QF_METRIC_PER_SECOND) == 0;
}

/* Miss rates move far more than speeds do, so they have a plot of their own. */
static void add_metrics(struct qf_page *page, const json_t *results, bool with_asked)
{
    const char *asked = qf_string_at(results, "metric"), *name;
    struct qf_plot *plot = qf_plot_new(
        with_asked ? "Change from A to B" : "Change of other metrics", QF_PLOT_COLUMN,
        (struct qf_axis){"Change", "% of A", .has_zero = true}, (struct qf_axis){.name = "Metric"});
    size_t rows = with_asked;
    if (with_asked) {
        qf_plot_change(plot, asked, qf_json_at(results, "change"),
                       json_is_true(qf_json_at(results, "significant")));
    }
    json_t *metrics = qf_json_at(results, "metrics"), *metric;
    json_object_foreach(metrics, name, metric)
    {
        if (strcmp(name, asked) != 0 && (is_speed(name) == is_speed(asked)) == with_asked &&
            json_is_object(qf_json_at(metric, "change")) && rows++ < MOST_ROWS) {
            qf_plot_change(plot, name, qf_json_at(metric, "change"),
                           json_is_true(qf_json_at(metric, "significant")));
        }
    }
    if (rows == 0) {
        qf_plot_free(plot);
        return;
    }
    qf_plot_finish_changes(plot, qf_json_number_at(results, "change.confidence"));
    qf_page_figure(page, with_asked ? "change" : "other-changes", plot, "%s",
                   with_asked ? "The change, with those of like metrics."
                              : "Each interval holds by itself, so among many, some are "
                                "significant by chance.");
}

static void add_stack(struct qf_page *page, const json_t *results)
{
    json_t *stack = qf_json_at(results, "cpi_stack"), *part;
    if (json_object_size(stack) == 0) {
        return;
    }
    struct qf_plot *plot =
        qf_plot_new("Change of the CPI stack", QF_PLOT_COLUMN,
                    (struct qf_axis){"B - A", "cycles/instruction", .has_zero = true},
                    (struct qf_axis){.name = "Part"});
    const char *name;
    size_t rows = 0;
    json_object_foreach(stack, name, part)
    {
        if ((qf_json_number_at(part, "a") != 0 || qf_json_number_at(part, "b") != 0) &&
            rows++ < MOST_ROWS) {
            g_autofree char *note =
                g_strdup_printf("%+.2g", qf_json_number_at(part, "difference.mean"));
            plot_interval(plot, qf_plot_row(plot, name, note), qf_json_at(part, "difference"), 1,
                          json_is_true(qf_json_at(part, "significant")));
        }
    }
    qf_plot_finish_changes(plot, qf_json_number_at(results, "change.confidence"));
    qf_page_figure(
        page, "cpi-stack-change", plot,
        "Where B spends more or fewer cycles than A. The parts add up to the change of CPI.");
}

/* Two columns of the pairs as x and y, evenly thinned if they are very many; or NULL. */
static GArray *read_pairs(const char *text, const char *path, const char *x, const char *y,
                          double y_scale, struct qf_error *error)
{
    g_autoptr(GArray) values = g_array_new(false, false, sizeof(double));
    const char *columns[] = {x, y};
    for (size_t i = 0; i < G_N_ELEMENTS(columns); i++) {
        struct qf_table_summary summary;
        bool read = qf_table_read(text, path, columns[i], values, &summary, error);
        g_free(summary.name);
        if (!read) {
            return NULL;
        }
    }
    GArray *data = g_array_new(false, false, sizeof(struct qf_datum));
    size_t count = values->len / 2, step = (count - 1) / MOST_PLOTTED_PAIRS + 1;
    for (size_t i = 0; i < count; i += step) {
        struct qf_datum datum = {.x = g_array_index(values, double, i),
                                 .y = y_scale * g_array_index(values, double, count + i)};
        g_array_append_val(data, datum);
    }
    return data;
}

static void plot_pairs(struct qf_plot *plot, const GArray *data, const json_t *results)
{
    qf_plot_series(plot, "A pair", QF_POINTS, (struct qf_pen){.colour = QF_BLUE},
                   &g_array_index(data, struct qf_datum, 0), data->len);
    if (data->len < qf_json_number_at(results, "change.n")) {
        g_autofree char *note = g_strdup_printf("%u of the %.0f pairs are shown.", data->len,
                                                qf_json_number_at(results, "change.n"));
        qf_plot_note(plot, note);
    }
}

static void add_scatter(struct qf_page *page, const json_t *results, const GArray *data)
{
    const char *metric = qf_string_at(results, "metric");
    g_autofree char *x = g_strconcat("A's ", qf_metric_title(metric), NULL);
    g_autofree char *y = g_strconcat("B's ", qf_metric_title(metric), NULL);
    struct qf_plot *plot = qf_plot_new("Matched pairs", QF_PLOT_COLUMN,
                                       (struct qf_axis){.name = x, .unit = qf_metric_unit(metric)},
                                       (struct qf_axis){.name = y, .unit = qf_metric_unit(metric)});
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < data->len; i++) {
        const struct qf_datum *pair = &g_array_index(data, struct qf_datum, i);
        least = fmin(least, fmin(pair->x, pair->y));
        most = fmax(most, fmax(pair->x, pair->y));
    }
    const struct qf_datum diagonal[] = {{.x = least, .y = least}, {.x = most, .y = most}};
    plot_pairs(plot, data, results);
    qf_plot_series(plot, "No change", QF_LINE, (struct qf_pen){.dash = QF_DASHED}, diagonal, 2);
    qf_page_figure(
        page, "pairs", plot,
        "Each point on both sides. The nearer they lie to one line, the more pairing saves.");
}

static void add_course(struct qf_page *page, const json_t *results, const GArray *data)
{
    struct qf_plot *plot =
        qf_plot_new("Change at each point", QF_PLOT_COLUMN,
                    (struct qf_axis){"Point", "number", .is_whole = true},
                    (struct qf_axis){"B - A", "% of A's mean", .has_zero = true});
    g_autofree char *interval =
        g_strdup_printf("%g%% interval", 100 * qf_json_number_at(results, "change.confidence"));
    qf_plot_strip(plot, interval, QF_Y, 100 * qf_json_number_at(results, "change.ci_low"),
                  100 * qf_json_number_at(results, "change.ci_high"), QF_RED);
    qf_plot_rule(plot, "No change", QF_Y, 0, dashed);
    plot_pairs(plot, data, results);
    qf_plot_rule(plot, "Mean", QF_Y, 100 * qf_json_number_at(results, "change.mean"),
                 (struct qf_pen){.colour = QF_RED});
    qf_page_figure(page, "change-by-point", plot, "The pairs' differences, in population order.");
}

static bool add_pairs(struct qf_page *page, const json_t *results, const char *folder,
                      struct qf_error *error)
{
    g_autofree char *path = g_build_filename(folder, QF_PAIRS_FILE, NULL);
    g_autofree char *text = qf_text_read(path, QF_TABLE_MAX_BYTES, error);
    g_autoptr(GArray) pairs = text ? read_pairs(text, path, "a", "b", 1, error) : NULL;
    g_autoptr(GArray) course = pairs ? read_pairs(text, path, "point", "change", 100, error) : NULL;
    if (!course) {
        return qf_hint(error, "repeat the 'qflex compare' that made it");
    }
    add_scatter(page, results, pairs);
    add_course(page, results, course);
    return true;
}

static void add_means(struct qf_page *page, const json_t *results)
{
    const char *metric = qf_string_at(results, "metric");
    struct qf_plot *plot = qf_plot_new(
        "The two means", QF_PLOT_COLUMN,
        (struct qf_axis){.name = qf_metric_title(metric), .unit = qf_metric_unit(metric)},
        (struct qf_axis){.name = "Side"});
    g_autofree char *name =
        g_strdup_printf("%g%% interval", 100 * qf_json_number_at(results, "change.confidence"));
    for (size_t i = 0; i < 2; i++) {
        const json_t *side = qf_json_at(results, i ? "b" : "a");
        double mean = qf_json_number_at(side, "mean");
        struct qf_datum datum = {mean, qf_plot_row(plot, i ? "B" : "A", qf_phrase_value(mean).text),
                                 qf_json_number_at(side, "ci_low"),
                                 qf_json_number_at(side, "ci_high")};
        qf_plot_series(plot, name, QF_POINTS | QF_ERROR_BARS, qf_pen_of(0), &datum, 1);
    }
    qf_page_figure(page, "means", plot, "Each side by itself.");
}

static void add_method(struct qf_page *page, const json_t *results)
{
    bool of_studies = *qf_string_at(results, "a.library") && *qf_string_at(results, "b.library");
    bool of_mixes = qf_json_at(results, "a.vms") && qf_json_at(results, "b.vms");
    g_autofree char *design =
        json_is_true(qf_json_at(results, "paired"))
            ? g_strdup_printf("%.0f matched pairs%s, by Student's t on their differences",
                              qf_json_number_at(results, "change.n"),
                              of_mixes ? ", each one flex point of every VM timed on both machines"
                              : of_studies ? ", each one flex point timed on both machines"
                                           : "")
            : g_strdup_printf("independent samples of %.0f and %.0f %s, by Welch's interval",
                              qf_json_number_at(results, "a.n"), qf_json_number_at(results, "b.n"),
                              of_studies ? "flex points" : "values");
    const json_t *change = qf_json_at(results, "change");
    qf_page_heading(page, "Method");
    qf_page_paragraph(page, QF_TONE_QUOTE,
                      "With qflex %s we compared %s%s. The change of %s is %s (%g%% confidence "
                      "interval: %s).",
                      qf_string_at(results, "qflex"), design,
                      json_is_true(qf_json_at(results, "widened"))
                          ? ", widened by Fieller's theorem for the error of the baseline"
                          : "",
                      qf_metric_title(qf_string_at(results, "metric")),
                      qf_phrase_change(change).text, 100 * qf_json_number_at(change, "confidence"),
                      qf_phrase_change_interval(change).text);
    for (size_t i = 0; i < 2; i++) {
        const json_t *side = qf_json_at(results, i ? "b" : "a");
        if (qf_json_at(side, "vms")) {
            qf_page_paragraph(page, QF_TONE_ASIDE,
                              "%s: %s, with the id %s, timed by qflex %s. Its own report has its "
                              "libraries and its chip.",
                              i ? "B" : "A", qf_string_at(side, "workload"),
                              qf_string_at(side, "library"), qf_string_at(side, "qflex"));
        } else if (*qf_string_at(side, "library")) {
            qf_page_paragraph(
                page, QF_TONE_ASIDE,
                "%s: workload %s, library %s, seed %" JSON_INTEGER_FORMAT
                ", timed by qflex %s. Its own report has its recipe.",
                i ? "B" : "A", qf_string_at(side, "workload"), qf_string_at(side, "library"),
                json_integer_value(qf_json_at(side, "seed")), qf_string_at(side, "qflex"));
        }
    }
}

struct qf_page *qf_comparison_page(const char *folder, struct qf_error *error)
{
    json_auto_t *results = qf_saved_read_results(folder, error);
    if (!results) {
        return NULL;
    }
    g_autoptr(QfSheet) sheet = qf_comparison_sheet(results);
    g_autofree char *headline = qf_comparison_headline(results);
    struct qf_page *page = qf_sheet_page(sheet, headline);
    qf_page_heading(page, "Figures");
    add_metrics(page, results, true);
    add_metrics(page, results, false);
    add_stack(page, results);
    if (!json_is_true(qf_json_at(results, "paired"))) {
        add_means(page, results);
    } else if (!add_pairs(page, results, folder, error)) {
        qf_page_free(page);
        return NULL;
    }
    if (json_object_size(qf_json_at(results, "cpi_stack")) > 0) {
        qf_page_stack_key(page);
    }
    add_method(page, results);
    return page;
}
