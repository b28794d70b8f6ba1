/* The figures of the sample: UIPC along the population, its histogram, and the interval's width. */
#include "qflex/report/study-private.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

#include "sampler/plan.h"

static void add_epoch_means(struct qf_plot *plot, const struct qf_subject *subject)
{
    size_t count = subject->saved.count;
    double sum = 0;
    for (size_t first = 0, last = 0; last < count; last++) {
        sum += subject->saved.uipcs[last];
        if (last + 1 < count && subject->epochs[last + 1] == subject->epochs[first]) {
            continue;
        }
        double mean = sum / (double)(last + 1 - first);
        const struct qf_datum ends[] = {{.x = qf_population_place(subject, first), .y = mean},
                                        {.x = qf_population_place(subject, last), .y = mean}};
        if (last > first) {
            qf_plot_series(plot, "Mean of an epoch", QF_LINE,
                           (struct qf_pen){QF_RED, QF_DASHED, .width = 1.3}, ends, 2);
        }
        first = last + 1;
        sum = 0;
    }
}

static void add_population(struct qf_page *page, const struct qf_subject *subject)
{
    enum { MOST_MEANS = 24 }; /* more would be too short to show as dashed lines */
    double epochs = qf_subject_epochs(subject);
    struct qf_plot *plot =
        qf_population_plot(subject, "UIPC across the population",
                           (struct qf_axis){"UIPC", QF_UIPC_UNIT, .has_zero = true});
    qf_plot_uipc_interval(plot, subject, QF_Y);
    qf_population_points(plot, subject, "Measured unit", subject->saved.uipcs, 1);
    qf_plot_mean_uipc(plot, subject, QF_Y);
    if (subject->epochs && epochs > 1 && epochs <= MOST_MEANS) {
        add_epoch_means(plot, subject);
    }
    if (subject->is_mix) {
        qf_page_figure(
            page, "uipc", plot,
            "Each of the %s samples adds up the VMs' units at the same place in their own "
            "populations, whichever runs those were in. The interval is that of their "
            "mean. A drift means that the mean depends on where the populations end.",
            qf_number_whole((double)subject->uipc.n).text);
        return;
    }
    qf_page_figure(page, "uipc", plot,
                   "The UIPC of each of the %s measured units. The interval is that of their mean. "
                   "A drift means that the mean depends on where the population ends.%s",
                   qf_number_whole((double)subject->uipc.n).text,
                   subject->cycles ? ""
                                   : " Times and epochs are not shown, since the release that made "
                                     "these results kept them only in the library.");
}

static void add_histogram(struct qf_page *page, const struct qf_subject *subject)
{
    const struct qf_estimate *uipc = &subject->uipc;
    struct qf_plot *plot = qf_plot_new("Distribution of UIPC", QF_PLOT_COLUMN,
                                       (struct qf_axis){.name = "UIPC", .unit = QF_UIPC_UNIT},
                                       (struct qf_axis){.name = "Measured units", .unit = "count"});
    g_autofree char *interval =
        g_strdup_printf("%s interval of the mean", subject->confidence.text);
    double width = qf_plot_histogram(plot, NULL, QF_FILL_LIGHT, subject->saved.uipcs, uipc->n);
    const struct qf_pen bound = {QF_RED, QF_DASHED, .width = 0.8};
    qf_plot_mean_uipc(plot, subject, QF_X);
    qf_plot_rule(plot, interval, QF_X, uipc->ci_low, bound);
    qf_plot_rule(plot, interval, QF_X, uipc->ci_high, bound);
    qf_page_figure(page, "histogram", plot,
                   "The same units in bins of %s. Their standard deviation is %s, and their "
                   "coefficient of variation (CV) is %s.",
                   qf_number_rough(width).text, qf_number_rough(uipc->stddev).text,
                   qf_number_rough(uipc->cv).text);
}

struct turn {
    uint64_t key;
    double uipc;
};

static int by_key(const void *left, const void *right)
{
    const struct turn *a = left, *b = right;
    return a->key != b->key ? (a->key > b->key ? 1 : -1)
                            : (a->uipc > b->uipc) - (a->uipc < b->uipc);
}

/*
 * The first points in population order would be a sample of the population's start alone. So they
 * are taken in the order of an early stop, in which any first few are a random sample of all.
 */
