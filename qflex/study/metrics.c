#include "qflex/study/metrics.h"

#include <math.h>

#include "sampler/early-stop.h"
#include "sampler/ratio.h"
#include "timing/network/mesh.h"

const struct qf_metric *qf_metric_by_path(const char *name)
{
    bool is_part = g_str_has_prefix(name, QF_STACK_PREFIX);
    const struct qf_metric *table = is_part ? qf_stack_parts : qf_metrics;
    for (size_t i = 0; i < (is_part ? qf_stack_part_count : qf_metric_count); i++) {
        if (strcmp(table[i].name, name + (is_part ? strlen(QF_STACK_PREFIX) : 0)) == 0) {
            return &table[i];
        }
    }
    return NULL;
}

const struct qf_metric *qf_metric_named(const char *name)
{
    const struct qf_metric *metric = qf_metric_by_path(name);
    if (!metric) {
        qf_bug("no metric is named %s", name);
    }
    return metric;
}

/* The time and the parts that some counts are added up over. */
struct extent {
    double cycles, seconds, cores, links, controllers;
};

static struct extent extent_of_unit(const struct qf_recipe *recipe, unsigned tile, unsigned cores)
{
    const struct qf_target *target = &recipe->target;
    double cycles = (double)recipe->sampling.unit;
    struct extent extent = {cycles, cycles / (double)target->frequency, 1, 1, 1};
    if (tile == QF_WHOLE_CHIP) {
        extent.cores = cores;
        extent.links = qf_mesh_links(target);
        extent.controllers = (double)target->memory.controllers;
    }
    return extent;
}

static double sum_of(const int *terms, const struct qf_timing_counters *counters)
{
    double sum = 0;
    for (size_t i = 0; i < QF_MAX_TERMS && terms[i] != 0; i++) {
        sum += copysign((double)qf_counter_get(counters, (size_t)ABS(terms[i]) - 1), terms[i]);
    }
    return sum;
}

static double numerator(const struct qf_metric *metric, const struct qf_timing_counters *counters,
                        const struct extent *extent)
{
    if (metric->counter == QF_CORE_CYCLES) {
        return extent->cycles * extent->cores;
    }
    double count = (double)qf_counter_get(counters, metric->counter / sizeof(uint64_t)) +
                   sum_of(metric->plus, counters);
    return metric->measure == QF_MEASURE_BYTES ? count * QF_LINE_BYTES : count;
}

static double denominator(const struct qf_metric *metric, const struct qf_timing_counters *counters,
                          const struct extent *extent)
{
    switch (metric->per) {
    case QF_PER_CYCLE:
    case QF_PER_WEIGHTED_CYCLE:
        return extent->cycles;
    case QF_PER_BUSY_CYCLE:
        return (extent->cycles * extent->cores - (double)counters->idle_cycles) / extent->cores;
    case QF_PER_CORE_CYCLE:
        return extent->cycles * extent->cores;
    case QF_PER_INSTRUCTION:
        return (double)counters->instructions;
    case QF_PER_1000_INSTRUCTIONS:
        return (double)counters->instructions / 1000;
    case QF_PER_COUNT:
        return sum_of(metric->over, counters);
    case QF_PER_LINK_CYCLE:
        return extent->cycles * extent->links;
    case QF_PER_CONTROLLER_CYCLE:
        return extent->cycles * extent->controllers;
    case QF_PER_SECOND:
        return extent->seconds;
    }
    qf_bug("the metric %s has no denominator", metric->name);
}

double qf_metric_value(const struct qf_metric *metric, const struct qf_timing_counters *counters,
                       unsigned cores, uint64_t cycles)
{
    struct extent extent = {.cycles = (double)cycles, .cores = cores};
    double per = denominator(metric, counters, &extent);
    return per > 0 ? numerator(metric, counters, &extent) / per : NAN;
}

static void read_counts(double *tops, double *bottoms, const struct qf_metric *metric,
                        unsigned tile, const struct qf_samples *samples,
                        const struct qf_recipe *recipe)
{
    struct extent extent = extent_of_unit(recipe, tile, samples->cores - samples->vacant_tiles);
    for (size_t i = 0; i < samples->count; i++) {
        const struct qf_core_unit *unit =
            tile == QF_WHOLE_CHIP ? NULL : &samples->units[i * samples->cores + tile];
        const struct qf_timing_counters *counts = unit ? &unit->counts : &samples->totals[i];
        double weight = unit && metric->per == QF_PER_WEIGHTED_CYCLE ? unit->weight : 1;
        tops[i] = weight * numerator(metric, counts, &extent);
        bottoms[i] = weight * denominator(metric, counts, &extent);
    }
}

