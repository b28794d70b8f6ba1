#include "qflex/sweep/sweep.h"

#include "qflex/estimate-output.h"
#include "qflex/progress.h"
#include "qflex/report/study.h"
#include "qflex/study/open.h"
#include "qflex/study/results.h"
#include "qflex/study/retime.h"
#include "qflex/version.h"

enum { RESULTS_VERSION = 1 };

/* The resolved recipe, or NULL. */
static char *check_machine(const struct qf_sweep *sweep, const struct qf_swept_machine *machine,
                           const struct qf_library *library, struct qf_error *error)
{
    struct qf_recipe recipe;
    struct qf_executor executor;
    bool fits =
        qf_recipe_of_library(&recipe, library, machine->target, machine->assignments, error) &&
        (machine != sweep->machines.list ||
         qf_executor_of(&executor, sweep->invocation, &recipe, error));
    char *text = fits ? qf_recipe_text(&recipe) : NULL;
    qf_recipe_release(&recipe);
    return text;
}

static bool check_machines(const struct qf_sweep *sweep, const struct qf_library *library,
                           struct qf_error *error)
{
    g_autoptr(GHashTable) names = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    for (size_t i = 0; i < sweep->machines.count; i++) {
        const struct qf_swept_machine *machine = &sweep->machines.list[i];
        char *recipe = check_machine(sweep, machine, library, error);
        if (!recipe) {
            return qf_context(error, "machine %zu (%s)", i + 1, machine->name);
        }
        const char *twin = g_hash_table_lookup(names, recipe);
        g_hash_table_insert(names, recipe, machine->name);
        if (twin) {
            qf_reject(error, "%s and %s are the same machine", twin, machine->name);
            return qf_hint(error, "give each value once");
        }
    }
    return true;
}

bool qf_sweep_check(const struct qf_sweep *sweep, struct qf_error *error)
{
    g_autofree char *folder = qf_library_await(sweep->invocation->operands[0]);
    int hold = qf_library_hold(folder);
    struct qf_library library;
    bool sound = qf_library_read(&library, folder, error) && check_machines(sweep, &library, error);
    qf_library_release(&library);
    qf_unlock(&hold);
    return sound;
}

/* Release `side` whether or not this succeeds. */
static bool time_machine(struct qf_side *side, const struct qf_sweep *sweep, size_t index,
                         struct qf_error *error)
{
    const struct qf_swept_machine *machine = &sweep->machines.list[index];
    g_autofree char *folder =
        g_build_filename(sweep->invocation->output, QF_SWEEP_MACHINES, machine->name, NULL);
    struct qf_invocation one = *sweep->invocation;
    one.output = folder;
    one.assignments = machine->assignments;
    qf_say("sweep: machine %zu of %zu, %s", index + 1, sweep->machines.count, machine->name);
    struct qf_retiming timing;
    json_auto_t *timed = qf_retime(&timing, &one, machine->target, error)
                             ? qf_results_write(&timing.study, &timing.library, &timing.recipe,
                                                &timing.samples, error)
                             : NULL;
    bool reported = timed && qf_study_report_publish(folder, error);
    qf_retiming_release(&timing);
    *side = (struct qf_side){0};
    return reported && qf_side_read(side, folder, &(struct qf_dataset_request){0}, error);
}

static json_t *valid_text(const char *text)
{
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    return json_string(valid);
}

static json_t *describe_machine(const struct qf_machines *machines, size_t index)
{
    const struct qf_swept_machine *machine = &machines->list[index];
    json_t *settings = json_object();
    for (size_t key = 0; machines->keys[key]; key++) {
        json_object_set_new(settings, machines->keys[key], valid_text(machine->values[key]));
    }
    return json_pack("{s:s, s:s++, s:o, s:n}", "name", machine->name, "folder", QF_SWEEP_MACHINES,
                     "/", machine->name, "settings", settings, "error");
}