static double *shuffle(const struct qf_subject *subject)
{
    size_t count = subject->saved.count;
    const double *names = subject->indices ? subject->indices : subject->saved.numbers;
    struct turn *turns = g_new(struct turn, count);
    for (size_t i = 0; i < count; i++) {
        turns[i] = (struct turn){qf_plan_shuffle_key(subject->sampling->seed, (uint64_t)names[i]),
                                 subject->saved.uipcs[i]};
    }
    qsort(turns, count, sizeof *turns, by_key);
    double *uipcs = g_new(double, count);
    for (size_t i = 0; i < count; i++) {
        uipcs[i] = turns[i].uipc;
    }
    g_free(turns);
    return uipcs;
}

/* Each size at first, and then steps that are even on a scale of ratios. */
static double next_size(double size, double last)
{
    return size < last ? fmin(floor(size * 1.02) + 1, last) : last + 1;
}

static void add_observed(struct qf_plot *plot, const struct qf_subject *subject, double first)
{
    const struct qf_sampling *sampling = subject->sampling;
    g_autoptr(GArray) data = g_array_new(false, false, sizeof(struct qf_datum));
    double *uipcs = shuffle(subject), last = (double)subject->uipc.n, size = first;
    while (size <= last) {
        struct qf_estimate found;
        struct qf_error ignored;
        if (qf_estimate_compute(&found, uipcs, (size_t)size, sampling->confidence, sampling->error,
                                &ignored)) {
            struct qf_datum datum = {.x = size, .y = 100 * found.rel_error};
            g_array_append_val(data, datum);
        }
        size = next_size(size, last);
    }
    g_free(uipcs);
    if (data->len > 1) {
        qf_plot_series(plot, "Points in random order", QF_LINE, qf_pen_of(0), (void *)data->data,
                       data->len);
    }
}

static void add_expected(struct qf_plot *plot, const struct qf_estimate *uipc, double first,
                         double last)
{
    g_autoptr(GArray) data = g_array_new(false, false, sizeof(struct qf_datum));
    double size = first;
    while (size <= last) {
        double t = gsl_cdf_tdist_Qinv((1 - uipc->confidence) / 2, fmin(size - 1, 1e6));
        struct qf_datum datum = {.x = size, .y = 100 * t * uipc->cv / sqrt(size)};
        g_array_append_val(data, datum);
        size = next_size(size, last);
    }
    qf_plot_series(plot, "Expected from the CV", QF_LINE,
                   (struct qf_pen){QF_GREY, QF_DASHED, .width = 0.8}, (void *)data->data,
                   data->len);
}

static void add_widths(struct qf_page *page, const struct qf_subject *subject)
{
    const struct qf_estimate *uipc = &subject->uipc;
    bool has_spread = uipc->rel_error > 0;
    bool has_required = has_spread && uipc->required_n != QF_NO_SIZE_SUFFICES;
    double size = (double)uipc->n, required = has_required ? (double)uipc->required_n : size;
    double first = size >= 20 && required >= 5 ? 5 : 2; /* the first few would dwarf the rest */
    double last = qf_round_step(1.05 * fmax(size, required));
    g_autofree char *half = g_strdup_printf("Half of the %s interval", subject->confidence.text);
    g_autofree char *asked = g_strdup_printf("Error asked, %s", subject->error.text);
    g_autofree char *needed = g_strdup_printf("Size required, %s", qf_number_whole(required).text);
    g_autofree char *own =
        g_strdup_printf("This sample, \u00b1%s", qf_number_percent(uipc->rel_error).text);
    struct qf_plot *plot = qf_plot_new(
        "The interval against sample size", QF_PLOT_COLUMN,
        (struct qf_axis){"Sample size", "points, log scale", .is_log = true},
        (struct qf_axis){half, has_spread ? "% of the mean, log scale" : "% of the mean",
                         .has_zero = true, .is_log = has_spread});
    add_observed(plot, subject, first);
    add_expected(plot, uipc, first, last);
    qf_plot_rule(plot, asked, QF_Y, 100 * subject->sampling->error,
                 (struct qf_pen){QF_RED, .dash = QF_DOTTED});
    if (has_required) {
        qf_plot_rule(plot, needed, QF_X, required,
                     (struct qf_pen){QF_RED, QF_DASH_DOTTED, .width = 0.8});
    }
    qf_plot_series(plot, own, QF_POINTS, (struct qf_pen){.marker = QF_SQUARE},
                   &(struct qf_datum){.x = size, .y = 100 * uipc->rel_error}, 1);
    qf_page_figure(
        page, "interval", plot,
        "The interval from the first points of an order that the seed shuffles, since in "
        "their own order they would cover only the population's start. The size required "
        "uses the normal quantile and the curves Student's t, so they cross the error "
        "asked a little later.");
}

void qf_section_sample(struct qf_page *page, const struct qf_subject *subject)
{
    add_population(page, subject);
    add_histogram(page, subject);
    add_widths(page, subject);
}
