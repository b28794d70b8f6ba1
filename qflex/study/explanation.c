#include "qflex/study/explanation.h"

#include <math.h>

#include "qflex/estimate-output.h"
#include "qflex/study/component-results.h"
#include "qflex/study/component-samples.h"
#include "qflex/study/metrics.h"
#include "timing/memory/memory.h"

/* After an error every estimate is null, so only qf_explain need look for one. */
struct source {
    const struct qf_samples *samples;
    const struct qf_recipe *recipe;
    struct qf_error *error;
    bool failed;
};

/* A tile's estimates are brief, because 64 cores have thousands. */
static json_t *estimate_of(struct source *source, const struct qf_metric *metric, unsigned tile)
{
    struct qf_finding finding = {0};
    source->failed = source->failed || !qf_metric_find(&finding, metric, tile, source->samples,
                                                       source->recipe, source->error);
    if (source->failed || !finding.defined) {
        return json_null();
    }
    const struct qf_estimate *estimate = &finding.estimate;
    json_t *json = tile == QF_WHOLE_CHIP
                       ? qf_estimate_to_json(estimate)
                       : json_pack("{s:f, s:f, s:f}", "mean", estimate->mean, "ci_low",
                                   estimate->ci_low, "ci_high", estimate->ci_high);
    if (!finding.is_plain) {
        json_object_set_new(json, "nonzero_n", json_integer((json_int_t)finding.nonzero_count));
    }
    return json;
}

static json_t *metrics_of(struct source *source, enum qf_scope scope, unsigned tile)
{
    json_t *metrics = json_object();
    for (size_t i = 0; i < qf_metric_count; i++) {
        if (scope == QF_SCOPE_CHIP || qf_metrics[i].scope == scope) {
            json_object_set_new(metrics, qf_metrics[i].name,
                                estimate_of(source, &qf_metrics[i], tile));
        }
    }
    return metrics;
}

static json_t *stack_of(struct source *source, unsigned tile)
{
    json_t *stack = json_object();
    for (size_t i = 0; i < qf_stack_part_count; i++) {
        json_object_set_new(stack, qf_stack_parts[i].name,
                            estimate_of(source, &qf_stack_parts[i], tile));
    }
    return stack;
}

static json_t *describe_core(struct source *source, unsigned core)
{
    const struct qf_timing_counters *counts = &source->samples->per_core[core];
    uint64_t cycles = source->samples->count * source->recipe->sampling.unit;
    json_t *json = json_object();
    for (size_t i = 0; i < qf_metric_count; i++) {
        const struct qf_metric *metric = &qf_metrics[i];
        if (qf_metric_is_basic(metric) && metric->per != QF_PER_WEIGHTED_CYCLE) {
            double value = qf_metric_value(metric, counts, 1, cycles);
            json_object_set_new(json, metric->name, isnan(value) ? json_null() : json_real(value));
        }
    }
    json_object_set_new(json, "cycles", json_integer((json_int_t)cycles));
    json_object_set_new(json, "instructions", json_integer((json_int_t)counts->instructions));
    json_object_set_new(json, "metrics", metrics_of(source, QF_SCOPE_CORE, core));
    json_object_set_new(json, "cpi_stack", stack_of(source, core));
    return json;
}

static json_t *describe_cores(struct source *source)
{
    json_t *metrics = metrics_of(source, QF_SCOPE_CORE, QF_WHOLE_CHIP);
    return json_pack("{s:O, s:o, s:o}", "uipc", json_object_get(metrics, "uipc"), "metrics",
                     metrics, "cpi_stack", stack_of(source, QF_WHOLE_CHIP));
}

json_t *qf_explain_cores(const struct qf_samples *samples, const struct qf_recipe *recipe,
                         struct qf_error *error)
{
    struct source source = {samples, recipe, error, false};
    json_auto_t *explanation = describe_cores(&source);
    return source.failed ? NULL : json_incref(explanation);
}

