/* The figures of where the cycles go: the chip's parts, and the stacks of all that has one. */
#include "qflex/report/study-private.h"

#include <math.h>

#include "qflex/report/mix-private.h"
#include "qflex/report/stack-key.h"

#define STACK_TITLE "CPI stacks"
#define CPI_UNIT "cycles per instruction"

enum { MOST_NAMED_PARTS = QF_FILL_COUNT - 2, CORES_BESIDE_CHIP = 16, CORES_IN_FIGURE = 32 };

/* What all of a page's stacks have alike, so that they can be compared. */
struct scheme {
    json_t *parts; /* the chip's stack, for its names */
    const char *named[MOST_NAMED_PARTS];
    size_t named_count;
    bool omits_idle;
    double longest, widest_margin;
};

/* `owner` is the results, a core, a component or a VM. */
static double part_of(const json_t *owner, const char *name)
{
    return qf_interval_of(json_object_get(json_object_get(owner, "cpi_stack"), name), 1).mean;
}

static double margin_of(const json_t *owner)
{
    return qf_interval_of(qf_json_at(owner, "metrics.cpi"), 1).margin;
}

static bool is_drawn(const struct scheme *scheme, const char *name)
{
    return !scheme->omits_idle || !g_str_equal(name, "idle");
}

/* NaN if it has no stack. */
static double length_of(const struct scheme *scheme, const json_t *owner)
{
    double sum = 0;
    for (void *at = json_object_iter(scheme->parts); at;
         at = json_object_iter_next(scheme->parts, at)) {
        sum += is_drawn(scheme, json_object_iter_key(at)) ? part_of(owner, json_object_iter_key(at))
                                                          : 0;
    }
    return sum;
}

/* The most that a part takes of any one bar. */
static double weight_of(const struct scheme *scheme, const GPtrArray *owners, const char *name)
{
    double most = 0;
    for (size_t i = 0; i < owners->len; i++) {
        most = fmax(most, part_of(owners->pdata[i], name) / length_of(scheme, owners->pdata[i]));
    }
    return most;
}

/* Greyscale has room for few fills, so only the weightiest parts get their own. */
static void name_parts(struct scheme *scheme, const GPtrArray *owners)
{
    const double least_weight = 0.015;
    g_autoptr(GArray) weights = g_array_new(false, false, sizeof(double));
    g_autoptr(GPtrArray) names = g_ptr_array_new();
    for (void *at = json_object_iter(scheme->parts); at;
         at = json_object_iter_next(scheme->parts, at)) {
        const char *name = json_object_iter_key(at);
        double weight = is_drawn(scheme, name) ? weight_of(scheme, owners, name) : 0;
        g_array_append_val(weights, weight);
        g_ptr_array_add(names, (char *)name);
    }
    for (size_t i = 0; i < names->len; i++) {
        double own = g_array_index(weights, double, i);
        size_t rank = 0;
        for (size_t k = 0; k < names->len; k++) {
            double other = g_array_index(weights, double, k);
            rank += other > own || (other == own && k < i);
        }
        if (own >= least_weight && rank < MOST_NAMED_PARTS) {
            scheme->named[scheme->named_count++] = names->pdata[i];
        }
    }
}

/* The groups of cores that have a stack of their own. */
static const json_t *groups_of(const struct qf_subject *subject)
{
    return json_object_get(subject->results, subject->is_mix ? "vms" : "components");
}

