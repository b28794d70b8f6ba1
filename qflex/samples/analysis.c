#include "qflex/samples/analysis.h"

#include <inttypes.h>
#include <math.h>

#include "base/text.h"
#include "qflex/estimate-output.h"

/* How far the mean of ratios may be from the ratio of sums, in silence. */
#define TOLERATED_WEIGHTING 0.01

#define warn(analysis, ...) \
    g_ptr_array_add((analysis)->samples->warnings, g_strdup_printf(__VA_ARGS__))

static const double *values_of(const struct qf_analysis *analysis)
{
    return (const double *)analysis->samples->values->data;
}

static void take_one_sample(struct qf_analysis *analysis)
{
    analysis->estimate = (struct qf_estimate){
        .n = 1,
        .mean = *values_of(analysis),
        .stddev = NAN,
        .cv = NAN,
        .confidence = analysis->confidence,
        .ci_low = NAN,
        .ci_high = NAN,
        .rel_error = NAN,
        .required_n = QF_NO_SIZE_SUFFICES,
        .lag1_autocorrelation = NAN,
    };
    analysis->doubts = (struct qf_doubts){.skewness = NAN};
    warn(analysis, "one sample shows no spread, so it has no interval: that takes at least 2 "
                   "samples, and 30 is a usual start. Each dump of gem5 and each run of ChampSim "
                   "is one");
}

static bool has_both_signs(const struct qf_analysis *analysis)
{
    bool negative = false, positive = false;
    for (size_t i = 0; i < analysis->estimate.n; i++) {
        negative |= values_of(analysis)[i] < 0;
        positive |= values_of(analysis)[i] > 0;
    }
    return negative && positive;
}

static void explain_mean(struct qf_analysis *analysis)
{
    const struct qf_estimate *estimate = &analysis->estimate;
    if (estimate->stddev == 0) {
        warn(analysis,
             "all %" PRIu64 " samples are %s, so the interval has no width. Copies of a run, or "
             "runs that repeat exactly, say no more than one does",
             estimate->n, estimate->mean == 0 ? "zero" : "equal");
    } else if (estimate->mean == 0) {
        warn(analysis, "the mean is zero, so nothing relative to it has a value: the CV, the error "
                       "or the size required. The interval still holds");
    } else if (estimate->rel_error >= 1 && has_both_signs(analysis)) {
        warn(analysis, "the mean may be zero, so what is relative to it says little: the CV, the "
                       "error and the size required. The interval still holds");
    }
    double overall = analysis->samples->numerator / analysis->samples->denominator;
    if (fabs(overall - estimate->mean) > TOLERATED_WEIGHTING * fabs(estimate->mean)) {
        warn(analysis,
             "the samples differ in length, and the mean weighs them alike; all their counts "
             "together give %.6g. Average ipc over equal cycles, and cpi over equal instructions",
             overall);
    }
}

static void explain_doubts(struct qf_analysis *analysis)
{
    const struct qf_doubts *doubts = &analysis->doubts;
    if (doubts->skewed) {
        warn(analysis,
             "the samples are skewed (skewness %.3g), so the true mean is %s Student's interval "
             "more often than stated. Take %.0f samples, or %s",
             doubts->skewness, doubts->skewness > 0 ? "above" : "below", doubts->size_for_skew,
             analysis->wants_bootstrap ? "prefer the bootstrap interval" : "add --bootstrap");
    }
    if (doubts->autocorrelated) {
        warn(analysis,
             "successive samples are not independent (lag-1 autocorrelation %.3g), so Student's "
             "interval is probably too %s. %s, which draws neighbours together",
             analysis->estimate.lag1_autocorrelation,
             doubts->variance_factor > 1 ? "narrow, unless they were sorted or span all of the "
                                           "population at even steps"
                                         : "wide, unless they beat against a period",
             analysis->wants_bootstrap ? "Prefer the bootstrap interval" : "Add --bootstrap");
    }
}

