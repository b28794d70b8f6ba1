#include "qflex/compare/side.h"

#include <math.h>
#include <xxhash.h>

#include "base/spelling.h"
#include "base/text.h"
#include "qflex/consolidate/fixed-work-results.h"
#include "qflex/consolidate/mix.h"
#include "qflex/report/mix.h"
#include "qflex/study/metrics.h"
#include "qflex/table-layout.h"
#include "qflex/table.h"

#define COMPONENT_PREFIX "uipc_"

/* For a table that has been read, and so is sound. */
static void hash_labels(struct qf_side *side, const char *text, const char *column)
{
    struct qf_table_layout layout;
    struct qf_error ignored;
    if (!qf_table_find_layout(&layout, text, side->path, column, &ignored) || layout.column == 0) {
        return;
    }
    struct qf_row *row = g_new(struct qf_row, 1);
    for (struct qf_table_position at = layout.body;
         *at.text && qf_row_split(row, at, layout.separator, &ignored); at = row->next) {
        struct qf_cell label = row->cells[0];
        if (row->filled > 0) {
            side->labels_in_order = XXH64(label.start, label.size, side->labels_in_order);
            side->labels += XXH64(label.start, label.size, 0);
        }
    }
    g_free(row);
}

static bool read_table(struct qf_side *side, const char *path,
                       const struct qf_dataset_request *request, struct qf_error *error)
{
    if (g_str_has_suffix(path, ".json")) {
        qf_reject(error, "%s is no table of samples", path);
        return qf_hint(error, "give the study's folder");
    }
    g_autofree char *text = qf_text_read(path, QF_TABLE_MAX_BYTES, error);
    struct qf_dataset dataset;
    qf_dataset_init(&dataset);
    bool read = text && qf_dataset_read(&dataset, text, path, request, error);
    if (read && dataset.from_table) {
        hash_labels(side, text, request->column);
    }
    side->count = dataset.values->len;
    side->samples = g_array_steal(dataset.values, NULL);
    side->column = g_strdup(dataset.name);
    for (size_t i = 0; i < dataset.warnings->len; i++) {
        g_autofree char *warning = g_utf8_make_valid(dataset.warnings->pdata[i], -1);
        json_array_append_new(side->warnings, json_string(warning));
    }
    qf_dataset_release(&dataset);
    return read;
}

static bool read_study(struct qf_side *side, const char *folder, struct qf_error *error)
{
    int lock = qf_lock_for_reading(folder, folder);
    bool read = qf_saved_read(&side->saved, folder, error);
    qf_unlock(&lock);
    const char *kind = qf_side_text(side, "kind");
    if (g_strcmp0(kind, QF_KIND_FIXED_WORK) == 0) {
        qf_reject(error, "%s has only a fixed-work run, which has no samples to compare", folder);
        return qf_hint(error, "divide the two runs' mean_cycles, or add a sample: repeat its "
                              "'qflex consolidate' without --fixed-work");
    }
    side->is_study = true;
    side->is_mix = g_strcmp0(kind, QF_KIND_CONSOLIDATION) == 0;
    json_array_extend(side->warnings, qf_json_at(side->saved.results, "warnings"));
    side->count = side->saved.count;
    side->totals = read ? qf_saved_totals(&side->saved, error) : NULL;
    if (!side->totals && side->is_mix) {
        qf_error_set_hint(error, QF_CONSOLIDATE_AGAIN);
    }
    return side->totals != NULL;
}

bool qf_side_read(struct qf_side *side, const char *path, const struct qf_dataset_request *request,
                  struct qf_error *error)
{
    *side = (struct qf_side){.path = g_utf8_make_valid(path, -1), .warnings = json_array()};
    if (!(g_file_test(path, G_FILE_TEST_IS_DIR) ? read_study(side, path, error)
                                                : read_table(side, path, request, error))) {
        return false;
    }
    if (side->count < 2) {
        qf_reject(error, "%s has one sample, which shows no spread to judge a change by", path);
        return qf_hint(error, "take more samples; 30 is a usual start");
    }
    return true;
}

void qf_side_release(struct qf_side *side)
{
    qf_saved_release(&side->saved);
    json_decref(side->warnings);
    g_free(side->path);
    g_free(side->totals);
    g_free(side->samples);
    g_free(side->column);
    *side = (struct qf_side){0};
}

struct qf_rows qf_side_all_rows(const struct qf_side *side)
{
    struct qf_rows rows = {g_new(size_t, side->count), side->count};
    for (size_t i = 0; i < rows.count; i++) {
        rows.indices[i] = i;
    }
    return rows;
}

const char *qf_side_text(const struct qf_side *side, const char *path)
{
    return qf_json_text_at(side->saved.results, path);
}

double qf_side_number(const struct qf_side *side, const char *path)
{
    return qf_json_number_at(side->saved.results, path);
}

const json_t *qf_side_vm(const struct qf_side *side, size_t index)
{
    return side->is_mix ? json_array_get(qf_json_at(side->saved.results, "vms"), index) : NULL;
}

