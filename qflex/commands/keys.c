/* The reference of keys, metrics and counters, from their declarations. docs/keys.md is its output.
 */
#include "qflex/cli/key-tables.h"
#include "qflex/command.h"
#include "qflex/study/metrics.h"

static void describe_metrics(GString *page)
{
    static const char *const scopes[] = {
        [QF_SCOPE_CORE] = "core", [QF_SCOPE_CONTROLLER] = "controller", [QF_SCOPE_CHIP] = ""};
    g_string_append(page,
                    "\n## Metrics in results.json\n\nThe chip has them all. [Results](results.md) "
                    "says where they are.\n\n"
                    "| Metric | Meaning | Also for each | Basic |\n|---|---|---|---|\n");
    for (size_t i = 0; i < qf_metric_count; i++) {
        const struct qf_metric *metric = &qf_metrics[i];
        g_string_append_printf(page, "| `%s` | %s | %s |%s\n", metric->name, metric->help,
                               scopes[metric->scope], qf_metric_is_basic(metric) ? " yes |" : " |");
    }
    g_string_append(page, "\n## Parts of a CPI stack\n\n| Part | Meaning |\n|---|---|\n");
    for (size_t i = 0; i < qf_stack_part_count; i++) {
        g_string_append_printf(page, "| `%s` | %s |\n", qf_stack_parts[i].name,
                               qf_stack_parts[i].help);
    }
}

static bool print_keys(const struct qf_invocation *invocation, struct qf_error *error)
{
    (void)invocation, (void)error;
    g_autoptr(GString) page = g_string_new(
        "# Keys, metrics and counters\n\n"
        "`qflex keys` prints this page. Set any key in a recipe, nested or with dots, or with\n"
        "`--set KEY=VALUE`. In `workload.yaml` and in a target's file, leave out the prefix.\n");
    for (const struct qf_key_table *table = qf_key_tables; table->keys; table++) {
        g_string_append_printf(page, "\n## %s\n\n", table->heading);
        qf_keys_describe(table->keys, page);
    }
    describe_metrics(page);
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
