#include "qflex/compare/fields.h"

#include "qflex/compare/side.h"
#include "qflex/study/metrics.h"

struct qf_phrase qf_phrase_value(double value)
{
    struct qf_phrase phrase = {"n/a"};
    if (!isnan(value)) {
        g_snprintf(phrase.text, sizeof phrase.text,
                   fabs(value) < 1e4 && value != 0 ? "%#.5g" : "%.5g", value);
    }
    return phrase;
}

struct qf_phrase qf_phrase_estimate(const json_t *estimate)
{
    struct qf_phrase phrase = qf_phrase_value(qf_json_number_at(estimate, "mean"));
    double percent = 100 * qf_json_number_at(estimate, "rel_error");
    size_t length = strlen(phrase.text);
    if (!isnan(percent)) {
        g_snprintf(phrase.text + length, sizeof phrase.text - length,
                   percent < 100 ? " +/- %.3g%%" : " +/- %.0f%%", percent);
    }
    return phrase;
}

static int decimals_of(const json_t *change)
{
    double low = qf_json_number_at(change, "ci_low"), high = qf_json_number_at(change, "ci_high");
    const double sizes[] = {(high - low) / 10, fabs(low), fabs(high)};
    int decimals = 2;
    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
        while (decimals < 6 && sizes[i] > 1e-12 && 100 * sizes[i] < pow(10, -decimals)) {
            decimals++;
        }
    }
    return decimals;
}

static struct qf_quantity percent_at(const json_t *change, const char *field)
{
    struct qf_quantity percent = {"n/a"};
    double share = qf_json_number_at(change, field);
    if (!isnan(share)) {
        g_snprintf(percent.text, sizeof percent.text,
                   share == 0          ? "%.*f%%"
                   : fabs(share) < 1e6 ? "%+.*f%%"
                                       : "%+.*e%%",
                   decimals_of(change), 100 * share + 0.0);
    }
    return percent;
}

struct qf_phrase qf_phrase_change(const json_t *change)
{
    struct qf_phrase phrase;
    g_strlcpy(phrase.text, percent_at(change, "mean").text, sizeof phrase.text);
    return phrase;
}

struct qf_phrase qf_phrase_change_interval(const json_t *change)
{
    struct qf_phrase phrase = {"n/a"};
    if (json_is_object(change)) {
        g_snprintf(phrase.text, sizeof phrase.text, "%s to %s", percent_at(change, "ci_low").text,
                   percent_at(change, "ci_high").text);
    }
    return phrase;
}

const char *qf_metric_title(const char *metric)
{
    return strcmp(metric, "uipc") == 0 ? "UIPC" : metric;
}

const char *qf_metric_unit(const char *metric)
{
    if (strcmp(metric, QF_METRIC_PER_SECOND) == 0) {
        return "user instructions/s";
    }
    if (strstr(metric, "uipc")) {
        return "user instructions/cycle";
    }
    size_t vm;
    if (qf_metric_is_of_vm(metric, &vm)) {
        return "instructions/cycle";
    }
    const struct qf_metric *known = qf_metric_by_path(metric);
    if (!known) {
        return "as in the table";
    }
    static const char *const by_measure[] = {[QF_MEASURE_SHARE] = "fraction",
                                             [QF_MEASURE_CYCLES] = "cycles",
                                             [QF_MEASURE_BYTES] = "bytes/s"};
    return known->measure != QF_MEASURE_RATE        ? by_measure[known->measure]
           : known->per == QF_PER_1000_INSTRUCTIONS ? "per 1000 instructions"
           : known->per == QF_PER_INSTRUCTION       ? "cycles/instruction"
                                                    : "instructions/cycle";
}
