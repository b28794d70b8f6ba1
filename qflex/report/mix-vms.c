/* The VMs of a sampled mix: their tables, and the figure of their slowdowns. */
#include "qflex/report/mix-private.h"

#include <math.h>

#define SLOWDOWN_TITLE "Slowdown against running alone"

/* An end is NaN where the VM's speed in the mix may be zero. All is, if there is no slowdown. */
static struct qf_interval slowdown_of(const json_t *vm)
{
    double value = qf_json_number_at(vm, "slowdown.value"),
           low = qf_json_number_at(vm, "slowdown.ci_low"),
           high = qf_json_number_at(vm, "slowdown.ci_high");
    return (struct qf_interval){value, low, high, fmax(high - value, value - low)};
}

static int decimals_of(struct qf_interval slowdown)
{
    return MAX(qf_number_decimals(slowdown.mean, slowdown.margin), 2);
}

static void add_estimate(struct qf_page *page, const json_t *estimate, double scale)
{
    struct qf_interval found = qf_interval_of(estimate, scale);
    qf_page_cell(page, "%s",
                 isnan(found.mean) ? "n/a"
                 : found.low == 0 && found.high == 0
                     ? "none seen"
                     : qf_number_with_margin(found.mean, found.margin).text);
}

static void add_slowdown(struct qf_page *page, const json_t *vm)
{
    struct qf_interval found = slowdown_of(vm);
    int decimals = decimals_of(found);
    struct qf_number low = qf_number_fixed(found.low, decimals);
    struct qf_number high = qf_number_fixed(found.high, decimals);
    qf_page_cell(page, "%s", qf_number_fixed(found.mean, decimals).text);
    if (isnan(found.low) && isnan(found.high)) {
        qf_page_cell(page, "%s", isnan(found.mean) ? "" : "no bounds");
    } else if (isnan(found.low) || isnan(found.high)) {
        qf_page_cell(page, "%s or %s", isnan(found.low) ? high.text : low.text,
                     isnan(found.low) ? "less" : "more");
    } else {
        qf_page_cell(page, "%s to %s", low.text, high.text);
    }
}

/* NaN if no VM has a number at `path`. */
static double most_of(const json_t *vms, const char *path)
{
    double most = NAN;
    for (size_t i = 0; i < json_array_size(vms); i++) {
        most = fmax(most, qf_json_number_at(json_array_get(vms, i), path));
    }
    return most;
}

double qf_mix_alone_points(const json_t *results)
{
    const json_t *vms = json_object_get(results, "vms");
    return json_array_size(vms) > 1 ? fmax(most_of(vms, "slowdown.n"), 0) : 0;
}

static void add_speeds(struct qf_page *page, const struct qf_subject *subject)
{
    enum { SLOWDOWN_COLUMNS = 2 };
    const json_t *vms = json_object_get(subject->results, "vms");
    bool has_slowdowns = qf_mix_alone_points(subject->results) > 0;
    g_autofree char *interval = g_strdup_printf("Its %s interval", subject->confidence.text);
    const struct qf_page_column columns[] = {
        {"VM", true},  {"Workload", false}, {"Tiles", false},   {"UIPC", true},
        {"IPC", true}, {"Idle (%)", true},  {"Slowdown", true}, {interval, true}};
    qf_page_table(page, columns, G_N_ELEMENTS(columns) - (has_slowdowns ? 0 : SLOWDOWN_COLUMNS));
    for (size_t i = 0; i < json_array_size(vms); i++) {
        const json_t *vm = json_array_get(vms, i);
        qf_vm_cells(page, subject->results, i);
        qf_vm_tiles_cell(page, vm);
        add_estimate(page, json_object_get(vm, "uipc"), 1);
        add_estimate(page, qf_json_at(vm, "metrics.ipc"), 1);
        add_estimate(page, qf_json_at(vm, "metrics.idle_share"), 100);
        if (has_slowdowns) {
            add_slowdown(page, vm);
        }
    }
}