/* The machine's own figures are over all its points, and its change over those that pair. */
static bool add_estimates(json_t *machine, const struct qf_comparison *comparison,
                          struct qf_error *error)
{
    const struct qf_side *side = comparison->b;
    struct qf_rows rows = qf_side_all_rows(side);
    g_autofree double *values = qf_side_values(side, comparison->metric, rows, error);
    struct qf_estimate estimate;
    g_free(rows.indices);
    if (!values || !qf_estimate_compute(&estimate, values, side->count, comparison->confidence,
                                        side->saved.recipe.sampling.error, error)) {
        return false;
    }
    json_t *metrics = json_object();
    for (size_t i = 0; i < qf_metric_count; i++) {
        const char *name = qf_metrics[i].name;
        if (qf_metric_is_basic(&qf_metrics[i])) {
            json_object_set(metrics, name,
                            qf_json_at(qf_json_at(side->saved.results, "metrics"), name));
        }
    }
    json_object_update_new(machine, json_pack("{s:o, s:O, s:o, s:O}", "estimate",
                                              qf_estimate_to_json(&estimate), "uipc",
                                              qf_json_at(side->saved.results, "uipc"), "metrics",
                                              metrics, "study_warnings", side->warnings));
    return true;
}

static bool add_findings(json_t *machine, const struct qf_sweep *sweep, const struct qf_side *base,
                         const struct qf_side *side, struct qf_error *error)
{
    static const char *const of_change[] = {"change", "significant",  "p_value", "paired",
                                            "ratio",  "pairs_needed", "saving",  "warnings"};
    struct qf_comparison comparison;
    bool found = qf_compare(&comparison, base, side, &sweep->question, error) &&
                 add_estimates(machine, &comparison, error);
    json_auto_t *results = found ? qf_comparison_results(&comparison) : NULL;
    for (size_t i = 0; found && i < G_N_ELEMENTS(of_change); i++) {
        json_object_set(machine, of_change[i], json_object_get(results, of_change[i]));
    }
    qf_comparison_release(&comparison);
    return found;
}

static json_t *try_machine(const struct qf_sweep *sweep, size_t index, const struct qf_side *base)
{
    json_t *machine = describe_machine(&sweep->machines, index);
    struct qf_side side;
    struct qf_error error;
    if (!time_machine(&side, sweep, index, &error) ||
        !add_findings(machine, sweep, base, &side, &error)) {
        g_autofree char *text =
            g_strconcat(error.message, error.hint[0] ? "; " : "", error.hint, NULL);
        json_object_set_new(machine, "error", valid_text(text));
    }
    qf_side_release(&side);
    return machine;
}

static json_t *describe_sweep(const struct qf_sweep *sweep, const struct qf_side *base,
                              json_t *machines)
{
    json_t *keys = json_array(), *options = json_array();
    for (char **key = sweep->machines.keys; *key; key++) {
        json_array_append_new(keys, valid_text(*key));
    }
    for (char **assignment = sweep->invocation->assignments; *assignment; assignment++) {
        json_array_append_new(options, valid_text(*assignment));
    }
    return json_pack("{s:i, s:s, s:s, s:s, s:o, s:o, s:I, s:O, s:O, s:I}", "version",
                     RESULTS_VERSION, "kind", QF_KIND_SWEEP, "qflex", QF_VERSION, "metric",
                     sweep->question.metric ? sweep->question.metric : "uipc", "keys", keys, "set",
                     options, "baseline", (json_int_t)sweep->baseline, "machines", machines,
                     "library", qf_json_at(base->saved.results, "library"), "seed",
                     (json_int_t)base->saved.recipe.sampling.seed);
}

json_t *qf_sweep_run(const struct qf_sweep *sweep, struct qf_error *error)
{
    struct qf_side base;
    json_auto_t *baseline = describe_machine(&sweep->machines, sweep->baseline);
    json_auto_t *machines = json_array();
    bool has_base =
        (time_machine(&base, sweep, sweep->baseline, error) &&
         add_findings(baseline, sweep, &base, &base, error)) ||
        qf_context(error, "the baseline (%s)", sweep->machines.list[sweep->baseline].name);
    for (size_t i = 0; has_base && i < sweep->machines.count; i++) {
        json_array_append_new(machines, i == sweep->baseline ? json_incref(baseline)
                                                             : try_machine(sweep, i, &base));
    }
    json_t *results = has_base ? describe_sweep(sweep, &base, machines) : NULL;
    qf_side_release(&base);
    return results;
}
