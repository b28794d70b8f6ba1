#include "qflex/experiment/page.h"

#include "qflex/compare/fields.h"
#include "qflex/experiment/table.h"

enum { MIXES_IN_A_PLOT = 9 };

static double percent_at(const json_t *speedup, const char *field)
{
    return 100 * (qf_json_number_at(speedup, field) - 1);
}

/* The dark fill would hide the half of an error bar that lies on it, so it comes last. */
static unsigned fill_of(size_t bar)
{
    return bar == 0 ? QF_FILL_LIGHT : bar + 1 < QF_FILL_COUNT ? (unsigned)bar + 1 : QF_FILL_DARK;
}

static void add_bars(struct qf_plot *plot, GArray *intervals, const json_t *results,
                     const struct qf_machine_group *group, size_t mix)
{
    const double filled = 0.78; /* of the distance between two mixes */
    double width = fmin(filled / (double)group->count, 0.3);
    double left =
        qf_plot_group(plot, qf_mix_label(results, mix)) - width * (double)group->count / 2;
    for (size_t i = 0; i < group->count; i++) {
        const json_t *speedup = qf_speedup_on(group->machines[i], results, mix);
        g_autofree char *label = qf_group_label(group, i);
        double from = left + width * (double)i;
        struct qf_datum datum = {from + width / 2, percent_at(speedup, "value"),
                                 percent_at(speedup, "ci_low"), percent_at(speedup, "ci_high")};
        qf_plot_column(plot, label, fill_of(i), from, from + width, datum.y);
        g_array_append_val(intervals, datum);
    }
}

static void add_figure(struct qf_page *page, const char *name, const json_t *results,
                       const struct qf_machine_group *group, size_t first)
{
    size_t end = MIN(first + MIXES_IN_A_PLOT, qf_mix_labels(results));
    g_autofree char *title =
        g_strconcat(*group->name ? "Speed-up with " : "Speed-up", group->name, NULL);
    g_autofree char *unit =
        g_strconcat("% over ", group->baseline ? group->baseline : "each one's baseline", NULL);
    g_autofree char *interval =
        g_strdup_printf("%g%% interval", 100 * qf_json_number_at(results, "confidence"));
    struct qf_plot *plot =
        qf_plot_new(title, QF_PLOT_PAGE, (struct qf_axis){.name = "Mix", .unit = "of VMs"},
                    (struct qf_axis){"Speed-up", unit, .has_zero = true});
    g_autoptr(GArray) intervals = g_array_new(false, false, sizeof(struct qf_datum));
    for (size_t mix = first; mix < end; mix++) {
        add_bars(plot, intervals, results, group, mix);
    }
    qf_plot_rule(plot, NULL, QF_Y, 0, (struct qf_pen){.width = 0.6});
    qf_plot_series(plot, interval, QF_ERROR_BARS, (struct qf_pen){0},
                   &g_array_index(intervals, struct qf_datum, 0), intervals->len);
    qf_page_figure(
        page, name, plot,
        "How much faster the VMs of each mix finish their work than on the baseline. Each "
        "interval holds by itself.");
}

static void add_figures(struct qf_page *page, const json_t *results)
{
    size_t next = 0, number = 0;
    qf_page_heading(page, "Figures");
    for (struct qf_machine_group group; qf_next_group(&group, results, &next);) {
        for (size_t first = 0; group.count > 0 && first < qf_mix_labels(results);
             first += MIXES_IN_A_PLOT) {
            g_autofree char *name = g_strdup_printf("speedup-%zu", ++number);
            add_figure(page, name, results, &group, first);
        }
    }
}

static void add_cells(struct qf_page *page, const json_t *results)
{
    g_autoptr(GPtrArray) texts = qf_cell_texts(results);
    qf_page_heading(page, "Each mix on each machine");
    qf_page_paragraph(page, QF_TONE_PLAIN,
                      "UIPC is the whole chip's, so its change favours the VMs that run the most "
                      "instructions. A latency is the mean cycles of that cache's misses.");
    qf_page_table(page, qf_cell_columns, QF_CELL_COLUMNS);
    for (size_t i = 0; i < texts->len; i++) {
        qf_page_cell(page, "%s", (char *)texts->pdata[i]);
    }
}

