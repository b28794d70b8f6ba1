/* The figures of warming: the L2's fill, and UIPC in the cycles after a point. */
#include "qflex/report/study-private.h"

#include <math.h>

#include "base/file.h"
#include "qflex/stages/epoch.h"

#define FILL_TITLE "Fill of the last-level cache (L2)"
#define CURVE_TITLE "UIPC during detailed warming"

static const struct qf_axis fill_axis = {"Lines in use", "% of the L2", .high = 105};

static void add_fill(struct qf_page *page, const struct qf_subject *subject)
{
    const json_t *library = json_object_get(subject->results, "library");
    if (!subject->fills) {
        qf_page_missing_figure(
            page, FILL_TITLE,
            "Not drawn: the release that made these results kept each point's fill only in the "
            "library, which is not in this folder. The L2 was %s full at the first point and %s at "
            "the last. " QF_TIME_AGAIN,
            qf_number_percent(qf_json_number_at(library, "l2_fill_first")).text,
            qf_number_percent(qf_json_number_at(library, "l2_fill_last")).text);
        return;
    }
    double least = 1, most = 0, stale = qf_json_number_at(library, "l2_stale_mean");
    for (size_t i = 0; i < subject->saved.count; i++) {
        least = fmin(least, subject->fills[i]);
        most = fmax(most, subject->fills[i]);
    }
    g_autofree char *name =
        round(1000 * least) == round(1000 * most)
            ? g_strdup_printf("At a point: %.1f%%", 100 * most)
            : g_strdup_printf("At a point: %.1f%% to %.1f%%", 100 * least, 100 * most);
    g_autofree char *spans = g_strdup_printf(
        " Warming left gaps, and on average %s of the L2 held lines from before one.",
        qf_number_percent(stale).text);
    struct qf_axis y = fill_axis;
    if (least > 0.91) { /* the whole axis would show no more than a line along its top */
        y.low = 90;
        y.high = 100.5;
    }
    struct qf_plot *plot = qf_population_plot(subject, FILL_TITLE, y);
    qf_population_points(plot, subject, name, subject->fills, 100);
    qf_page_figure(
        page, "llc-fill", plot,
        "How much of the L2 that was warmed held a line at each point. Each epoch starts "
        "with an empty one; if it is still rising among the points, they ran partly "
        "cold.%s",
        isnan(stale) ? "" : spans);
}

static bool add_rise_of(struct qf_plot *plot, const struct qf_subject *subject, unsigned epoch)
{
    struct qf_epoch_note note;
    qf_epoch_note_find(&note, &subject->study, qf_json_text_at(subject->results, "library.id"),
                       epoch);
    g_free(note.console);
    struct qf_datum data[QF_MAX_FILL_LOOKS + 1];
    size_t count = 0;
    while (count < note.rise.count && count * note.rise.step_cycles < note.threshold_cycles) {
        data[count] = (struct qf_datum){.x = (double)(count * note.rise.step_cycles) / 1e6,
                                        .y = 100 * note.rise.fills[count]};
        count++;
        if (note.rise.step_cycles == 0) {
            break;
        }
    }
    if (count == 0) {
        return false;
    }
    data[count++] =
        (struct qf_datum){.x = (double)note.threshold_cycles / 1e6, .y = 100 * note.l2_fill};
    g_autofree char *name = g_strdup_printf("Epoch %u", epoch);
    qf_plot_series(plot, name, QF_LINE | QF_POINTS, qf_pen_of(epoch), data, count);
    return true;
}

/* Only the study that did the warming has this. */
static void add_rise(struct qf_page *page, const struct qf_subject *subject)
{
    enum { MOST_EPOCHS = 5 };
    double epochs = qf_subject_epochs(subject);
    struct qf_plot *plot = qf_plot_new(
        "The L2 filling before the population", QF_PLOT_COLUMN,
        (struct qf_axis){"Functional warming", "million cycles", .has_zero = true}, fill_axis);
    bool has_any = false;
    for (unsigned epoch = 0; epoch < fmin(epochs, MOST_EPOCHS); epoch++) {
        has_any = add_rise_of(plot, subject, epoch) || has_any;
    }
    if (!has_any) {
        qf_plot_free(plot);
        return;
    }
    qf_plot_rule(plot, "Threshold", QF_X,
                 qf_json_number_at(subject->results, "library.threshold_cycles") / 1e6,
                 (struct qf_pen){QF_BLACK, QF_DASHED, .width = 0.8});
    qf_page_figure(page, "llc-rise", plot,
                   "From the checkpoint to the threshold, where sampling starts%s. Only the "
                   "markers are measured.",
                   epochs > MOST_EPOCHS ? ", in the first five epochs" : "");
}

