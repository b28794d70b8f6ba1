#include "qflex/study/saved.h"

#include <math.h>

#include "base/text.h"
#include "qflex/study/background.h"
#include "qflex/table.h"

#define REMAKE "repeat the 'qflex run' or 'qflex time' that made it"
#define UNDO "undo any edit of it, or " REMAKE

json_t *qf_json_at(const json_t *json, const char *path)
{
    size_t length = strcspn(path, ".");
    json_t *member = json_object_getn(json, path, length);
    return path[length] ? qf_json_at(member, path + length + 1) : member;
}

double qf_json_number_at(const json_t *json, const char *path)
{
    const json_t *number = qf_json_at(json, path);
    return json_is_number(number) ? json_number_value(number) : NAN;
}

const char *qf_json_text_at(const json_t *json, const char *path)
{
    return json_string_value(qf_json_at(json, path));
}

json_t *qf_saved_read_results(const char *folder, struct qf_error *error)
{
    g_autofree char *path = g_build_filename(folder, "results.json", NULL);
    if (!g_file_test(path, G_FILE_TEST_IS_REGULAR)) {
        qf_reject(error,
                  g_file_test(folder, G_FILE_TEST_IS_DIR) ? "the folder %s holds no results.json"
                                                          : "there is no folder %s",
                  folder);
        qf_hint(error, "give a folder that 'qflex run' or 'qflex time' finished");
        return NULL;
    }
    g_autofree char *text = qf_text_read(path, QF_MAX_RESULTS_BYTES, error);
    if (!text) {
        return NULL;
    }
    json_error_t fault;
    json_t *results = json_loads(text, JSON_REJECT_DUPLICATES, &fault);
    if (!json_is_object(results)) {
        qf_fail(error, "%s:%d: the file is damaged: %s", path, MAX(fault.line, 1),
                results ? "it is no object" : qf_text_excerpt(fault.text).text);
        qf_hint(error, "repeat the command that made it");
        json_decref(results);
        return NULL;
    }
    return results;
}

static double *read_column(const struct qf_saved *saved, const char *name, size_t *count,
                           struct qf_error *error)
{
    GArray *values = g_array_new(false, false, sizeof(double));
    struct qf_table_summary summary;
    bool read = qf_table_read(saved->table, saved->table_path, name, values, &summary, error);
    g_free(summary.name);
    *count = values->len;
    return (double *)g_array_free(values, !read);
}

double *qf_saved_column(const struct qf_saved *saved, const char *name, struct qf_error *error)
{
    size_t count;
    double *values = read_column(saved, name, &count, error);
    if (values && count != saved->count) {
        qf_fail(error, "%s has more than one header", saved->table_path);
        qf_hint(error, REMAKE);
        g_clear_pointer(&values, g_free);
    }
    return values;
}

static bool is_in_name(char letter)
{
    return g_ascii_isalnum(letter) || letter == '_' || letter == '-';
}

/* The other rows hold only numbers. */
bool qf_saved_has_column(const struct qf_saved *saved, const char *name)
{
    for (const char *at = saved->table; *name && (at = strcasestr(at, name)); at++) {
        if ((at == saved->table || !is_in_name(at[-1])) && !is_in_name(at[strlen(name)])) {
            return true;
        }
    }
    return false;
}

static bool check_counts(const struct qf_saved *saved, const double *values, const char *name,
                         struct qf_error *error)
{
    for (size_t i = 0; i < saved->count; i++) {
        if (values[i] < 0 || values[i] > 0x1p53 || values[i] != floor(values[i])) {
            qf_fail(error, "%s: sample %zu has %g for %s, which is no count", saved->table_path,
                    i + 1, values[i], name);
            return qf_hint(error, REMAKE);
        }
    }
    return true;
}

struct qf_timing_counters *qf_saved_totals(const struct qf_saved *saved, struct qf_error *error)
{
    struct qf_timing_counters *totals = g_new0(struct qf_timing_counters, saved->count);
    for (size_t counter = 0; counter < QF_TIMING_COUNTER_COUNT; counter++) {
        const char *name = qf_timing_counter_table[counter].name;
        if (!qf_saved_has_column(saved, name)) {
            continue;
        }
        g_autofree double *values = qf_saved_column(saved, name, error);
        if (!values || !check_counts(saved, values, name, error)) {
            g_free(totals);
            return NULL;
        }
        for (size_t i = 0; i < saved->count; i++) {
            qf_counter_set(&totals[i], counter, (uint64_t)values[i]);
        }
    }
    return totals;
}