static char *join(const json_t *texts)
{
    GString *joined = g_string_new(NULL);
    for (size_t i = 0; i < json_array_size(texts); i++) {
        const char *text = json_string_value(json_array_get(texts, i));
        g_string_append_printf(joined, "%s%s", i ? ", " : "", text ? text : "");
    }
    return g_string_free(joined, false);
}

static void add_definitions(struct qf_page *page, const json_t *results)
{
    static const struct qf_page_column of_mix[] = {{"mix", false}, {"VMs", false}, {"pairs", true}},
                                       of_machine[] = {{"machine", false}, {"keys", false}};
    const json_t *mixes = qf_json_at(results, "mixes"), *machines = qf_json_at(results, "machines");
    qf_page_table(page, of_mix, G_N_ELEMENTS(of_mix));
    for (size_t i = 0; i < json_array_size(mixes); i++) {
        g_autofree char *vms = join(qf_json_at(json_array_get(mixes, i), "vms"));
        qf_page_cell(page, "%s", qf_mix_label(results, i));
        qf_page_cell(page, "%s", vms);
        qf_page_cell(page, "%.0f", qf_json_number_at(json_array_get(mixes, i), "points"));
    }
    qf_page_table(page, of_machine, G_N_ELEMENTS(of_machine));
    for (size_t i = 0; i < json_array_size(machines); i++) {
        g_autofree char *keys = join(qf_json_at(json_array_get(machines, i), "set"));
        qf_page_cell(page, "%s", qf_string_at(json_array_get(machines, i), "name"));
        qf_page_cell(page, "%s", keys);
    }
}

static void add_method(struct qf_page *page, const json_t *results)
{
    g_autofree char *keys = join(qf_json_at(results, "set"));
    qf_page_heading(page, "Method");
    qf_page_paragraph(
        page, QF_TONE_QUOTE,
        "With qflex %s we timed each mix of VMs on each machine at the same flex points. Each VM "
        "has a fixed amount of work, balanced so that all take equally long on the baseline. The "
        "speed-up is the ratio of their mean times to finish it, estimated from each VM's mean "
        "IPC, with a %g%% confidence interval from matched pairs by the delta method. The mean "
        "over mixes is arithmetic, and its interval allows for the points that they share.",
        qf_string_at(results, "qflex"), 100 * qf_json_number_at(results, "confidence"));
    add_definitions(page, results);
    qf_page_paragraph(page, QF_TONE_ASIDE,
                      "Every machine starts from the target %s%s%s. The folder MIX/MACHINE has the "
                      "report and the recipe of each timing.",
                      qf_string_at(results, "target"), *keys ? " with " : "", keys);
}

/* The tables grow with the product of the two lists, which an edited file may make huge. */
static bool check_size(const json_t *results, const char *folder, struct qf_error *error)
{
    size_t mixes = json_array_size(qf_json_at(results, "mixes"));
    size_t machines = json_array_size(qf_json_at(results, "machines"));
    if (mixes == 0 || machines == 0 || mixes * machines > QF_EXPERIMENT_MAX_CELLS) {
        qf_fail(error, "%s/results.json is damaged: no experiment has %zu mixes on %zu machines",
                folder, mixes, machines);
        return qf_hint(error, "repeat the command that made it");
    }
    return true;
}

struct qf_page *qf_experiment_page(const char *folder, struct qf_error *error)
{
    json_auto_t *results = qf_saved_read_results(folder, error);
    if (!results || !check_size(results, folder, error)) {
        return NULL;
    }
    g_autoptr(QfSheet) sheet = qf_experiment_sheet(results, false);
    struct qf_page *page = qf_sheet_page(sheet, NULL);
    add_figures(page, results);
    add_cells(page, results);
    add_method(page, results);
    return page;
}
