#include "qflex/compare/cautions.h"

#include <math.h>

#include "base/text.h"
#include "sampler/doubts.h"

/* The resolved recipe's lines, which come in one order for every study. */
static char **lines_of(const struct qf_side *side)
{
    struct qf_recipe recipe = side->saved.recipe;
    double warming = qf_side_number(side, "detailed_warming_cycles");
    if (warming >= 0 && warming < 0x1p53) {
        recipe.sampling.detailed_warming = (uint64_t)warming;
    }
    g_autofree char *text = qf_recipe_text(&recipe);
    return g_strsplit(text, "\n", -1);
}

/* A mix's recipe has only its name, its target and the keys of timing. The rest are defaults. */
static bool shapes_the_result(const char *key, const struct qf_side *a, const struct qf_side *b)
{
    static const char *const of_timing[] = {"sampling.unit", "sampling.detailed_warming", NULL};
    static const char *const idle[] = {
        "sampling.confidence", "sampling.error",      "sampling.max_size",
        "sampling.periods",    "sampling.window",     "prepare.timeout",
        "sampling.early_stop", "sampling.predictors", NULL};
    return g_str_has_prefix(key, "target.") || g_strv_contains(of_timing, key) ||
           (!qf_sides_share_library(a, b) &&
            (a->is_mix || b->is_mix ? strcmp(key, "workload") == 0 : !g_strv_contains(idle, key)));
}

json_t *qf_list_differences(const struct qf_side *a, const struct qf_side *b)
{
    json_t *differences = json_array();
    if (!a->is_study || !b->is_study) {
        return differences;
    }
    g_auto(GStrv) a_lines = lines_of(a), b_lines = lines_of(b);
    for (size_t i = 0; a_lines[i] && b_lines[i]; i++) {
        size_t length = strcspn(a_lines[i], ":");
        g_autofree char *key = g_strndup(a_lines[i], length);
        if (strcmp(a_lines[i], b_lines[i]) != 0 &&
            strncmp(a_lines[i], b_lines[i], length + 2) == 0 && shapes_the_result(key, a, b)) {
            json_array_append_new(differences,
                                  json_pack("{s:s, s:s, s:s}", "key", key, "a",
                                            a_lines[i] + length + 2, "b", b_lines[i] + length + 2));
        }
    }
    return differences;
}

static void add(json_t *cautions, const char *format, ...) QF_PRINTF(2);
static void add(json_t *cautions, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_array_append_new(cautions, json_vsprintf(format, arguments));
    va_end(arguments);
}

static void check_same_text(json_t *cautions, const struct qf_comparison *self, const char *path,
                            const char *what, const char *effect)
{
    const char *a = qf_side_text(self->a, path), *b = qf_side_text(self->b, path);
    if (a && b && strcmp(a, b) != 0) {
        add(cautions, "A and B differ in %s (%s and %s), %s", what, qf_text_excerpt(a).text,
            qf_text_excerpt(b).text, effect);
    }
}

static void check_same_method(json_t *cautions, const struct qf_comparison *self)
{
    static const char *const lengths[][2] = {
        {"unit_cycles", "sampling.unit"}, {"detailed_warming_cycles", "sampling.detailed_warming"}};
    for (size_t i = 0; i < G_N_ELEMENTS(lengths); i++) {
        double a = qf_side_number(self->a, lengths[i][0]),
               b = qf_side_number(self->b, lengths[i][0]);
        if (islessgreater(a, b)) {
            add(cautions,
                "A and B differ in %s (%.0f and %.0f cycles), which by itself moves the estimate; "
                "time both with one value",
                lengths[i][1], a, b);
        }
    }
    const struct qf_target *a = &self->a->saved.recipe.target, *b = &self->b->saved.recipe.target;
    if (a->core.model == QF_CORE_OOO && b->core.model == QF_CORE_OOO &&
        a->core.engine != b->core.engine) {
        add(cautions, "A and B differ in target.core.engine, whose own bias is part of the change; "
                      "time both with one engine");
    }
    check_same_text(cautions, self, "qflex", "the qflex that timed them",
                    "so any change of the model is part of the change");
}

