/* The reference of keys, metrics and counters, from their declarations. docs/keys.md is its output.
 */
#include "qflex/command.h"
#include "qflex/study/metrics.h"

static bool print_keys(const struct qf_invocation *invocation, struct qf_error *error)
{
    (void)invocation, (void)error;
    g_autoptr(GString) page = g_string_new(
        "# Keys, metrics and counters\n\n"
        "`qflex keys` prints this page. Set any key in a recipe, nested or with dots, or with\n"
        "`--set KEY=VALUE`. In `workload.yaml` and in a target's file, leave out the prefix.\n\n## "
        "Recipe\n\n");
    qf_keys_describe(&qf_recipe_keys, page);
    g_string_append(page, "\n## Workload\n\n");
    qf_keys_describe(&qf_workload_keys, page);
    g_string_append(page, "\n## Target\n\nLatencies are in cycles. Lines are 64 bytes.\n\n");
    qf_keys_describe(&qf_target_keys, page);
    g_string_append(page, "\n## Metrics in results.json\n\n| Metric | Meaning |\n|---|---|\n");
    for (size_t i = 0; i < qf_metric_count; i++) {
        g_string_append_printf(page, "| `%s` | %s |\n", qf_metrics[i].name, qf_metrics[i].help);
    }
    g_string_append(
        page, "\n## Counters in samples.csv\n\nEach is a sum over the cores, for one unit.\n\n"
              "| Counter | Unit | Meaning |\n|---|---|---|\n");
    for (size_t i = 0; i < QF_TIMING_COUNTER_COUNT; i++) {
        const struct qf_counter *counter = &qf_timing_counter_table[i];
        g_string_append_printf(page, "| `%s` | %s | %s |\n", counter->name, counter->unit,
                               counter->help);
    }
    fputs(page->str, stdout);
    return true;
}

const struct qf_command qf_command_keys = {
    .name = "keys",
    .operands = "",
    .summary = "List every key, metric and counter",
    .run = print_keys,
};
