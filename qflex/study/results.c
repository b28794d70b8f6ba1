#include "qflex/study/results.h"

#include <inttypes.h>

#include "base/file.h"
#include "qflex/describe.h"
#include "qflex/estimate-output.h"
#include "qflex/load/request-summary.h"
#include "qflex/load/requests.h"
#include "qflex/progress.h"
#include "qflex/report/files.h"
#include "qflex/report/study.h"
#include "qflex/study/background.h"
#include "qflex/study/component-samples.h"
#include "qflex/study/explanation.h"
#include "qflex/study/metrics.h"
#include "qflex/study/summary.h"
#include "qflex/study/warnings.h"
#include "qflex/version.h"
#include "sampler/early-stop.h"

bool qf_results_uipc(struct qf_estimate *uipc, const struct qf_samples *samples,
                     const struct qf_recipe *recipe, struct qf_error *error)
{
    bool defined;
    return qf_metric_estimate(uipc, &defined, qf_metric_named("uipc"), samples, recipe, error);
}

static bool write_samples(const char *path, const struct qf_library *library,
                          const struct qf_samples *samples, const struct qf_recipe *recipe,
                          char *const *more, struct qf_error *error)
{
    uint64_t cycles = recipe->sampling.unit;
    struct qf_new_file file;
    if (!qf_new_file_open(&file, path, error)) {
        return false;
    }
    fputs("point,cycles,uipc", file.stream);
    for (size_t counter = 0; counter < QF_TIMING_COUNTER_COUNT; counter++) {
        fprintf(file.stream, ",%s", qf_timing_counter_table[counter].name);
    }
    qf_component_write_titles(file.stream, recipe);
    fputs(more ? more[0] : "", file.stream);
    if (samples->indices) { /* as columns, since not every reader of tables skips comments */
        fputs(",timed_points,library_points", file.stream);
    }
    for (size_t i = 0; i < samples->count; i++) {
        size_t index = qf_samples_point(samples, i);
        double uipc =
            qf_metric_value(qf_metric_named("uipc"), &samples->totals[i], samples->cores, cycles);
        fprintf(file.stream, "\n%" PRIu64 ",%" PRIu64 ",%s",
                library->places ? library->places[index].number : index, cycles,
                qf_format_real(uipc).text);
        for (size_t counter = 0; counter < QF_TIMING_COUNTER_COUNT; counter++) {
            fprintf(file.stream, ",%" PRIu64, qf_counter_get(&samples->totals[i], counter));
        }
        qf_component_write_uipcs(file.stream, recipe, samples, i);
        fputs(more ? more[i + 1] : "", file.stream);
        if (samples->indices) {
            fprintf(file.stream, ",%zu,%zu", samples->count, library->count);
        }
    }
    fputc('\n', file.stream);
    return qf_new_file_commit(&file, error);
}

static json_t *list_ipcs(const struct qf_recipe *recipe)
{
    json_t *ipcs = json_array();
    for (unsigned core = 0; core < qf_target_cores(&recipe->target); core++) {
        json_array_append_new(ipcs, json_real(recipe->ipcs[core]));
    }
    return ipcs;
}

static json_t *describe_early_stop(const struct qf_library *library, const struct qf_recipe *recipe,
                                   const struct qf_samples *samples)
{
    return json_pack("{s:b, s:I, s:I, s:f}", "stopped", samples->indices != NULL, "timed_points",
                     (json_int_t)samples->count, "library_points", (json_int_t)library->count,
                     "unseen_share", qf_unseen_share(samples->count, recipe->sampling.confidence));
}