static json_t *describe_component(struct source *source, unsigned index)
{
    struct qf_component component =
        qf_component_at(&source->recipe->workload, index, source->samples->cores);
    struct qf_samples samples;
    qf_component_samples(&samples, source->samples, component);
    struct source part = {&samples, source->recipe, source->error, source->failed};
    json_t *json = qf_component_describe(component);
    json_object_update_new(json, describe_cores(&part));
    source->failed = part.failed;
    qf_samples_release(&samples);
    return json;
}

static void add_components(json_t *explanation, struct source *source)
{
    json_auto_t *components = json_array();
    for (unsigned i = 0; i < qf_component_count(&source->recipe->workload); i++) {
        json_array_append_new(components, describe_component(source, i));
    }
    if (json_array_size(components) > 0) {
        json_object_set(explanation, "components", components);
    }
}

static const struct direction {
    const char *name;
    size_t counter;
    int columns, rows; /* to the neighbour */
} directions[] = {
    {"east", offsetof(struct qf_timing_counters, link_flits_east), 1, 0},
    {"west", offsetof(struct qf_timing_counters, link_flits_west), -1, 0},
    {"south", offsetof(struct qf_timing_counters, link_flits_south), 0, 1},
    {"north", offsetof(struct qf_timing_counters, link_flits_north), 0, -1},
};

static void add_link(json_t *links, struct source *source, unsigned tile,
                     const struct direction *direction)
{
    struct qf_shape mesh = source->recipe->target.mesh;
    int column = (int)(tile % mesh.columns) + direction->columns;
    int row = (int)(tile / mesh.columns) + direction->rows;
    if (column < 0 || column >= (int)mesh.columns || row < 0 || row >= (int)mesh.rows) {
        return;
    }
    struct qf_metric use = *qf_metric_named("link_use");
    use.counter = direction->counter;
    use.plus[0] = 0;
    json_array_append_new(links,
                          json_pack("{s:i, s:i, s:s, s:o}", "from", (int)tile, "to",
                                    row * (int)mesh.columns + column, "direction", direction->name,
                                    "use", estimate_of(source, &use, tile)));
}

/* The first of equals; null if no link carried a flit. */
static json_t *busiest_of(const json_t *links)
{
    json_t *busiest = json_null();
    double most = 0;
    for (size_t i = 0; i < json_array_size(links); i++) {
        json_t *link = json_array_get(links, i);
        double use = json_real_value(json_object_get(json_object_get(link, "use"), "mean"));
        if (use > most) {
            busiest = link;
            most = use;
        }
    }
    return json_incref(busiest);
}

static json_t *describe_controllers(struct source *source)
{
    const struct qf_target *target = &source->recipe->target;
    json_t *controllers = json_array();
    for (unsigned i = 0; i < target->memory.controllers; i++) {
        unsigned tile = qf_memory_controller_tile(target, i);
        json_array_append_new(controllers,
                              json_pack("{s:i, s:o}", "tile", (int)tile, "metrics",
                                        metrics_of(source, QF_SCOPE_CONTROLLER, tile)));
    }
    return controllers;
}

json_t *qf_explain(const struct qf_samples *samples, const struct qf_recipe *recipe,
                   struct qf_error *error)
{
    struct source source = {samples, recipe, error, false};
    json_t *cores = json_array(), *links = json_array();
    for (unsigned tile = 0; tile < samples->cores; tile++) {
        json_array_append_new(cores, describe_core(&source, tile));
        for (size_t i = 0; i < G_N_ELEMENTS(directions); i++) {
            add_link(links, &source, tile, &directions[i]);
        }
    }
    json_auto_t *explanation =
        json_pack("{s:o, s:o, s:o, s:o, s:o, s:o}", "metrics",
                  metrics_of(&source, QF_SCOPE_CHIP, QF_WHOLE_CHIP), "cpi_stack",
                  stack_of(&source, QF_WHOLE_CHIP), "cores", cores, "links", links, "busiest_link",
                  busiest_of(links), "memory_controllers", describe_controllers(&source));
    add_components(explanation, &source);
    return source.failed ? NULL : json_incref(explanation);
}