static struct scheme scheme_of(const struct qf_subject *subject)
{
    const json_t *results = subject->results;
    /* A core that hardly runs has a CPI of thousands, beside which no other bar would show. */
    const double most_idle = 0.25;
    struct scheme scheme = {.parts = json_object_get(results, "cpi_stack")};
    g_autoptr(GPtrArray) owners = g_ptr_array_new();
    g_ptr_array_add(owners, (void *)results);
    const json_t *lists[] = {groups_of(subject), json_object_get(results, "cores")};
    for (size_t list = 0; list < G_N_ELEMENTS(lists); list++) {
        for (size_t i = 0; i < json_array_size(lists[list]); i++) {
            g_ptr_array_add(owners, json_array_get(lists[list], i));
        }
    }
    scheme.omits_idle = weight_of(&scheme, owners, "idle") > most_idle;
    name_parts(&scheme, owners);
    for (size_t i = 0; i < owners->len; i++) {
        scheme.longest = fmax(scheme.longest, length_of(&scheme, owners->pdata[i]));
        scheme.widest_margin = fmax(scheme.widest_margin, margin_of(owners->pdata[i]));
    }
    return scheme;
}

static void add_bar(struct qf_plot *plot, const struct scheme *scheme, const char *label,
                    const json_t *owner)
{
    double length = length_of(scheme, owner), idle = part_of(owner, "idle"), end = 0;
    /* The rows have the same decimals, unless that would leave a margin no digit. */
    double margin = margin_of(owner);
    int decimals = MAX(qf_number_decimals(length, scheme->widest_margin),
                       qf_number_decimals(length, margin) - 1);
    if (isnan(length)) {
        qf_plot_row(plot, label, "no estimate");
        return;
    }
    g_autofree char *note =
        scheme->omits_idle
            ? g_strdup_printf("%.1f%% idle", 100 * idle / fmax(length + idle, 1e-300))
            : g_strdup_printf("%s \u00b1 %s", qf_number_fixed(length, decimals).text,
                              qf_number_fixed(margin, decimals).text);
    double row = qf_plot_row(plot, label, note);
    for (unsigned i = 0; i < scheme->named_count; i++) {
        double start = end;
        end += part_of(owner, scheme->named[i]);
        qf_plot_bar(plot, scheme->named[i], i, row, start, end);
    }
    if (length - end > 1e-9 * length) {
        qf_plot_bar(plot, "other", QF_FILL_BLANK, row, end, length);
    }
}

static struct qf_plot *new_stack_plot(const struct qf_subject *subject, const struct scheme *scheme,
                                      const char *title, const char *rows)
{
    struct qf_axis x = {scheme->omits_idle ? "CPI without idle" : "CPI", CPI_UNIT, .has_zero = true,
                        .high = 1.02 * scheme->longest};
    struct qf_plot *plot = qf_plot_new(title, QF_PLOT_COLUMN, x, (struct qf_axis){.name = rows});
    g_autofree char *note =
        scheme->omits_idle
            ? g_strdup("At the right: the idle share of all cycles, which the bars omit.")
            : g_strdup_printf("At the right: the whole CPI, with its %s interval.",
                              subject->confidence.text);
    qf_plot_note(plot, note);
    return plot;
}

static void add_cores(struct qf_plot *plot, const struct scheme *scheme,
                      const struct qf_subject *subject, size_t first, size_t end)
{
    const json_t *cores = json_object_get(subject->results, "cores");
    struct qf_seats seats = qf_seats_of(subject->is_mix ? subject->results : NULL);
    for (size_t core = first; core < end; core++) {
        int vm = seats.vm[core];
        g_autofree char *label = vm == QF_VACANT ? g_strdup_printf("core %zu", core)
                                                 : g_strdup_printf("tile %zu, VM %d", core, vm);
        if (!subject->is_mix || vm != QF_VACANT) {
            add_bar(plot, scheme, label, json_array_get(cores, core));
        }
    }
}

static bool has_running_core(const struct qf_subject *subject, size_t first, size_t end)
{
    struct qf_seats seats = qf_seats_of(subject->is_mix ? subject->results : NULL);
    while (subject->is_mix && first < end && seats.vm[first] == QF_VACANT) {
        first++;
    }
    return first < end;
}