static void explain_bootstrap(struct qf_analysis *analysis)
{
    const struct qf_bootstrap *bootstrap = &analysis->bootstrap;
    if (bootstrap->blocking == QF_BLOCKING_TIME) {
        warn(analysis,
             "to bound its time, the bootstrap drew from %" PRIu64
             " blocks of successive samples, which hold all %" PRIu64,
             bootstrap->blocks, analysis->estimate.n);
    }
    if (bootstrap->blocks_are_short) {
        warn(analysis, "the samples are too few for so much autocorrelation, so the bootstrap "
                       "interval is probably too narrow as well. Take more, or further apart");
    }
    if (!isfinite(bootstrap->ci_low) || !isfinite(bootstrap->ci_high)) {
        warn(analysis, "the samples have too few different values to bound the bootstrap interval "
                       "at this confidence. Take more");
    }
}

bool qf_analysis_compute(struct qf_analysis *analysis, struct qf_error *error)
{
    const struct qf_dataset *samples = analysis->samples;
    if (samples->values->len == 1 && !samples->from_table) {
        take_one_sample(analysis);
        return true;
    }
    if (!qf_estimate_compute(&analysis->estimate, values_of(analysis), samples->values->len,
                             analysis->confidence, analysis->error_bound, error)) {
        return false;
    }
    analysis->doubts = qf_doubts_assess(&analysis->estimate, values_of(analysis));
    explain_mean(analysis);
    explain_doubts(analysis);
    if (analysis->wants_bootstrap) {
        if (!qf_bootstrap_compute(&analysis->bootstrap, &analysis->estimate, values_of(analysis), 0,
                                  analysis->seed, error)) {
            return false;
        }
        explain_bootstrap(analysis);
    }
    return true;
}

static json_t *real_or_null(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

/* A file's name need not be UTF-8. */
static json_t *text_to_json(const char *text)
{
    g_autofree char *valid = text ? g_utf8_make_valid(text, -1) : NULL;
    return valid ? json_string(valid) : json_null();
}

static json_t *bootstrap_to_json(const struct qf_analysis *analysis)
{
    const struct qf_bootstrap *bootstrap = &analysis->bootstrap;
    if (analysis->estimate.n == 1) {
        return json_null();
    }
    return json_pack("{s:o, s:o, s:I, s:I, s:I}", "ci_low", real_or_null(bootstrap->ci_low),
                     "ci_high", real_or_null(bootstrap->ci_high), "resamples",
                     (json_int_t)bootstrap->resamples, "blocks", (json_int_t)bootstrap->blocks,
                     "seed", (json_int_t)analysis->seed);
}

json_t *qf_analysis_to_json(const struct qf_analysis *analysis)
{
    json_t *json = qf_estimate_to_json(&analysis->estimate), *warnings = json_array();
    json_object_set_new(json, "skewness", real_or_null(analysis->doubts.skewness));
    json_object_set_new(json, "column", text_to_json(analysis->samples->name));
    if (analysis->wants_bootstrap) {
        json_object_set_new(json, "bootstrap", bootstrap_to_json(analysis));
    }
    for (unsigned i = 0; i < analysis->samples->warnings->len; i++) {
        json_array_append_new(warnings, text_to_json(analysis->samples->warnings->pdata[i]));
    }
    json_object_set_new(json, "warnings", warnings);
    return json;
}

void qf_analysis_print(FILE *stream, const struct qf_analysis *analysis)
{
    const struct qf_estimate *estimate = &analysis->estimate;
    const struct qf_bootstrap *bootstrap = &analysis->bootstrap;
    struct qf_excerpt name =
        qf_text_excerpt(analysis->samples->name ? analysis->samples->name : "samples");
    if (estimate->n == 1) {
        fprintf(stream,
                "%s\n  mean         %.*g\n  interval     none, since one sample shows no spread\n"
                "  sample size  1\n",
                name.text, estimate->mean == floor(estimate->mean) ? 15 : 7, estimate->mean);
        return;
    }
    qf_estimate_print(stream, name.text, estimate, analysis->error_bound);
    if (analysis->wants_bootstrap) {
        int digits = qf_estimate_digits(estimate);
        fprintf(stream, "  bootstrap    %.*g to %.*g, from %" PRIu64 " resamples", digits,
                bootstrap->ci_low, digits, bootstrap->ci_high, bootstrap->resamples);
        if (bootstrap->blocking != QF_BLOCKING_NONE) {
            fprintf(stream, " of %" PRIu64 " blocks", bootstrap->blocks);
        }
        fprintf(stream, " with seed %" PRIu64 "\n", analysis->seed);
    }
}