static void add_curve(struct qf_page *page, const struct qf_subject *subject)
{
    const json_t *slices = json_object_get(subject->results, "warming_curve");
    if (json_array_size(slices) == 0) {
        qf_page_missing_figure(page, CURVE_TITLE,
                               "Not drawn: the release that timed these points did not record "
                               "it. " QF_TIME_AGAIN);
        return;
    }
    g_autoptr(GArray) data = g_array_new(false, false, sizeof(struct qf_datum));
    for (size_t i = 0; i < json_array_size(slices); i++) {
        const json_t *slice = json_array_get(slices, i);
        struct qf_interval uipc = qf_interval_of(json_object_get(slice, "uipc"), 1);
        double middle =
            qf_json_number_at(slice, "start_cycle") + qf_json_number_at(slice, "cycles") / 2;
        struct qf_datum datum = {middle / 1e3, uipc.mean, fmax(uipc.low, 0), uipc.high};
        g_array_append_val(data, datum);
    }
    double warming = qf_json_number_at(subject->results, "detailed_warming_cycles") / 1e3;
    double end = warming + qf_json_number_at(subject->results, "unit_cycles") / 1e3;
    g_autofree char *name =
        g_strdup_printf("Mean over points, with its %s interval", subject->confidence.text);
    struct qf_plot *plot =
        qf_plot_new(CURVE_TITLE, QF_PLOT_COLUMN,
                    (struct qf_axis){"Time after the point", "thousand cycles", .high = end},
                    (struct qf_axis){.name = "UIPC", .unit = QF_UIPC_UNIT});
    qf_plot_zone(plot, "detailed warming", 0, warming);
    qf_plot_zone(plot, "measured unit", warming, end);
    qf_plot_series(plot, name, QF_BAND | QF_LINE | QF_POINTS, qf_pen_of(0), (void *)data->data,
                   data->len);
    qf_plot_rule(plot, "Result", QF_Y, subject->uipc.mean,
                 (struct qf_pen){QF_BLACK, QF_DASHED, .width = 0.8});
    qf_page_figure(
        page, "detailed-warming", plot,
        "UIPC in successive slices after a point, where pipelines and queues start empty. "
        "A slope that lasts into the unit means that the result depends on the length "
        "of the warming, as when points favour fast phases.");
}

/* NULL if the folder has none that can be drawn. */
static json_t *read_calibration(const struct qf_subject *subject)
{
    enum { MAX_BYTES = 1 << 20, MOST_UNITS = 10 * 1000 };
    struct qf_error ignored;
    g_autofree char *path = qf_study_path(&subject->study, QF_STUDY_CALIBRATION);
    g_autoptr(GBytes) bytes =
        g_file_test(path, G_FILE_TEST_IS_REGULAR) ? qf_file_read(path, MAX_BYTES, &ignored) : NULL;
    json_auto_t *calibration = bytes ? json_loads(g_bytes_get_data(bytes, NULL), 0, NULL) : NULL;
    size_t units = json_array_size(json_object_get(calibration, "curve"));
    return units > 0 && units <= MOST_UNITS && qf_json_number_at(calibration, "unit_cycles") > 0
               ? json_incref(calibration)
               : NULL;
}

static void add_calibration(struct qf_page *page, const struct qf_subject *subject)
{
    json_auto_t *calibration = read_calibration(subject);
    if (!calibration) {
        return;
    }
    const json_t *curve = json_object_get(calibration, "curve");
    double unit = qf_json_number_at(calibration, "unit_cycles");
    double chosen = qf_json_number_at(calibration, "detailed_warming_cycles");
    double used = qf_json_number_at(subject->results, "detailed_warming_cycles");
    g_autoptr(GArray) data = g_array_new(false, false, sizeof(struct qf_datum));
    for (size_t i = 0; i < json_array_size(curve); i++) {
        const json_t *uipc = json_array_get(curve, i);
        struct qf_datum datum = {.x = ((double)i + 0.5) * unit / 1e6,
                                 .y = json_is_number(uipc) ? json_number_value(uipc) : NAN};
        g_array_append_val(data, datum);
    }
    struct qf_plot *plot = qf_plot_new(
        "Calibration of the detailed warming", QF_PLOT_COLUMN,
        (struct qf_axis){"Time after one point", "million cycles", .high = data->len * unit / 1e6},
        (struct qf_axis){"UIPC", QF_UIPC_UNIT, .has_zero = true});
    qf_plot_series(plot, "Successive units", QF_LINE, (struct qf_pen){QF_BLUE, .width = 0.7},
                   (void *)data->data, data->len);
    qf_plot_rule(plot, "Length chosen", QF_X, chosen / 1e6,
                 (struct qf_pen){QF_RED, .dash = QF_DASHED});
    qf_page_figure(page, "calibration", plot,
                   "%u units in a row after one point. Calibration chose %s cycles, at which it "
                   "expects the plain mean to be off by %s.%s",
                   data->len, qf_number_large(chosen).text,
                   qf_number_percent(qf_json_number_at(calibration, "lean")).text,
                   chosen == used ? "" : " These results were timed with another length.");
}

void qf_section_warming(struct qf_page *page, const struct qf_subject *subject)
{
    add_curve(page, subject);
    if (subject->is_mix) { /* the rest is in the report of each library's study */
        return;
    }
    add_rise(page, subject);
    add_fill(page, subject);
    add_calibration(page, subject);
}