static void add_stacks(struct qf_page *page, const struct qf_subject *subject)
{
    const json_t *cores = json_object_get(subject->results, "cores");
    const json_t *groups = groups_of(subject);
    size_t count = json_array_size(cores);
    struct scheme scheme = scheme_of(subject);
    struct qf_plot *plot = new_stack_plot(subject, &scheme, STACK_TITLE, "Part of the chip");
    add_bar(plot, &scheme, "whole chip", subject->results);
    for (size_t i = 0; i < json_array_size(groups); i++) {
        const json_t *group = json_array_get(groups, i);
        g_autofree char *label = subject->is_mix ? qf_vm_label(subject->results, i)
                                                 : g_strdup(qf_json_text_at(group, "name"));
        add_bar(plot, &scheme, label, group);
    }
    bool is_apart = count > CORES_BESIDE_CHIP || subject->is_mix;
    add_cores(plot, &scheme, subject, 0, count > 1 && !is_apart ? count : 0);
    qf_page_figure(page, "cpi-stack", plot,
                   "A core's cycles for each instruction, by what it waited for. A cycle in which "
                   "anything retires is base, and small parts are joined as other.");
    size_t figures = is_apart ? (count + CORES_IN_FIGURE - 1) / CORES_IN_FIGURE : 0;
    for (size_t i = 0; i < figures; i++) {
        size_t first = i * count / figures, end = (i + 1) * count / figures;
        if (!has_running_core(subject, first, end)) {
            continue;
        }
        g_autofree char *title =
            g_strdup_printf(STACK_TITLE " of cores %zu to %zu", first, end - 1);
        g_autofree char *name = g_strdup_printf("cpi-stack-cores-%zu-%zu", first, end - 1);
        plot = new_stack_plot(subject, &scheme, title, "Core");
        add_cores(plot, &scheme, subject, first, end);
        qf_page_figure(page, name, plot, "The same for single cores, on the same scale.");
    }
}

static void add_parts(struct qf_page *page, const struct qf_subject *subject)
{
    json_t *parts = json_object_get(subject->results, "cpi_stack");
    double whole = length_of(&(struct scheme){.parts = parts}, subject->results);
    g_autofree char *interval = g_strdup_printf("%s interval", subject->confidence.text);
    struct qf_plot *plot = qf_plot_new("Parts of the chip's CPI", QF_PLOT_COLUMN,
                                       (struct qf_axis){"CPI", CPI_UNIT, .has_zero = true},
                                       (struct qf_axis){.name = "Part of the stack"});
    for (void *at = json_object_iter(parts); at; at = json_object_iter_next(parts, at)) {
        struct qf_interval part = qf_interval_of(json_object_iter_value(at), 1);
        g_autofree char *share = part.mean > 0 && whole > 0
                                     ? g_strdup_printf("%.1f%%", 100 * part.mean / whole)
                                 : part.mean == 0 ? g_strdup("none")
                                                  : g_strdup("n/a");
        struct qf_datum datum = {part.mean, qf_plot_row(plot, json_object_iter_key(at), share),
                                 part.low, part.high};
        qf_plot_bar(plot, "Mean", QF_FILL_LIGHT, datum.y, 0, part.mean);
        qf_plot_series(plot, interval, QF_ERROR_BARS, (struct qf_pen){.colour = QF_BLACK}, &datum,
                       part.mean > 0);
    }
    qf_plot_note(plot, "At the right: the part's share of all cycles.");
    qf_page_figure(
        page, "cpi-parts", plot,
        "Every part of the chip's stack. A part is the latency that was exposed, not the "
        "time that removing its cause would save.");
}

void qf_section_stacks(struct qf_page *page, const struct qf_subject *subject)
{
    qf_page_heading(page, "Where the cycles go");
    if (json_object_size(json_object_get(subject->results, "cpi_stack")) == 0) {
        qf_page_missing_figure(page, STACK_TITLE,
                               "Not drawn: the release that timed these points had no CPI "
                               "stack. " QF_TIME_AGAIN);
        return;
    }
    add_parts(page, subject);
    add_stacks(page, subject);
    qf_page_stack_key(page);
}