bool qf_metric_is_of_vm(const char *metric, size_t *index)
{
    static const char stem[] = "ipc_vm";
    const char *name = metric + (*metric == 'u');
    guint64 number = 0;
    bool is_of_vm =
        g_str_has_prefix(name, stem) &&
        g_ascii_string_to_unsigned(name + strlen(stem), 10, 0, G_MAXUINT, &number, NULL);
    *index = number;
    return is_of_vm && (name[strlen(stem)] != '0' || !name[strlen(stem) + 1]);
}

bool qf_check_metric_name(const char *metric, struct qf_error *error)
{
    size_t vm;
    if (qf_metric_is_of_vm(metric, &vm) || qf_metric_by_path(metric) ||
        strcmp(metric, QF_METRIC_PER_SECOND) == 0 || g_str_has_prefix(metric, COMPONENT_PREFIX)) {
        return true;
    }
    qf_reject(error, "--metric: there is no metric '%s'", qf_text_excerpt(metric).text);
    struct qf_spelling nearest = {.word = metric};
    for (size_t i = 0; i < qf_metric_count; i++) {
        qf_spelling_offer(&nearest, qf_metrics[i].name);
    }
    return nearest.best[0] ? qf_hint(error, "did you mean '%s'?", nearest.best)
                           : qf_hint(error, "'qflex keys' lists them");
}

static double *pick(const double *all, struct qf_rows rows, double scale)
{
    double *values = all ? g_new(double, rows.count) : NULL;
    for (size_t i = 0; all && i < rows.count; i++) {
        values[i] = all[rows.indices[i]] * scale;
    }
    return values;
}

/* 0 unless the side is a mix. */
static unsigned count_in_mix(const struct qf_side *side, const char *path)
{
    double count = qf_side_number(side, path);
    return count >= 0 && count <= qf_target_cores(&side->saved.recipe.target) ? (unsigned)count : 0;
}

/* A ratio's terms depend on all the rows that it is taken over. */
static double *ratio_terms(const struct qf_side *side, const struct qf_metric *metric,
                           struct qf_rows rows)
{
    const struct qf_recipe *recipe = &side->saved.recipe;
    struct qf_samples samples = {.count = rows.count,
                                 .cores = qf_target_cores(&recipe->target),
                                 .totals = g_new(struct qf_timing_counters, rows.count),
                                 .vacant_tiles = count_in_mix(side, "library.vacant_tiles"),
                                 .most_copies = count_in_mix(side, "library.most_copies")};
    for (size_t i = 0; i < rows.count; i++) {
        samples.totals[i] = side->totals[rows.indices[i]];
    }
    double *terms = qf_metric_terms(metric, &samples, recipe);
    qf_samples_release(&samples);
    return terms;
}

static double *study_values(const struct qf_side *side, const char *name, struct qf_rows rows,
                            struct qf_error *error)
{
    const struct qf_saved *saved = &side->saved;
    bool per_second = strcmp(name, QF_METRIC_PER_SECOND) == 0;
    if (per_second || strcmp(name, "uipc") == 0) {
        return pick(saved->uipcs, rows, per_second ? (double)saved->recipe.target.frequency : 1);
    }
    const struct qf_metric *metric = qf_metric_by_path(name);
    if (!metric || metric->per == QF_PER_WEIGHTED_CYCLE) {
        g_autofree double *all =
            metric ? qf_saved_point_field(saved, name) : qf_saved_column(saved, name, error);
        return pick(all, rows, 1);
    }
    /* The results say whether that release counted what the metric needs. */
    g_autofree char *path =
        g_strconcat(g_str_has_prefix(name, QF_STACK_PREFIX) ? "" : "metrics.", name, NULL);
    return json_is_object(qf_json_at(saved->results, path)) ? ratio_terms(side, metric, rows)
                                                            : NULL;
}

/* A study may have a component that is named like a VM. */
static bool check_has_vm(const struct qf_side *side, const char *metric, struct qf_error *error)
{
    size_t vm, count = json_array_size(qf_json_at(side->saved.results, "vms"));
    if (!side->is_study || !qf_metric_is_of_vm(metric, &vm) ||
        qf_saved_has_column(&side->saved, metric)) {
        return true;
    }
    if (!side->is_mix) {
        qf_reject(error, "%s is no consolidation, so it has no %s", side->path, metric);
        return qf_hint(error,
                       "for a VM against running alone, see its slowdown in the mix's report");
    }
    if (vm >= count) {
        qf_reject(error, "%s has no VM %zu: it has %zu, numbered from 0", side->path, vm, count);
        return qf_hint(error, "choose another --metric");
    }
    return true;
}

double *qf_side_values(const struct qf_side *side, const char *metric, struct qf_rows rows,
                       struct qf_error *error)
{
    if (!check_has_vm(side, metric, error)) {
        return NULL;
    }
    qf_reject(error, "%s has no value of %s", side->path, qf_text_excerpt(metric).text);
    qf_error_set_hint(error, "too few of its units had the event, or an earlier release timed it; "
                             "choose another --metric, or time it again");
    return side->is_study ? study_values(side, metric, rows, error) : pick(side->samples, rows, 1);
}
