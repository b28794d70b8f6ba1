/* qflex sweep: one library on many machines, in one table. */
#include <math.h>

#include "qflex/compare/fields.h"
#include "qflex/compare/output.h"
#include "qflex/estimate-output.h"
#include "qflex/sweep/page.h"
#include "qflex/sweep/sweep.h"
#include "qflex/sweep/table.h"

#define TABLE_FILE "sweep.csv"

static char *targets, *metric, *baseline;
static gboolean together;

static const GOptionEntry options[] = {
    {"target", 0, 0, G_OPTION_ARG_FILENAME, &targets,
     "Bundled targets or files, parted by commas, as the values of a --set are", "T"},
    {"together", 0, 0, G_OPTION_ARG_NONE, &together,
     "Step through the lists side by side, in place of every combination", NULL},
    {"baseline", 0, 0, G_OPTION_ARG_FILENAME, &baseline,
     "The row that the others are compared with, from 1 (default: 1)", "N"},
    {"metric", 0, 0, G_OPTION_ARG_FILENAME, &metric, "The metric to compare (default: uipc)",
     "NAME"},
    G_OPTION_ENTRY_NULL,
};

static bool choose_baseline(struct qf_sweep *sweep, struct qf_error *error)
{
    uint64_t row = 1;
    if (baseline &&
        (!qf_parse_count(baseline, &row, error) || row < 1 || row > sweep->machines.count)) {
        qf_reject(error, "--baseline takes a row of the table, from 1 to %zu, not '%s'",
                  sweep->machines.count, baseline);
        return qf_hint(error, "or leave it out, and put the baseline's values first in the lists");
    }
    sweep->baseline = row - 1;
    return true;
}

static bool check_machines(const json_t *results, bool require, struct qf_error *error)
{
    const json_t *machines = qf_json_at(results, "machines");
    size_t count = json_array_size(machines), failed = 0, too_small = 0;
    for (size_t i = 0; i < count; i++) {
        failed += json_is_string(qf_json_at(json_array_get(machines, i), "error"));
        too_small += json_is_false(qf_json_at(json_array_get(machines, i), "uipc.sufficient"));
    }
    if (failed > 0) {
        qf_fail(error, "%zu of the %zu machines failed; the table has the others", failed, count);
        return qf_hint(error, "mend what the warnings name, and run again; finished work is kept");
    }
    if (require && too_small > 0) {
        qf_error_set(error, QF_UNMET,
                     "on %zu of the %zu machines the sample is too small for "
                     "sampling.error",
                     too_small, count);
        return qf_hint(error, "warm a library with a larger sampling.initial_size");
    }
    return true;
}

static bool publish(const json_t *results, const struct qf_invocation *invocation,
                    struct qf_error *error)
{
    const char *folder = invocation->output;
    g_autoptr(QfSheet) sheet = qf_sweep_sheet(results);
    g_autofree char *json = qf_json_text(results), *csv = qf_sweep_csv(results);
    g_autofree char *markdown = qf_sheet_markdown(sheet);
    if (!qf_output_write(folder, TABLE_FILE, csv, error) ||
        !qf_output_write(folder, QF_SUMMARY_FILE, markdown, error) ||
        !qf_output_write(folder, "results.json", json, error) ||
        !qf_output_publish(qf_sweep_page(folder, error), folder, error)) {
        return false;
    }
    qf_sheet_print(sheet, !invocation->json);
    fputs(invocation->json ? json : "", stdout);
    return check_machines(results, invocation->require, error);
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    static const char *const names[] = {"results.json", TABLE_FILE, QF_SUMMARY_FILE, NULL};
    struct qf_sweep sweep = {.invocation = invocation,
                             .question = {.metric = metric,
                                          .error_bound = QF_USUAL_CHANGE_ERROR,
                                          .pairing = QF_PAIR_ALWAYS,
                                          .fail_below = NAN,
                                          .fail_above = NAN}};
    int lock = -1;
    bool ready =
        qf_machines_list(&sweep.machines, targets, invocation->assignments, together, error) &&
        choose_baseline(&sweep, error) && (!metric || qf_check_metric_name(metric, error)) &&
        qf_sweep_check(&sweep, error) &&
        qf_output_take(&lock, invocation->output, QF_KIND_SWEEP, names, error);
    json_auto_t *results = ready ? qf_sweep_run(&sweep, error) : NULL;
    bool done = results && publish(results, invocation, error);
    qf_unlock(&lock);
    qf_machines_release(&sweep.machines);
    return done;
}

const struct qf_command qf_command_sweep = {
    .name = "sweep",
    .operands = "LIBRARY",
    .summary = "Time a library on many machines, given as --set KEY=A,B,C",
    .min_operands = 1,
    .max_operands = 1,
    .shared_options = QF_OPTION_OUTPUT | QF_OPTION_SET | QF_OPTION_JOBS | QF_OPTION_JSON |
                      QF_OPTION_REQUIRE | QF_OPTION_EXECUTOR,
    .options = options,
    .run = run,
};