static bool check_order(const struct qf_saved *saved, struct qf_error *error)
{
    for (size_t i = 1; i < saved->count; i++) {
        if (saved->numbers[i] <= saved->numbers[i - 1]) {
            qf_reject(error, "%s has point %.0f after point %.0f", saved->table_path,
                      saved->numbers[i], saved->numbers[i - 1]);
            return qf_hint(error, "sort its rows by point, with each once; or " REMAKE);
        }
    }
    return true;
}

static bool check_is_study(const json_t *results, const char *folder, struct qf_error *error)
{
    if (!json_is_object(json_object_get(results, "uipc"))) {
        qf_reject(error, "%s/results.json has no sampled UIPC", folder);
        return qf_hint(error, "give a folder that 'qflex run' or 'qflex time' finished");
    }
    return true;
}

static bool check_is_file(const char *path, struct qf_error *error)
{
    if (!g_file_test(path, G_FILE_TEST_IS_REGULAR)) {
        qf_reject(error, "%s is missing, or is no file", path);
        return qf_hint(error, "put it beside results.json, or " REMAKE);
    }
    return true;
}

/* Someone may have edited recipe.yaml to run again, and it then names the wrong machine. */
static bool check_recipe_is_of_results(const struct qf_saved *saved, const char *path,
                                       struct qf_error *error)
{
    json_auto_t *stated = qf_describe_target(&saved->recipe.target);
    json_t *timed = json_object_get(saved->results, "target"), *value;
    const char *key;
    json_object_foreach(timed, key, value)
    {
        const char *text = json_string_value(json_object_get(stated, key));
        if (text && json_is_string(value) && strcmp(text, json_string_value(value)) != 0) {
            qf_fail(error,
                    "%s disagrees with its results on target.%s: it has %s, but %s was timed", path,
                    key, text, qf_text_excerpt(json_string_value(value)).text);
            return qf_hint(error, UNDO);
        }
    }
    if (islessgreater(qf_json_number_at(saved->results, "unit_cycles"),
                      (double)saved->recipe.sampling.unit)) {
        qf_fail(error, "%s disagrees with its results on sampling.unit", path);
        return qf_hint(error, UNDO);
    }
    return true;
}

bool qf_saved_read(struct qf_saved *saved, const char *folder, struct qf_error *error)
{
    g_autofree char *recipe = g_build_filename(folder, "recipe.yaml", NULL);
    *saved = (struct qf_saved){.results = qf_saved_read_results(folder, error),
                               .table_path = g_build_filename(folder, "samples.csv", NULL)};
    if (!saved->results || !check_is_study(saved->results, folder, error) ||
        !check_is_file(recipe, error) || !check_is_file(saved->table_path, error) ||
        !qf_recipe_read_resolved(&saved->recipe, recipe, error) ||
        !check_recipe_is_of_results(saved, recipe, error)) {
        return false;
    }
    saved->table = qf_text_read(saved->table_path, QF_TABLE_MAX_BYTES, error);
    saved->uipcs = saved->table ? read_column(saved, "uipc", &saved->count, error) : NULL;
    saved->numbers = saved->uipcs ? qf_saved_column(saved, "point", error) : NULL;
    return saved->numbers && check_counts(saved, saved->numbers, "point", error) &&
           check_order(saved, error);
}

/* A spreadsheet that saves the table again may keep only some digits. */
bool qf_saved_is_consistent(const struct qf_saved *saved)
{
    double sum = 0, mean = json_number_value(qf_json_at(saved->results, "uipc.mean"));
    for (size_t i = 0; i < saved->count; i++) {
        sum += saved->uipcs[i];
    }
    return json_number_value(qf_json_at(saved->results, "uipc.n")) == (double)saved->count &&
           fabs(sum / (double)saved->count - mean) <= 1e-6 * fabs(mean);
}

double *qf_saved_point_field(const struct qf_saved *saved, const char *name)
{
    const json_t *list = json_object_get(json_object_get(saved->results, "points"), name);
    if (json_array_size(list) != saved->count || !qf_saved_is_consistent(saved)) {
        return NULL;
    }
    double *values = g_new(double, saved->count);
    for (size_t i = 0; i < saved->count; i++) {
        if (!json_is_number(json_array_get(list, i))) {
            g_free(values);
            return NULL;
        }
        values[i] = json_number_value(json_array_get(list, i));
    }
    return values;
}

void qf_saved_release(struct qf_saved *saved)
{
    json_decref(saved->results);
    qf_recipe_release(&saved->recipe);
    g_free(saved->table);
    g_free(saved->table_path);
    g_free(saved->numbers);
    g_free(saved->uipcs);
    *saved = (struct qf_saved){0};
}