static void check_same_work(json_t *cautions, const struct qf_comparison *self)
{
    static const char effect[] = "so their instructions may not stand for the same work";
    size_t vm;
    if (!qf_metric_is_of_vm(self->metric, &vm) || !self->a->is_mix || !self->b->is_mix) {
        check_same_text(cautions, self, "library.workload", "their workload", effect);
        return;
    }
    const char *a = qf_json_text_at(qf_side_vm(self->a, vm), "workload");
    const char *b = qf_json_text_at(qf_side_vm(self->b, vm), "workload");
    if (a && b && strcmp(a, b) != 0) {
        add(cautions, "A and B differ in the workload of VM %zu (%s and %s), %s", vm,
            qf_text_excerpt(a).text, qf_text_excerpt(b).text, effect);
    }
    if (qf_side_vm_cores(self->a, vm) != qf_side_vm_cores(self->b, vm)) {
        add(cautions, "VM %zu has %zu cores in A and %zu in B, and its metric is their sum", vm,
            qf_side_vm_cores(self->a, vm), qf_side_vm_cores(self->b, vm));
    }
}

static void check_metric_fits(json_t *cautions, const struct qf_comparison *self)
{
    const double idle_that_matters = 0.02;
    uint64_t a = self->a->saved.recipe.target.frequency, b = self->b->saved.recipe.target.frequency;
    bool per_second = strcmp(self->metric, QF_METRIC_PER_SECOND) == 0;
    if (a != b && (strstr(self->metric, "ipc") || g_str_has_prefix(self->metric, "cpi"))) {
        add(cautions,
            "A's clock is %s and B's is %s, and %s counts cycles; for speed, give "
            "--metric " QF_METRIC_PER_SECOND,
            qf_format_hertz(a).text, qf_format_hertz(b).text, self->metric);
    }
    double idle = fmax(qf_side_number(self->a, "metrics.idle_share.mean"),
                       qf_side_number(self->b, "metrics.idle_share.mean"));
    if (idle > idle_that_matters && (per_second || strcmp(self->metric, "uipc") == 0)) {
        add(cautions,
            "cores idle for up to %.0f%% of the time, and under a fixed load a faster machine "
            "idles "
            "more, which %s hides; give --metric busy_uipc",
            100 * idle, self->metric);
    }
    size_t vm;
    if (qf_metric_is_of_vm(self->metric, &vm)) {
        idle = fmax(qf_json_number_at(qf_side_vm(self->a, vm), "metrics.idle_share.mean"),
                    qf_json_number_at(qf_side_vm(self->b, vm), "metrics.idle_share.mean"));
        if (idle > idle_that_matters) {
            add(cautions,
                "the cores of VM %zu idle for up to %.0f%% of the time, and under a fixed load a "
                "faster machine idles more, which %s hides; see its busy_ipc in each results.json",
                vm, 100 * idle, self->metric);
        }
    }
}

/* One gate on the side where the metric gets better guards nothing. */
static void check_gate_side(json_t *cautions, const struct qf_comparison *self)
{
    const char *name = self->metric;
    bool fails_below = !isnan(self->question->fail_below),
         fails_above = !isnan(self->question->fail_above);
    bool is_speed = strstr(name, "ipc") || strcmp(name, QF_METRIC_PER_SECOND) == 0;
    bool is_cost = strstr(name, "pki") || strstr(name, "latency") || g_str_has_prefix(name, "cpi");
    if (fails_below != fails_above && (fails_below ? is_cost : is_speed)) {
        add(cautions,
            "%s %s is better, so this gate fails a gain and passes any loss; was --fail-%s meant?",
            fails_below ? "less" : "more", qf_text_excerpt(name).text,
            fails_below ? "above" : "below");
    }
}

