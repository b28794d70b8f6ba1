/* A comparison's gates as the XML that CI servers take test results in. */
#include "qflex/compare/fields.h"
#include "qflex/compare/summary.h"
#include "qflex/plot/markup.h"

static void append_attribute(GString *xml, const char *name, const char *value)
{
    g_string_append_printf(xml, " %s=\"", name);
    qf_markup_append(xml, value);
    g_string_append_c(xml, '"');
}

/* The element that says how a gate ended, or NULL if it passed. */
static const char *outcome_of(const json_t *gate)
{
    return json_is_false(qf_json_at(gate, "met"))                    ? "failure"
           : strcmp(qf_string_at(gate, "verdict"), "undecided") == 0 ? "skipped"
                                                                     : NULL;
}

/* Its name holds no result, so that a server can follow it from run to run. */
static void append_case(GString *xml, const json_t *results, const json_t *gate)
{
    const char *metric = qf_string_at(results, "metric"), *outcome = outcome_of(gate);
    g_autofree char *name =
        gate ? g_strdup_printf("%s: change is not %s %+g%%", metric, qf_string_at(gate, "fails"),
                               100 * qf_json_number_at(gate, "limit"))
             : g_strdup_printf("%s: compared", metric);
    g_autofree char *group = g_strconcat("qflex.", qf_string_at(results, "b.path"), NULL);
    g_string_append(xml, "    <testcase");
    append_attribute(xml, "classname", group);
    append_attribute(xml, "name", name);
    g_string_append(xml, " time=\"0\">\n");
    if (outcome) {
        g_autofree char *reason = qf_gate_reason(results, gate);
        g_string_append_printf(xml, "      <%s", outcome);
        append_attribute(xml, "message", reason);
        g_string_append(xml, "/>\n");
    }
    g_autoptr(QfSheet) sheet = qf_comparison_sheet(results);
    g_autofree char *facts = qf_sheet_facts_text(sheet);
    g_autofree char *warnings = qf_sheet_warnings_text(sheet);
    g_string_append(xml, "      <system-out>");
    qf_markup_append(xml, facts);
    qf_markup_append(xml, warnings);
    g_string_append(xml, "</system-out>\n    </testcase>\n");
}

char *qf_comparison_junit(const json_t *results)
{
    const json_t *gates = qf_json_at(results, "gates");
    size_t cases = MAX(json_array_size(gates), 1), failures = 0, skipped = 0;
    g_autoptr(GString) body = g_string_new(NULL);
    for (size_t i = 0; i < cases; i++) {
        const json_t *gate = json_array_get(gates, i);
        failures += g_strcmp0(outcome_of(gate), "failure") == 0;
        skipped += g_strcmp0(outcome_of(gate), "skipped") == 0;
        append_case(body, results, gate);
    }
    return g_strdup_printf("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n"
                           "  <testsuite name=\"qflex compare\" tests=\"%zu\" failures=\"%zu\" "
                           "errors=\"0\" skipped=\"%zu\" time=\"0\">\n%s  </testsuite>\n"
                           "</testsuites>\n",
                           cases, failures, skipped, body->str);
}
