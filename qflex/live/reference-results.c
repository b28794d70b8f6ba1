#include "qflex/live/reference-results.h"

#include <math.h>

#include "qflex/study/component-results.h"
#include "qflex/study/metrics.h"
#include "qflex/version.h"

#define MOST_PACE_ERROR 0.5
#define LEAST_IDLE_SHARE 0.02

enum { RESULTS_VERSION = 1 };

#define warn(warnings, ...) json_array_append_new(warnings, json_sprintf(__VA_ARGS__))

static double number_in(const json_t *object, const char *name)
{
    return json_number_value(json_object_get(object, name));
}

/* Leaves out what has no value, or would need the time of the whole chip. */
static json_t *values_of(const struct qf_metric *metrics, size_t count,
                         const struct qf_timing_counters *counts, unsigned cores, uint64_t cycles)
{
    json_t *values = json_object();
    for (size_t i = 0; i < count; i++) {
        double value = qf_metric_value(&metrics[i], counts, cores, cycles);
        if (metrics[i].scope == QF_SCOPE_CORE && metrics[i].per != QF_PER_WEIGHTED_CYCLE) {
            json_object_set_new(values, metrics[i].name,
                                isnan(value) ? json_null() : json_real(value));
        }
    }
    return values;
}

static json_t *describe_counts(const struct qf_timing_counters *counts, unsigned cores,
                               uint64_t cycles)
{
    return json_pack("{s:o, s:o}", "metrics",
                     values_of(qf_metrics, qf_metric_count, counts, cores, cycles), "cpi_stack",
                     values_of(qf_stack_parts, qf_stack_part_count, counts, cores, cycles));
}

double qf_live_held_share(const struct qf_live_tally *tally)
{
    return (double)tally->held_cycles / (double)(tally->cycles + tally->held_cycles);
}

static json_t *describe_core(const struct qf_live_tally *tally)
{
    json_t *core =
        json_pack("{s:f, s:I, s:I, s:f}", "uipc",
                  (double)tally->counts.user_instructions / (double)tally->cycles, "cycles",
                  (json_int_t)tally->cycles, "instructions", (json_int_t)tally->counts.instructions,
                  "held_share", qf_live_held_share(tally));
    json_object_update_new(core, describe_counts(&tally->counts, 1, tally->cycles));
    return core;
}

/* The cores took different times, so each one's counts are first scaled to one length of time. */
json_t *qf_live_describe_cores(const struct qf_live_tally *tallies, unsigned cores)
{
    const uint64_t cycles = UINT64_C(1) << 48; /* so long that rounding loses nothing */
    struct qf_timing_counters sum = {0};
    for (const struct qf_live_tally *tally = tallies; tally < tallies + cores; tally++) {
        for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
            double rate = (double)qf_counter_get(&tally->counts, i) / (double)tally->cycles;
            qf_counter_set(&sum, i, qf_counter_get(&sum, i) + (uint64_t)(rate * (double)cycles));
        }
    }
    return describe_counts(&sum, cores, cycles);
}

static void add_components(json_t *results, const struct qf_reference *reference)
{
    const struct qf_workload *workload = &reference->order.recipe->workload;
    json_auto_t *components = json_array();
    for (unsigned i = 0; i < qf_component_count(workload); i++) {
        struct qf_component part = qf_component_at(workload, i, reference->timeline.cores);
        json_t *json = qf_component_describe(part);
        json_object_set_new(
            json, "uipc", json_real(qf_reference_uipc_of(reference, part.first_core, part.cores)));
        json_object_update_new(
            json, qf_live_describe_cores(&reference->outcome.cores[part.first_core], part.cores));
        json_array_append_new(components, json);
    }
    if (json_array_size(components) > 0) {
        json_object_set(results, "components", components);
    }
}

void qf_live_check_pace(json_t *warnings, const struct qf_live_outcome *outcome,
                        const struct qf_recipe *warmed, const struct qf_target *timed,
                        const json_t *metrics, const char *remedy)
{
    unsigned cores = qf_target_cores(&warmed->target);
    double paced = 0, busy = 0;
    for (unsigned core = 0; core < cores; core++) {
        const struct qf_live_tally *tally = &outcome->cores[core];
        double busy_share = 1 - (double)tally->counts.idle_cycles / (double)tally->cycles;
        paced += busy_share * warmed->ipcs[core];
        busy += busy_share;
    }
    double assumed = paced / busy * ((double)warmed->target.frequency / (double)timed->frequency),
           measured = number_in(metrics, "busy_ipc") / cores;
    if (number_in(metrics, "idle_share") > LEAST_IDLE_SHARE && measured > 0 &&
        fabs(log(measured / assumed)) > log1p(MIN(warmed->sampling.error, MOST_PACE_ERROR))) {
        warn(warnings,
             "warming paced guest time for an IPC of %.2f, but a busy core has %.2f, which skews "
             "the idle share and UIPC here as in the sample; %s",
             assumed, measured, remedy);
    }
}

static void check_open_loop(json_t *warnings, const struct qf_reference *reference,
                            const json_t *metrics)
{
    double most_held = 0;
    for (unsigned core = 0; core < reference->timeline.cores; core++) {
        most_held = MAX(most_held, qf_live_held_share(&reference->outcome.cores[core]));
    }
    if (most_held > QF_MOST_HELD_SHARE) {
        warn(warnings,
             "a core waited for the others %.0f%% of the time, so they met less contention than "
             "they would; use --closed-loop",
             100 * most_held);
    }
    qf_live_check_pace(warnings, &reference->outcome, reference->order.recipe,
                       reference->order.target, metrics, "use --closed-loop");
}

