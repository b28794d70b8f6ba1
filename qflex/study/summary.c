#include "qflex/study/summary.h"

#include <math.h>

#include "qflex/study/component-results.h"
#include "qflex/study/metrics.h"

enum {
    FEW_UNITS = 10, /* below this, the size of what was seen is itself a guess */
    BAR_WIDTH = 12,
    ROW_WIDTH = 15,
    CELL_WIDTH = 28,
    PART_WIDTH = 50,
};

struct page {
    GString *text;
    size_t line_start;
    bool has_rare;
};

struct figure {
    bool defined, seen, rare;
    double mean, margin; /* to the farther end of the interval */
};

static struct figure figure_of(json_t *estimate, double scale)
{
    double mean, low, high;
    json_int_t nonzero = 0, units = json_integer_value(json_object_get(estimate, "n"));
    if (json_unpack(estimate, "{s:F, s:F, s:F, s?I}", "mean", &mean, "ci_low", &low, "ci_high",
                    &high, "nonzero_n", &nonzero) != 0) {
        return (struct figure){0};
    }
    return (struct figure){true, nonzero > 0, nonzero > 0 && nonzero < MIN(FEW_UNITS, units),
                           scale * mean, scale * MAX(high - mean, mean - low)};
}

static void end_line(struct page *page)
{
    g_string_truncate(page->text,
                      strlen(g_strchomp(page->text->str + page->line_start)) + page->line_start);
    page->line_start = g_string_append_c(page->text, '\n')->len;
}

/* With at least one space, should a figure have overrun its column. */
static void move_to(struct page *page, size_t column)
{
    do {
        g_string_append_c(page->text, ' ');
    } while (page->text->len < page->line_start + column);
}

static void add_figure(struct page *page, struct figure figure, int decimals, const char *suffix)
{
    if (!figure.seen) {
        g_string_append_printf(page->text, "%7s", figure.defined ? "none" : "n/a");
        return;
    }
    g_string_append_printf(page->text, "%*.*f%s +- %.*f%s", 7 - (int)strlen(suffix), decimals,
                           figure.mean, suffix, decimals, figure.margin, figure.rare ? "*" : "");
    page->has_rare = page->has_rare || figure.rare;
}

static void add_basic_metrics(struct page *page, const json_t *metrics)
{
    for (size_t i = 0; i < qf_metric_count; i++) {
        const struct qf_metric *metric = &qf_metrics[i];
        struct figure figure = figure_of(json_object_get(metrics, metric->name), 1);
        if (qf_metric_is_basic(metric) && figure.defined && strcmp(metric->name, "uipc") != 0) {
            g_string_append_printf(page->text, "%-18s %7.3f +- %-7.3f %s", metric->name,
                                   figure.mean, figure.margin, metric->help);
            end_line(page);
        }
    }
}

static void add_part(struct page *page, const json_t *stack, size_t index, double cpi,
                     double largest)
{
    const char *name = qf_stack_parts[index].name;
    struct figure part = figure_of(json_object_get(stack, name), 1);
    size_t column = page->text->len - page->line_start;
    g_string_append_printf(page->text, "%-13s", name);
    add_figure(page, part, 3, "");
    if (part.seen) {
        move_to(page, column + 31);
        g_string_append_printf(page->text, "%3.0f%% ", 100 * part.mean / cpi);
        for (long i = 0; i < lround(BAR_WIDTH * part.mean / largest); i++) {
            g_string_append_c(page->text, '#');
        }
    }
}

static void add_stack(struct page *page, const json_t *stack, double cpi)
{
    double largest = 0;
    for (size_t i = 0; i < qf_stack_part_count; i++) {
        largest = fmax(largest, figure_of(json_object_get(stack, qf_stack_parts[i].name), 1).mean);
    }
    g_string_append(page->text, "CPI stack: cycles for each instruction, and share of all cycles");
    end_line(page);
    size_t rows = (qf_stack_part_count + 1) / 2;
    for (size_t row = 0; row < rows; row++) {
        for (size_t part = row; part < qf_stack_part_count; part += rows) {
            move_to(page, 2 + part / rows * PART_WIDTH);
            add_part(page, stack, part, cpi, largest);
        }
        end_line(page);
    }
}

static void add_cell(struct page *page, const char *label, enum qf_measure measure,
                     json_t *estimate)
{
    static const struct {
        double scale;
        int decimals;
        const char *suffix;
    } styles[] = {
        [QF_MEASURE_RATE] = {1, 3, ""},
        [QF_MEASURE_SHARE] = {100, 1, "%"},
        [QF_MEASURE_CYCLES] = {1, 1, ""},
        [QF_MEASURE_BYTES] = {1e-9, 2, ""},
    };
    g_string_append_printf(page->text, "%-9s ", label);
    add_figure(page, figure_of(estimate, styles[measure].scale), styles[measure].decimals,
               styles[measure].suffix);
}

/* The row of the metrics from `first` on that share one, unless none has a value. Returns its end.
 */
static size_t add_row(struct page *page, const json_t *metrics, size_t first)
{
    const char *row = qf_metrics[first].row;
    size_t end = first;
    bool has_value = false;
    for (; end < qf_metric_count && g_strcmp0(qf_metrics[end].row, row) == 0; end++) {
        has_value = has_value || json_is_object(json_object_get(metrics, qf_metrics[end].name));
    }
    if (row && has_value) {
        g_string_append(page->text, row);
        for (size_t i = first; i < end; i++) {
            move_to(page, ROW_WIDTH + (i - first) * CELL_WIDTH);
            add_cell(page, qf_metrics[i].label, qf_metrics[i].measure,
                     json_object_get(metrics, qf_metrics[i].name));
        }
        end_line(page);
    }
    return end;
}

static void add_busiest_link(struct page *page, json_t *link)
{
    int from, to;
    json_t *use;
    if (json_unpack(link, "{s:i, s:i, s:o}", "from", &from, "to", &to, "use", &use) == 0) {
        g_autofree char *label = g_strdup_printf("%d to %d", from, to);
        g_string_append(page->text, "Busiest link");
        move_to(page, ROW_WIDTH);
        add_cell(page, label, QF_MEASURE_SHARE, use);
        end_line(page);
    }
}

char *qf_summary_text(const json_t *explanation)
{
    struct page page = {.text = g_string_new(NULL)};
    const json_t *metrics = json_object_get(explanation, "metrics");
    qf_components_tabulate(page.text, json_object_get(explanation, "components"));
    page.line_start = page.text->len;
    add_basic_metrics(&page, metrics);
    end_line(&page);
    struct figure cpi = figure_of(json_object_get(metrics, "cpi"), 1);
    if (cpi.defined) {
        add_stack(&page, json_object_get(explanation, "cpi_stack"), cpi.mean);
        end_line(&page);
    }
    for (size_t first = 0; first < qf_metric_count;) {
        first = add_row(&page, metrics, first);
    }
    add_busiest_link(&page, json_object_get(explanation, "busiest_link"));
    g_string_append(page.text, "Latencies are in cycles. PKI is in 1000 instructions.");
    if (page.has_rare) {
        g_string_append_printf(page.text, " * Seen in under %d units.", FEW_UNITS);
    }
    end_line(&page);
    return g_string_free(page.text, false);
}
