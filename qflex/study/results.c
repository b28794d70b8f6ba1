#include "qflex/study/results.h"

#include <inttypes.h>
#include <math.h>

#include "base/file.h"
#include "qflex/describe.h"
#include "qflex/estimate-output.h"
#include "qflex/progress.h"
#include "qflex/study/metrics.h"
#include "qflex/study/warnings.h"
#include "qflex/version.h"

enum { RESULTS_VERSION = 1 };

bool qf_results_uipc(struct qf_estimate *uipc, const struct qf_samples *samples,
                     const struct qf_recipe *recipe, struct qf_error *error)
{
    bool defined;
    return qf_metric_estimate(uipc, &defined, qf_metric_named("uipc"), samples, recipe, error);
}

static bool write_samples(const char *path, const struct qf_samples *samples, uint64_t cycles,
                          struct qf_error *error)
{
    struct qf_new_file file;
    if (!qf_new_file_open(&file, path, error)) {
        return false;
    }
    fputs("point,cycles,uipc", file.stream);
    for (size_t counter = 0; counter < QF_TIMING_COUNTER_COUNT; counter++) {
        fprintf(file.stream, ",%s", qf_timing_counter_table[counter].name);
    }
    for (size_t i = 0; i < samples->count; i++) {
        double uipc =
            qf_metric_value(qf_metric_named("uipc"), &samples->totals[i], samples->cores, cycles);
        fprintf(file.stream, "\n%zu,%" PRIu64 ",%s", i, cycles, qf_format_real(uipc).text);
        for (size_t counter = 0; counter < QF_TIMING_COUNTER_COUNT; counter++) {
            fprintf(file.stream, ",%" PRIu64, qf_counter_get(&samples->totals[i], counter));
        }
    }
    fputc('\n', file.stream);
    return qf_new_file_commit(&file, error);
}

static bool add_metrics(json_t *metrics, const struct qf_samples *samples,
                        const struct qf_recipe *recipe, struct qf_error *error)
{
    for (const struct qf_metric *metric = qf_metrics; metric < qf_metrics + qf_metric_count;
         metric++) {
        struct qf_estimate estimate;
        bool defined;
        if (!qf_metric_estimate(&estimate, &defined, metric, samples, recipe, error)) {
            return false;
        }
        json_object_set_new(metrics, metric->name,
                            defined ? qf_estimate_to_json(&estimate) : json_null());
    }
    return true;
}

static json_t *describe_cores(const struct qf_samples *samples, uint64_t unit_cycles)
{
    json_t *cores = json_array();
    for (unsigned core = 0; core < samples->cores; core++) {
        json_t *values = json_object();
        for (const struct qf_metric *metric = qf_metrics; metric < qf_metrics + qf_metric_count;
             metric++) {
            double value =
                qf_metric_value(metric, &samples->per_core[core], 1, samples->count * unit_cycles);
            if (metric->per != QF_PER_WEIGHTED_CYCLE) {
                json_object_set_new(values, metric->name,
                                    isnan(value) ? json_null() : json_real(value));
            }
        }
        json_array_append_new(cores, values);
    }
    return cores;
}

static void print_summary(const json_t *metrics, const struct qf_estimate *uipc,
                          const struct qf_recipe *recipe)
{
    qf_estimate_print(stdout, "UIPC", uipc, recipe->sampling.error);
    putchar('\n');
    for (const struct qf_metric *metric = qf_metrics; metric < qf_metrics + qf_metric_count;
         metric++) {
        double mean, high;
        if (strcmp(metric->name, "uipc") != 0 &&
            json_unpack(json_object_get(metrics, metric->name), "{s:F, s:F}", "mean", &mean,
                        "ci_high", &high) == 0) {
            printf("%-18s %7.3f +- %-7.3f %s\n", metric->name, mean, high - mean, metric->help);
        }
    }
}

bool qf_results_publish(const struct qf_study *study, const struct qf_library *library,
                        const struct qf_recipe *recipe, const struct qf_samples *samples, bool json,
                        bool require, struct qf_error *error)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    struct qf_estimate uipc;
    json_auto_t *metrics = json_object();
    if (!qf_results_uipc(&uipc, samples, recipe, error) ||
        !add_metrics(metrics, samples, recipe, error)) {
        return false;
    }
    json_auto_t *warnings = qf_list_warnings(metrics, library, recipe, samples);
    json_auto_t *results = json_pack(
        "{s:i, s:s, s:O, s:O, s:O, s:o, s:I, s:I, s:o, s:O}", "version", RESULTS_VERSION, "qflex",
        QF_VERSION, "uipc", json_object_get(metrics, "uipc"), "busy_uipc",
        json_object_get(metrics, "busy_uipc"), "metrics", metrics, "cores",
        describe_cores(samples, sampling->unit), "unit_cycles", (json_int_t)sampling->unit,
        "detailed_warming_cycles", (json_int_t)sampling->detailed_warming, "library",
        qf_describe_library(library), "warnings", warnings);
    g_autofree char *text = qf_json_text(results);
    if (!write_samples(study->samples, samples, sampling->unit, error) ||
        !qf_file_write(study->results, text, strlen(text), error)) {
        return false;
    }
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        qf_warn("%s", json_string_value(json_array_get(warnings, i)));
    }
    if (json) {
        fputs(text, stdout);
    } else {
        print_summary(metrics, &uipc, recipe);
    }
    if (require && !uipc.sufficient) {
        qf_error_set(error, QF_UNMET,
                     "the sample has %" PRIu64 " points, and an error of %s needs %" PRIu64, uipc.n,
                     qf_format_share(sampling->error).text, uipc.required_n);
        return qf_hint(error, "raise sampling.max_size and, if it is short, sampling.population; "
                              "or allow a larger sampling.error");
    }
    return true;
}