/* Columns beside those of samples.csv. */
static json_t *describe_points(const struct qf_library *library, const struct qf_recipe *recipe,
                               const struct qf_samples *samples)
{
    json_t *indices = json_array(), *cycles = json_array(), *epochs = json_array();
    json_t *weighted = json_array(), *fills = json_array();
    g_autofree double *terms =
        qf_metric_terms(qf_metric_named("time_weighted_uipc"), samples, recipe);
    for (size_t i = 0; library->places && i < samples->count; i++) {
        const struct qf_place *place = &library->places[qf_samples_point(samples, i)];
        json_array_append_new(indices, json_integer((json_int_t)place->index));
        json_array_append_new(cycles, json_integer((json_int_t)place->cycle));
        json_array_append_new(epochs, json_integer((json_int_t)place->epoch));
        json_array_append_new(weighted, terms ? json_real(terms[i]) : json_null());
        json_array_append_new(fills, json_real(library->l2_fill[qf_samples_point(samples, i)]));
    }
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "index", indices, "cycle", cycles, "epoch",
                     epochs, "time_weighted_uipc", weighted, "l2_fill", fills);
}

/* A core's estimate and a list of `points` each take one line, which saves a quarter at 64 cores.
 */
char *qf_results_text(const json_t *results)
{
    enum { FIELD_INDENT = 2, POINT_INDENT = 6, ESTIMATE_INDENT = 10 };
    g_autofree char *spread = qf_json_text(results);
    GString *text = g_string_new(NULL);
    size_t joined_indent = ESTIMATE_INDENT;
    bool follows_joined = false;
    for (const char *line = spread, *end; (end = strchr(line, '\n')); line = end + 1) {
        size_t indent = strspn(line, " ");
        if (indent == FIELD_INDENT) {
            joined_indent =
                g_str_has_prefix(line + indent, "\"points\":") ? POINT_INDENT : ESTIMATE_INDENT;
        }
        bool joins = indent >= joined_indent || follows_joined; /* the latter closes a bracket */
        g_string_append(text, joins ? " " : line == spread ? "" : "\n");
        g_string_append_len(text, line + (joins ? indent : 0),
                            end - line - (joins ? (gssize)indent : 0));
        follows_joined = indent >= joined_indent;
    }
    return g_string_free(g_string_append_c(text, '\n'), false);
}

static void print_early_stop(const struct qf_estimate *uipc, size_t points)
{
    if (uipc->n == points) {
        printf("  early stop   none: all %zu points were timed\n", points);
        return;
    }
    printf("  early stop   %" PRIu64 " of the %zu points were timed, at random; they may miss a "
           "phase under %.2g%%\n",
           uipc->n, points, 100 * qf_unseen_share(uipc->n, uipc->confidence));
}

static void print_summary(const json_t *explanation, const struct qf_estimate *uipc,
                          const json_t *requests, const struct qf_library *library,
                          const struct qf_recipe *recipe)
{
    g_autofree char *text = qf_summary_text(explanation);
    qf_estimate_print(stdout, "UIPC", uipc, recipe->sampling.error);
    g_autofree char *wave = qf_wave_note(json_object_get(explanation, "uipc"), &recipe->sampling);
    if (wave) {
        printf("  note         %s\n", wave);
    }
    if (recipe->sampling.early_stop) {
        print_early_stop(uipc, library->count);
    }
    if (json_is_object(requests)) {
        g_autofree char *lines = qf_requests_text(requests);
        printf("\n%s", lines);
    }
    printf("\n%s", text);
}

json_t *qf_results_begin(const struct qf_samples *samples, const struct qf_recipe *recipe,
                         struct qf_error *error)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    json_auto_t *explanation = qf_explain(samples, recipe, error);
    if (!explanation) {
        return NULL;
    }
    json_t *metrics = json_object_get(explanation, "metrics");
    json_t *results = json_pack(
        "{s:i, s:s, s:O, s:O, s:O, s:O, s:I, s:I, s:n, s:n}", "version", QF_RESULTS_VERSION,
        "qflex", QF_VERSION, "uipc", json_object_get(metrics, "uipc"), "busy_uipc",
        json_object_get(metrics, "busy_uipc"), "metrics", metrics, "cores",
        json_object_get(explanation, "cores"), "unit_cycles", (json_int_t)sampling->unit,
        "detailed_warming_cycles", (json_int_t)sampling->detailed_warming, "library", "warnings");
    json_object_update_missing(results, explanation);
    if (recipe->target.core.model == QF_CORE_OOO) {
        g_autofree char *engine = qf_key_format(qf_target_key("core.engine"), &recipe->target);
        json_object_set_new(results, "engine", json_string(engine));
    }
    return results;
}