static void check_study(json_t *cautions, const struct qf_side *side, const char *metric)
{
    enum { FEW_UNITS = 10 };
    if (!side->is_study) {
        return;
    }
    if (!qf_saved_is_consistent(&side->saved)) {
        add(cautions,
            "samples.csv in %s is not what its results.json was made of; the table is taken as it "
            "stands, so check that it was not cut short",
            side->path);
    }
    g_autofree char *path = g_strconcat(g_str_has_prefix(metric, QF_STACK_PREFIX) ? "" : "metrics.",
                                        metric, ".nonzero_n", NULL);
    double units = qf_side_number(side, path);
    if (units < FEW_UNITS) {
        add(cautions, "only %.0f units of %s had what %s counts, so the interval may be too narrow",
            units, side->path, metric);
    }
}

/* A study's points are evenly spaced, so that neighbours are alike does its interval no harm. */
static void check_shape(json_t *cautions, const char *what, const double *values, size_t count,
                        bool is_study, double confidence)
{
    struct qf_estimate estimate;
    struct qf_error ignored;
    if (!qf_estimate_compute(&estimate, values, count, confidence, 1, &ignored)) {
        return;
    }
    struct qf_doubts doubts = qf_doubts_assess(&estimate, values);
    if (doubts.skewed) {
        add(cautions,
            "%s are skewed (%.2g), so the interval misses more often than stated; about %.0f "
            "of them would mend that",
            what, doubts.skewness, doubts.size_for_skew);
    }
    if (doubts.autocorrelated && doubts.variance_factor > 1 && !is_study) {
        add(cautions, "%s are autocorrelated (%.2g), so the interval may be too narrow", what,
            estimate.lag1_autocorrelation);
    }
}

static void check_shapes(json_t *cautions, const struct qf_comparison *self)
{
    size_t count = self->pairing.a.count;
    if (!self->pairing.paired) {
        check_shape(cautions, "A's samples", self->a_values, count, self->a->is_study,
                    self->confidence);
        check_shape(cautions, "B's samples", self->b_values, self->pairing.b.count,
                    self->b->is_study, self->confidence);
        return;
    }
    double *differences = g_new(double, count);
    for (size_t i = 0; i < count; i++) {
        differences[i] = self->b_values[i] - self->a_values[i];
    }
    check_shape(cautions, "the pairs' differences", differences, count, self->a->is_study,
                self->confidence);
    g_free(differences);
}

json_t *qf_list_cautions(const struct qf_comparison *comparison)
{
    json_t *cautions = json_array();
    if (comparison->pairing.notice) {
        add(cautions, "%s", comparison->pairing.notice);
    }
    if (comparison->a->is_study && comparison->b->is_study) {
        check_same_method(cautions, comparison);
        check_same_work(cautions, comparison);
        check_metric_fits(cautions, comparison);
    }
    check_gate_side(cautions, comparison);
    check_study(cautions, comparison->a, comparison->metric);
    check_study(cautions, comparison->b, comparison->metric);
    check_shapes(cautions, comparison);
    if (isinf(comparison->change.ratio.low)) {
        add(cautions, "A's own interval reaches zero, so the size of the change, as a share of A, "
                      "is unknown; take more samples");
    }
    return cautions;
}

static bool has_warning(const json_t *warnings, const json_t *warning)
{
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        if (json_equal(json_array_get(warnings, i), warning)) {
            return true;
        }
    }
    return false;
}

json_t *qf_list_study_warnings(const struct qf_side *a, const struct qf_side *b)
{
    enum { MOST_WARNINGS = 100 }; /* of a side; far more than a study writes */
    const json_t *lists[] = {a->warnings, b->warnings};
    json_t *all = json_array();
    for (size_t side = 0; side < 2; side++) {
        for (size_t i = 0; i < MIN(json_array_size(lists[side]), MOST_WARNINGS); i++) {
            const json_t *warning = json_array_get(lists[side], i);
            bool of_both = has_warning(lists[1 - side], warning);
            if (json_is_string(warning) && !(of_both && side == 1)) {
                add(all, "%s: %s",
                    of_both ? "A and B"
                    : side  ? "B"
                            : "A",
                    json_string_value(warning));
            }
        }
    }
    return all;
}