static void add_misses(struct qf_page *page, const struct qf_subject *subject)
{
    static const char *const metrics[] = {"metrics.l1i_mpki", "metrics.l1d_mpki", "metrics.l2_mpki",
                                          "metrics.branch_mpki"};
    static const struct qf_page_column columns[] = {
        {"VM", true},      {"Workload", false},   {"L1I MPKI", true}, {"L1D MPKI", true},
        {"L2 MPKI", true}, {"Branch MPKI", true}, {"Pages", true},    {"Shared pages", true}};
    const json_t *vms = json_object_get(subject->results, "vms");
    bool shares = most_of(vms, "shared_pages") > 0;
    qf_page_table(page, columns, G_N_ELEMENTS(columns) - !shares);
    for (size_t i = 0; i < json_array_size(vms); i++) {
        const json_t *vm = json_array_get(vms, i);
        qf_vm_cells(page, subject->results, i);
        for (size_t k = 0; k < G_N_ELEMENTS(metrics); k++) {
            add_estimate(page, qf_json_at(vm, metrics[k]), 1);
        }
        qf_page_cell(page, "%s", qf_number_whole(qf_json_number_at(vm, "pages")).text);
        if (shares) {
            qf_page_cell(page, "%s", qf_number_whole(qf_json_number_at(vm, "shared_pages")).text);
        }
    }
    qf_page_paragraph(
        page, QF_TONE_ASIDE,
        "UIPC and IPC are sums over a VM's cores. Margins are at %s confidence, and "
        "each holds by itself. Pages are those that the hypervisor mapped, on average "
        "over the points%s.",
        subject->confidence.text,
        shares ? "; a shared one has a frame that another VM has too" : "");
}

static void plot_slowdown(struct qf_plot *plot, const struct qf_subject *subject, size_t vm)
{
    struct qf_interval found =
        slowdown_of(json_array_get(json_object_get(subject->results, "vms"), vm));
    g_autofree char *label = qf_vm_label(subject->results, vm);
    g_autofree char *name = g_strdup_printf("With its %s interval", subject->confidence.text);
    double row = qf_plot_row(plot, label, qf_number_fixed(found.mean, decimals_of(found)).text);
    struct qf_datum datum = {found.mean, row, found.low, found.high};
    /* A ratio's interval can be all but endless, and would leave the others no room. */
    const double widest = 4;
    if (found.high - found.low <= widest * found.mean) {
        qf_plot_series(plot, name, QF_POINTS | QF_ERROR_BARS, qf_pen_of(0), &datum, 1);
    } else if (!isnan(found.mean)) {
        qf_plot_series(plot, "Its interval is too wide to draw", QF_POINTS, qf_pen_of(1), &datum,
                       1);
    }
}

static void add_slowdowns(struct qf_page *page, const struct qf_subject *subject)
{
    const json_t *vms = json_object_get(subject->results, "vms");
    double alone = qf_mix_alone_points(subject->results);
    if (alone == 0) {
        qf_page_missing_figure(page, SLOWDOWN_TITLE, "Not drawn: %s.",
                               json_array_size(vms) == 1
                                   ? "the one VM did run alone"
                                   : "no VM has a speed alone. Run `qflex consolidate` again "
                                     "without `--alone 0` to get it");
        return;
    }
    struct qf_plot *plot =
        qf_plot_new(SLOWDOWN_TITLE, QF_PLOT_COLUMN,
                    (struct qf_axis){.name = "Slowdown", .unit = "IPC alone / IPC in the mix"},
                    (struct qf_axis){.name = "Virtual machine"});
    qf_plot_rule(plot, "As fast as alone", QF_X, 1, (struct qf_pen){QF_GREY, .dash = QF_DASHED});
    for (size_t vm = 0; vm < json_array_size(vms); vm++) {
        plot_slowdown(plot, subject, vm);
    }
    qf_page_figure(page, "slowdown", plot,
                   "From %s of each VM's %s points, timed again on the same tiles with the others "
                   "vacant. Both replay the same instructions, so UIPC changes as IPC does. Alone, "
                   "up to %.1f%% of the L2 started unwarmed, which makes a slowdown too low.",
                   qf_number_whole(alone).text, qf_number_whole((double)subject->uipc.n).text,
                   100 * most_of(vms, "slowdown.unwarmed_l2_share"));
}

void qf_section_vms(struct qf_page *page, const struct qf_subject *subject)
{
    qf_page_heading(page, "Virtual machines");
    add_speeds(page, subject);
    add_misses(page, subject);
    add_slowdowns(page, subject);
    qf_figure_seats(page, subject->results, subject->target);
}