bool qf_results_save(const json_t *results, const struct qf_study *study,
                     const struct qf_library *library, const struct qf_recipe *recipe,
                     const struct qf_samples *samples, char *const *more, struct qf_error *error)
{
    g_autofree char *text = qf_results_text(results);
    return qf_report_remove(study->folder, error) &&
           write_samples(study->samples, library, samples, recipe, more, error) &&
           qf_file_write(study->results, text, strlen(text), error);
}

json_t *qf_results_write(const struct qf_study *study, const struct qf_library *library,
                         const struct qf_recipe *recipe, const struct qf_samples *samples,
                         struct qf_error *error)
{
    struct qf_estimate uipc;
    json_auto_t *results = qf_results_begin(samples, recipe, error);
    if (!results || !qf_results_uipc(&uipc, samples, recipe, error)) {
        return NULL;
    }
    json_t *warnings =
        qf_list_warnings(json_object_get(results, "metrics"), library, recipe, samples);
    json_object_set_new(results, "library", qf_describe_library(library));
    json_object_set_new(results, "warnings", warnings);
    json_object_set_new(results, "warming_ipcs", list_ipcs(recipe));
    if (recipe->sampling.early_stop) {
        json_object_set_new(results, "early_stop", describe_early_stop(library, recipe, samples));
    }
    json_object_update_new(results, qf_describe_background(library, recipe, samples));
    json_object_set_new(results, "target", qf_describe_target(&recipe->target));
    json_object_set_new(results, "points", describe_points(library, recipe, samples));
    json_auto_t *requests = qf_requests_publish(warnings, study, library, recipe, &uipc, error);
    if (!requests) {
        return NULL;
    }
    if (qf_workload_has_requests(&recipe->workload)) {
        json_object_set(results, "requests", requests);
    }
    return qf_results_save(results, study, library, recipe, samples, NULL, error)
               ? json_incref(results)
               : NULL;
}

void qf_results_warn(const json_t *results)
{
    const json_t *warnings = json_object_get(results, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        qf_warn("%s", json_string_value(json_array_get(warnings, i)));
    }
}

bool qf_results_check_size(const struct qf_estimate *uipc, const struct qf_sampling *sampling,
                           struct qf_error *error)
{
    if (uipc->sufficient) {
        return true;
    }
    qf_error_set(error, QF_UNMET,
                 "the sample has %" PRIu64 " points, and an error of %s needs %" PRIu64, uipc->n,
                 qf_format_share(sampling->error).text, uipc->required_n);
    return qf_hint(error, "raise sampling.max_size and, if it is short, sampling.population; "
                          "or allow a larger sampling.error");
}

bool qf_results_publish(const struct qf_study *study, const struct qf_library *library,
                        const struct qf_recipe *recipe, const struct qf_samples *samples, bool json,
                        bool require, struct qf_error *error)
{
    const struct qf_sampling *sampling = &recipe->sampling;
    struct qf_estimate uipc;
    json_auto_t *results = qf_results_write(study, library, recipe, samples, error);
    if (!results || !qf_results_uipc(&uipc, samples, recipe, error)) {
        return false;
    }
    const json_t *requests = json_object_get(results, "requests");
    qf_results_warn(results);
    if (json) {
        g_autofree char *text = qf_results_text(results);
        fputs(text, stdout);
    } else {
        print_summary(results, &uipc, requests, library, recipe);
        g_autofree char *spans = qf_spans_text(library, recipe);
        fputs(spans, stdout);
    }
    fflush(stdout);
    if (!qf_study_report_publish(study->folder, error)) {
        return false;
    }
    return !require || (qf_results_check_size(&uipc, sampling, error) &&
                        qf_requests_hold(requests, recipe, error));
}
