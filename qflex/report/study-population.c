/* Plots along the population, and the marks of UIPC's estimate that several plots share. */
#include "qflex/report/study-private.h"

#include <math.h>

/* More would only blacken a plot, and swell the page. */
enum { MOST_POINTS = 10 * 1000 };

/* What one unit of x is. */
struct ruler {
    const char *unit;
    double cycles;
};

static double population_cycles(const struct qf_subject *subject)
{
    return qf_subject_base_points(subject) *
           qf_json_number_at(subject->results, "library.interval_cycles");
}

/* Places are in cycles of the target that was warmed, whose clock an earlier release left out. */
static struct ruler ruler_of(const struct qf_subject *subject)
{
    double hertz = qf_json_number_at(subject->results, "warmed_for.frequency");
    if (!(hertz > 0) || subject->sampling->population.kind != QF_SPAN_TIME) {
        return (struct ruler){"million cycles", 1e6};
    }
    return population_cycles(subject) >= 2 * hertz
               ? (struct ruler){"s of guest time", hertz}
               : (struct ruler){"ms of guest time", hertz / 1e3};
}

double qf_population_place(const struct qf_subject *subject, size_t sample)
{
    return subject->cycles ? subject->cycles[sample] / ruler_of(subject).cycles
                           : subject->saved.numbers[sample];
}

static void mark_epochs(struct qf_plot *plot, const struct qf_subject *subject)
{
    enum { MOST_IN_WORDS = 5, MOST_NUMBERS = 12 };
    double epochs = qf_subject_epochs(subject), base = qf_subject_base_points(subject);
    double interval =
        qf_json_number_at(subject->results, "library.interval_cycles") / ruler_of(subject).cycles;
    unsigned stride = (unsigned)qf_round_step(fmax(epochs / MOST_NUMBERS, 1));
    for (unsigned epoch = 0; epoch < epochs; epoch++) {
        g_autofree char *label = epochs == 1               ? g_strdup("one epoch")
                                 : epochs <= MOST_IN_WORDS ? g_strdup_printf("epoch %u", epoch)
                                 : epoch % stride == 0     ? g_strdup_printf("%u", epoch)
                                                           : g_strdup("");
        qf_plot_zone(plot, label, floor(epoch * base / epochs) * interval,
                     floor((epoch + 1) * base / epochs) * interval);
    }
    if (epochs > MOST_IN_WORDS) {
        qf_plot_note(plot, "Stripes are epochs, numbered above.");
    }
}

struct qf_plot *qf_population_plot(const struct qf_subject *subject, const char *title,
                                   struct qf_axis y)
{
    struct ruler ruler = ruler_of(subject);
    if (!subject->cycles) {
        struct qf_axis x = {"Place in the population", "number of the point", .has_zero = true,
                            .is_whole = true};
        return qf_plot_new(title, QF_PLOT_COLUMN, x, y);
    }
    /* A point that lay past the end would be lost. */
    double end = population_cycles(subject);
    for (size_t i = 0; i < subject->saved.count; i++) {
        end = fmax(end, subject->cycles[i]);
    }
    struct qf_axis x = {"Place in the population", ruler.unit, .high = end / ruler.cycles};
    struct qf_plot *plot = qf_plot_new(title, QF_PLOT_COLUMN, x, y);
    mark_epochs(plot, subject);
    return plot;
}

void qf_population_points(struct qf_plot *plot, const struct qf_subject *subject, const char *name,
                          const double *values, double scale)
{
    size_t count = subject->saved.count, stride = (count + MOST_POINTS - 1) / MOST_POINTS;
    double base = qf_subject_base_points(subject);
    g_autoptr(GArray) first = g_array_new(false, false, sizeof(struct qf_datum));
    g_autoptr(GArray) added = g_array_new(false, false, sizeof(struct qf_datum));
    for (size_t i = 0; i < count; i += stride) {
        struct qf_datum datum = {.x = qf_population_place(subject, i), .y = scale * values[i]};
        g_array_append_val(subject->indices && subject->indices[i] >= base ? added : first, datum);
    }
    qf_plot_series(plot, name, QF_POINTS, qf_pen_of(0), (void *)first->data, first->len);
    if (added->len > 0) {
        qf_plot_series(plot, "Added as the sample grew", QF_POINTS,
                       (struct qf_pen){QF_GREEN, .marker = QF_OPEN_DIAMOND}, (void *)added->data,
                       added->len);
    }
    if (stride > 1) {
        g_autofree char *note = g_strdup_printf("One point in %zu is drawn.", stride);
        qf_plot_note(plot, note);
    }
}

void qf_plot_mean_uipc(struct qf_plot *plot, const struct qf_subject *subject,
                       enum qf_dimension dimension)
{
    const struct qf_estimate *uipc = &subject->uipc;
    int decimals = qf_number_decimals(uipc->mean, uipc->ci_high - uipc->mean);
    g_autofree char *name = g_strdup_printf("Mean, %s", qf_number_fixed(uipc->mean, decimals).text);
    qf_plot_rule(plot, name, dimension, uipc->mean, (struct qf_pen){.colour = QF_BLACK});
}

void qf_plot_uipc_interval(struct qf_plot *plot, const struct qf_subject *subject,
                           enum qf_dimension dimension)
{
    g_autofree char *name = g_strdup_printf("%s interval", subject->confidence.text);
    qf_plot_strip(plot, name, dimension, subject->uipc.ci_low, subject->uipc.ci_high, QF_RED);
}