void qf_live_add_doubts(json_t *warnings, const struct qf_live_outcome *outcome,
                        const json_t *metrics, const char *log)
{
    if (outcome->warmth == QF_WARMTH_RISING) {
        warn(warnings, "the L2 was still filling when the population began, so its start ran "
                       "partly cold; raise sampling.threshold");
    }
    if (outcome->wrote_to_console) {
        warn(warnings, "the guest wrote to its console, and that was measured too; see %s", log);
    }
    if (number_in(metrics, "unknown_pki") > 0) {
        warn(warnings, "some instructions were unknown to the decoder, and were timed as if they "
                       "had no operands; unknown_pki says how many");
    }
}

static json_t *list_warnings(const struct qf_reference *reference, const json_t *sample,
                             const json_t *metrics)
{
    json_t *warnings = json_array();
    for (char **key = reference->order.recipe->unused_keys; key && *key; key++) {
        warn(warnings, "%s was set, but this machine does not use it, so it changed nothing", *key);
    }
    if (json_is_false(json_object_get(sample, "same_build"))) {
        warn(warnings, "another build of qflex may have timed the sample, which would show as "
                       "bias; run the study again first");
    }
    if (reference->has_own_guest && json_is_object(sample)) {
        warn(warnings,
             "this closed loop booted a guest of its own, so its gap to the sample includes how "
             "much two boots differ; to share one, run both with --set sampling.ipc_room=%g",
             reference->order.recipe->sampling.ipc_room);
    }
    qf_live_add_doubts(warnings, &reference->outcome, metrics,
                       "warm.log in the reference's folder");
    if (reference->order.skew_cycles > 0) {
        check_open_loop(warnings, reference, metrics);
    }
    return warnings;
}

json_t *qf_reference_results(const struct qf_reference *reference, json_t *sample)
{
    const struct qf_live_order *order = &reference->order;
    json_t *cores = json_array();
    uint64_t instructions = 0, population = order->rounds * order->recipe->sampling.round;
    for (unsigned core = 0; core < reference->timeline.cores; core++) {
        json_array_append_new(cores, describe_core(&reference->outcome.cores[core]));
        instructions += reference->outcome.cores[core].counts.instructions;
    }
    json_t *results = json_pack(
        "{s:i, s:s, s:f, s:b, s:I, s:I, s:I, s:I, s:o}", "version", RESULTS_VERSION, "qflex",
        QF_VERSION, "uipc", qf_reference_uipc(reference), "closed_loop", order->skew_cycles == 0,
        "skew_cycles", (json_int_t)order->skew_cycles, "threshold_cycles",
        (json_int_t)reference->outcome.threshold_cycles, "population_cycles",
        (json_int_t)population, "instructions", (json_int_t)instructions, "sample", sample);
    json_object_update_new(
        results, qf_live_describe_cores(reference->outcome.cores, reference->timeline.cores));
    json_object_set_new(results, "cores", cores);
    add_components(results, reference);
    json_object_set_new(results, "warnings",
                        list_warnings(reference, sample, json_object_get(results, "metrics")));
    return results;
}

void qf_reference_print_estimator(const json_t *sample, const char *name)
{
    const json_t *found = json_object_get(sample, name);
    printf("  %-18s %.4f to %.4f, which %s it; the mean is %+.2f%% off\n", name,
           number_in(found, "ci_low"), number_in(found, "ci_high"),
           json_is_true(json_object_get(found, "holds")) ? "holds" : "misses",
           100 * number_in(found, "gap"));
    if (json_object_get(found, "coverage")) {
        printf("  %-18s of %.0f offsets, %.1f%% hold it, and their mean is %+.2f%% off\n", "",
               number_in(sample, "offsets"), 100 * number_in(found, "coverage"),
               100 * number_in(found, "lean"));
    }
}

static void print_sample(const json_t *sample)
{
    const json_t *bias = json_object_get(sample, "window_bias");
    printf("\nThe study's %.0f points, which time %.1f%% as many cycles\n", number_in(sample, "n"),
           100 * number_in(sample, "timed_share"));
    qf_reference_print_estimator(sample, "uipc");
    qf_reference_print_estimator(sample, "time_weighted_uipc");
    if (json_is_object(bias)) {
        printf("  %-18s %+.2f%% (%+.2f%% to %+.2f%%) for %.0f points, against the same windows "
               "here\n",
               "bias", 100 * number_in(bias, "mean"), 100 * number_in(bias, "ci_low"),
               100 * number_in(bias, "ci_high"), number_in(bias, "n"));
    }
}

void qf_reference_print(const json_t *results)
{
    printf("UIPC %.4f, unsampled, over %.1f M instructions in %s loop\n\n",
           number_in(results, "uipc"), number_in(results, "instructions") / 1e6,
           json_is_true(json_object_get(results, "closed_loop")) ? "a closed" : "an open");
    g_autoptr(GString) components = g_string_new(NULL);
    qf_components_tabulate(components, json_object_get(results, "components"));
    fputs(components->str, stdout);
    for (size_t i = 0; i < qf_metric_count; i++) {
        const struct qf_metric *metric = &qf_metrics[i];
        const json_t *value = json_object_get(json_object_get(results, "metrics"), metric->name);
        if (qf_metric_is_basic(metric) && json_is_real(value) &&
            strcmp(metric->name, "uipc") != 0) {
            printf("%-18s %7.3f   %s\n", metric->name, json_real_value(value), metric->help);
        }
    }
    if (json_is_object(json_object_get(results, "sample"))) {
        print_sample(json_object_get(results, "sample"));
    }
}