/* Room for the terms of an estimate, then for the tops and the bottoms of its ratio. */
static double *new_terms(struct qf_ratio *ratio, const struct qf_metric *metric, size_t count)
{
    double *terms = g_new0(double, 3 * count);
    *ratio = (struct qf_ratio){terms + count, terms + 2 * count, count,
                               metric->measure == QF_MEASURE_SHARE};
    return terms;
}

/* Returns whether the metric has a value. */
static bool find_terms(double *terms, const struct qf_ratio *ratio, const struct qf_metric *metric,
                       unsigned tile, const struct qf_samples *samples,
                       const struct qf_recipe *recipe)
{
    /* The cores' phases are their own, so a weighted metric is a sum of one ratio for each. */
    bool by_core = metric->per == QF_PER_WEIGHTED_CYCLE && tile == QF_WHOLE_CHIP, defined = false;
    for (unsigned core = 0; core < (by_core ? samples->cores : 1); core++) {
        read_counts(terms + ratio->count, terms + 2 * ratio->count, metric, by_core ? core : tile,
                    samples, recipe);
        defined = qf_ratio_add_terms(ratio, terms) || defined;
    }
    if (metric->scope != QF_SCOPE_CORE) {
        qf_samples_allow_for_copies(samples, terms);
    }
    return defined;
}

bool qf_metric_find(struct qf_finding *finding, const struct qf_metric *metric, unsigned tile,
                    const struct qf_samples *samples, const struct qf_recipe *recipe,
                    struct qf_error *error)
{
    size_t count = samples->count;
    struct qf_ratio ratio;
    double *terms = new_terms(&ratio, metric, count);
    *finding =
        (struct qf_finding){.defined = find_terms(terms, &ratio, metric, tile, samples, recipe),
                            .is_plain = tile == QF_WHOLE_CHIP && qf_metric_is_basic(metric)};
    bool computed = !finding->defined ||
                    qf_estimate_compute(&finding->estimate, terms, count,
                                        recipe->sampling.confidence, recipe->sampling.error, error);
    if (computed && finding->defined && samples->indices) {
        finding->estimate.lag1_autocorrelation =
            qf_autocorrelation_with_gaps(&finding->estimate, terms, samples->indices);
    }
    if (computed && finding->defined && !finding->is_plain) {
        finding->defined = qf_ratio_mend_interval(&ratio, &finding->estimate);
        for (size_t i = 0; i < count; i++) {
            finding->nonzero_count += ratio.tops[i] != 0;
        }
    }
    g_free(terms);
    return computed;
}

bool qf_metric_estimate(struct qf_estimate *estimate, bool *defined, const struct qf_metric *metric,
                        const struct qf_samples *samples, const struct qf_recipe *recipe,
                        struct qf_error *error)
{
    struct qf_finding finding;
    bool found = qf_metric_find(&finding, metric, QF_WHOLE_CHIP, samples, recipe, error);
    *estimate = finding.estimate;
    *defined = finding.defined;
    return found;
}

double *qf_metric_terms(const struct qf_metric *metric, const struct qf_samples *samples,
                        const struct qf_recipe *recipe)
{
    struct qf_ratio ratio;
    double *terms = new_terms(&ratio, metric, samples->count);
    if (!find_terms(terms, &ratio, metric, QF_WHOLE_CHIP, samples, recipe)) {
        g_free(terms);
        return NULL;
    }
    return terms;
}

bool qf_metrics_differ(const struct qf_metric *a, const struct qf_metric *b, double confidence,
                       const struct qf_samples *samples, const struct qf_recipe *recipe)
{
    if (samples->count < 2) {
        return false;
    }
    double *gaps = qf_metric_terms(a, samples, recipe);
    double *terms = qf_metric_terms(b, samples, recipe);
    bool defined = gaps && terms;
    for (size_t i = 0; defined && i < samples->count; i++) {
        gaps[i] -= terms[i];
    }
    struct qf_estimate gap;
    struct qf_error ignored;
    bool differ = defined &&
                  qf_estimate_compute(&gap, gaps, samples->count, confidence, 1, &ignored) &&
                  (gap.ci_low > 0 || gap.ci_high < 0);
    g_free(gaps);
    g_free(terms);
    return differ;
}
