/* A comparison as its results.json. */
#include <math.h>

#include "qflex/compare/cautions.h"
#include "qflex/compare/fields.h"
#include "qflex/estimate-output.h"
#include "qflex/study/metrics.h"
#include "qflex/version.h"

enum { RESULTS_VERSION = 1 };

static json_t *real(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *size(uint64_t count)
{
    return count == QF_NO_SIZE_SUFFICES ? json_null() : json_integer((json_int_t)count);
}

static json_t *bounded(struct qf_bounded value)
{
    return json_pack("{s:o, s:o, s:o}", "mean", real(value.value), "ci_low", real(value.low),
                     "ci_high", real(value.high));
}

static json_t *brief(const struct qf_estimate *estimate)
{
    return bounded((struct qf_bounded){estimate->mean, estimate->ci_low, estimate->ci_high});
}

/* Of each VM. NULL unless the side is a mix. */
static json_t *list_workloads(const struct qf_side *side)
{
    json_t *names = side->is_mix ? json_array() : NULL;
    for (size_t i = 0; i < QF_MAX_CORES && qf_side_vm(side, i); i++) {
        json_array_append_new(names, json_string(qf_string_at(qf_side_vm(side, i), "workload")));
    }
    return names;
}

static json_t *describe_side(const struct qf_side *side, const struct qf_estimate *estimate)
{
    bool has_seed = side->is_study && !side->is_mix; /* a mix's libraries each have their own */
    json_t *json = qf_estimate_to_json(estimate);
    json_object_update_new(
        json,
        json_pack("{s:s, s:I, s:s?, s:s?, s:s?, s:o, s:o*}", "path", side->path, "samples",
                  (json_int_t)side->count, "workload", qf_side_text(side, "library.workload"),
                  "library", qf_side_text(side, "library.id"), "qflex", qf_side_text(side, "qflex"),
                  "seed", has_seed ? size(side->saved.recipe.sampling.seed) : json_null(), "vms",
                  list_workloads(side)));
    return json;
}

static void add_metric(json_t *metrics, const struct qf_comparison *self, const char *prefix,
                       const char *name)
{
    g_autofree char *metric = g_strconcat(prefix, name, NULL);
    struct qf_change change;
    if (self->a->is_study && self->b->is_study && qf_comparison_of(&change, self, metric)) {
        json_object_set_new(metrics, name,
                            json_pack("{s:o, s:o, s:o, s:o, s:b}", "a", real(change.a.mean), "b",
                                      real(change.b.mean), "change",
                                      change.is_relative ? brief(&change.relative) : json_null(),
                                      "difference", bounded(change.difference), "significant",
                                      change.significant));
    }
}

/* Only VMs of one workload and size compare. */
static void add_vms(json_t *metrics, const struct qf_comparison *self, const char *metric)
{
    for (size_t i = 0; i < QF_MAX_CORES && qf_side_vm(self->a, i) && qf_side_vm(self->b, i); i++) {
        g_autofree char *column = g_strdup_printf("%s_vm%zu", metric, i);
        if (g_str_equal(qf_string_at(qf_side_vm(self->a, i), "workload"),
                        qf_string_at(qf_side_vm(self->b, i), "workload")) &&
            qf_side_vm_cores(self->a, i) == qf_side_vm_cores(self->b, i)) {
            add_metric(metrics, self, "", column);
        }
    }
}

static json_t *describe_metrics(const struct qf_comparison *self)
{
    json_t *metrics = json_object();
    if (self->a->saved.recipe.target.frequency != self->b->saved.recipe.target.frequency) {
        add_metric(metrics, self, "", QF_METRIC_PER_SECOND);
    }
    for (size_t i = 0; i < qf_metric_count; i++) {
        if (qf_metric_is_basic(&qf_metrics[i]) || strcmp(qf_metrics[i].name, "cpi") == 0) {
            add_metric(metrics, self, "", qf_metrics[i].name);
        }
    }
    const json_t *components = qf_json_at(self->a->saved.results, "components");
    for (size_t i = 0; i < MIN(json_array_size(components), QF_MAX_CORES); i++) {
        g_autofree char *column = g_strconcat(
            "uipc_", json_string_value(qf_json_at(json_array_get(components, i), "name")), NULL);
        add_metric(metrics, self, "", column);
    }
    add_vms(metrics, self, "uipc");
    add_vms(metrics, self, "ipc");
    return metrics;
}

static json_t *describe_stack(const struct qf_comparison *self)
{
    json_t *stack = json_object();
    for (size_t i = 0; i < qf_stack_part_count; i++) {
        add_metric(stack, self, QF_STACK_PREFIX, qf_stack_parts[i].name);
    }
    return stack;
}

/* A change that is at the limit for certain is not beyond it. */
static void add_gate(json_t *gates, const struct qf_comparison *self, double limit,
                     enum qf_standing failing)
{
    if (isnan(limit)) {
        return;
    }
    const struct qf_change *change = &self->change;
    enum qf_standing standing = qf_change_standing(change, limit);
    bool undecided = standing == QF_UNDECIDED && change->ratio.low != change->ratio.high;
    const char *verdict = undecided ? "undecided" : standing == failing ? "failed" : "passed";
    json_array_append_new(
        gates, json_pack("{s:s, s:f, s:s, s:b, s:o}", "fails",
                         failing == QF_BELOW_LIMIT ? "below" : "above", "limit", limit, "verdict",
                         verdict, "met", undecided ? !self->question->require : standing != failing,
                         "pairs_needed", size(qf_change_needed(change, limit))));
}

static json_t *describe_gates(const struct qf_comparison *self)
{
    json_t *gates = json_array();
    add_gate(gates, self, self->question->fail_below, QF_BELOW_LIMIT);
    add_gate(gates, self, self->question->fail_above, QF_ABOVE_LIMIT);
    return gates;
}

json_t *qf_comparison_results(const struct qf_comparison *comparison)
{
    const struct qf_change *change = &comparison->change;
    const struct {
        const char *name;
        json_t *value;
    } fields[] = {
        {"version", json_integer(RESULTS_VERSION)},
        {"kind", json_string(QF_KIND_COMPARISON)},
        {"qflex", json_string(QF_VERSION)},
        {"metric", json_string(comparison->metric)},
        {"paired", json_boolean(change->paired)},
        {"change", qf_estimate_to_json(&change->relative)},
        {"significant", json_boolean(change->significant)},
        {"widened", json_boolean(change->widened)},
        {"p_value", real(change->p_value)},
        {"degrees_of_freedom", real(change->degrees_of_freedom)},
        {"difference", bounded(change->difference)},
        {"ratio", bounded(change->ratio)},
        {"correlation", real(change->correlation)},
        {"pairs_needed", size(qf_change_needed(change, 0))},
        {"unpaired_needed", size(qf_change_needed_unpaired(change, 0))},
        {"saving", real(change->saving)},
        {"error", real(comparison->question->error_bound)},
        {"gates", describe_gates(comparison)},
        {"a", describe_side(comparison->a, &change->a)},
        {"b", describe_side(comparison->b, &change->b)},
        {"differences", qf_list_differences(comparison->a, comparison->b)},
        {"metrics", describe_metrics(comparison)},
        {"cpi_stack", describe_stack(comparison)},
        {"warnings", qf_list_cautions(comparison)},
        {"study_warnings", qf_list_study_warnings(comparison->a, comparison->b)},
    };
    json_t *results = json_object();
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++) {
        json_object_set_new(results, fields[i].name, fields[i].value);
    }
    return results;
}
