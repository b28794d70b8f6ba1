/* qflex compare: the change from one study to another, and a gate on it. */
#include <math.h>

#include "qflex/cli/shares.h"
#include "qflex/command.h"
#include "qflex/compare/comparison.h"
#include "qflex/compare/output.h"
#include "qflex/compare/page.h"
#include "qflex/compare/summary.h"
#include "qflex/estimate-output.h"
#include "qflex/samples/options.h"

static char *folder, *metric, *confidence, *error_bound, *fail_below, *fail_above, *markdown,
    *junit;
static gboolean paired, unpaired, require;
static struct qf_dataset_options dataset_options;

static const GOptionEntry options[] = {
    {"output", 'o', 0, G_OPTION_ARG_FILENAME, &folder, "A folder for the results and their page",
     "DIR"},
    {"metric", 0, 0, G_OPTION_ARG_FILENAME, &metric,
     "The metric to compare, or a table's column (default: uipc)", "NAME"},
    {"confidence", 0, 0, G_OPTION_ARG_FILENAME, &confidence,
     "Confidence level (default: the studies' own, or 95%)", "SHARE"},
    {"error", 0, 0, G_OPTION_ARG_FILENAME, &error_bound,
     "Error to size the sample for, as a share of the change (default: 5%)", "SHARE"},
    {"fail-below", 0, 0, G_OPTION_ARG_FILENAME, &fail_below,
     "Exit with status 3 if the change is shown to be below this, such as -2%", "SHARE"},
    {"fail-above", 0, 0, G_OPTION_ARG_FILENAME, &fail_above,
     "Likewise above, for a metric of which less is better", "SHARE"},
    {"require", 0, 0, G_OPTION_ARG_NONE, &require,
     "Also exit with status 3 if the samples cannot decide a gate", NULL},
    {"markdown", 0, 0, G_OPTION_ARG_FILENAME, &markdown,
     "Write a summary in Markdown; - is standard output", "FILE"},
    {"junit", 0, 0, G_OPTION_ARG_FILENAME, &junit, "Write the gates as a JUnit report", "FILE"},
    {"paired", 0, 0, G_OPTION_ARG_NONE, &paired,
     "Refuse studies that cannot be paired, and pair tables row by row", NULL},
    {"unpaired", 0, 0, G_OPTION_ARG_NONE, &unpaired, "Take Welch's interval in any case", NULL},
    QF_DATASET_OPTIONS(dataset_options),
    G_OPTION_ENTRY_NULL,
};

/* A limit that is not given is NaN. */
static bool parse_limit(const char *option, const char *text, double *limit, struct qf_error *error)
{
    static const char typeset_minus[] = "\xe2\x88\x92";
    *limit = NAN;
    if (!text) {
        return true;
    }
    size_t minus = g_str_has_prefix(text, typeset_minus) ? strlen(typeset_minus) : *text == '-';
    const char *size = text + minus + (*text == '+');
    /* As a fraction, "-1" would be a gate that nothing fails. */
    if (!qf_parse_share(size, limit, error) || (*limit >= 1 && (minus || !strchr(size, '%')))) {
        qf_reject(error, "%s takes a change above -100%%, not '%s'", option, text);
        return qf_hint(error, "write a percentage such as -2%% or +5%%");
    }
    *limit = minus && *limit > 0 ? -*limit : *limit;
    return true;
}

static bool is_input(const char *path, char **operands)
{
    static const char *const names[] = {"", "results.json", "samples.csv", "recipe.yaml"};
    bool found = false;
    for (; *operands; operands++) {
        for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
            g_autofree char *input = g_build_filename(*operands, names[i], NULL);
            found = found || qf_is_same_folder(path, input);
        }
    }
    return found;
}

/* An empty variable in a script would make the next option, perhaps the gate, the path. */
static bool check_output(const char *option, const char *path, char **operands,
                         struct qf_error *error)
{
    if (path && (!*path || (path[0] == '-' && path[1]))) {
        qf_reject(error, "%s needs a path, not '%s'", option, path);
        return qf_hint(error, "write ./ before a name that starts with a dash");
    }
    if (path && is_input(path, operands)) {
        qf_reject(error, "%s %s would overwrite what is compared", option, path);
        return qf_hint(error, "give another path");
    }
    return true;
}

static bool check_options(const struct qf_invocation *invocation, struct qf_error *error)
{
    if (paired && unpaired) {
        return qf_reject(error, "give --paired or --unpaired, not both");
    }
    if (require && !fail_below && !fail_above) {
        qf_reject(error, "--require is about a gate, and there is none");
        return qf_hint(error, "add one, such as --fail-below -2%%");
    }
    if (invocation->json + qf_is_standard_output(markdown) + qf_is_standard_output(junit) > 1) {
        qf_reject(error, "only one of --json, --markdown and --junit can have standard output");
        return qf_hint(error, "name a file for the others");
    }
    return check_output("-o", folder, invocation->operands, error) &&
           check_output("--markdown", markdown, invocation->operands, error) &&
           check_output("--junit", junit, invocation->operands, error);
}

static bool read_question(struct qf_question *question, struct qf_error *error)
{
    *question = (struct qf_question){.metric = metric,
                                     .error_bound = QF_USUAL_CHANGE_ERROR,
                                     .pairing = paired     ? QF_PAIR_ALWAYS
                                                : unpaired ? QF_PAIR_NEVER
                                                           : QF_PAIR_IF_SHARED,
                                     .require = require};
    if (!parse_limit("--fail-below", fail_below, &question->fail_below, error) ||
        !parse_limit("--fail-above", fail_above, &question->fail_above, error)) {
        return false;
    }
    if (question->fail_below > question->fail_above) {
        qf_reject(error, "--fail-below %s is over --fail-above %s, so no change could pass",
                  fail_below, fail_above);
        return qf_hint(error, "a loss has a minus sign, as in --fail-below -2%%");
    }
    return (!confidence || qf_parse_confidence(confidence, &question->confidence, error)) &&
           (!error_bound ||
            qf_parse_share_option("--error", error_bound, "5%", &question->error_bound, error));
}

struct texts {
    char *json, *markdown, *junit;
};

static bool save(const struct qf_comparison *comparison, const struct texts *texts,
                 struct qf_error *error)
{
    static const char *const names[] = {"results.json", QF_PAIRS_FILE, QF_SUMMARY_FILE, "junit.xml",
                                        NULL};
    g_autofree char *pairs =
        comparison->pairing.paired ? qf_comparison_pairs_csv(comparison) : NULL;
    int lock = -1;
    bool saved = qf_output_take(&lock, folder, QF_KIND_COMPARISON, names, error) &&
                 (!pairs || qf_output_write(folder, QF_PAIRS_FILE, pairs, error)) &&
                 qf_output_write(folder, QF_SUMMARY_FILE, texts->markdown, error) &&
                 qf_output_write(folder, "junit.xml", texts->junit, error) &&
                 qf_output_write(folder, "results.json", texts->json, error) &&
                 qf_output_publish(qf_comparison_page(folder, error), folder, error);
    qf_unlock(&lock);
    return saved;
}

static bool publish(const struct qf_comparison *comparison, bool as_json, struct qf_error *error)
{
    json_auto_t *results = qf_comparison_results(comparison);
    g_autoptr(QfSheet) sheet = qf_comparison_sheet(results);
    struct texts texts = {qf_json_text(results), qf_sheet_markdown(sheet),
                          qf_comparison_junit(results)};
    bool done = (!folder || save(comparison, &texts, error)) &&
                qf_output_deliver(markdown, texts.markdown, error) &&
                qf_output_deliver(junit, texts.junit, error);
    if (done) {
        qf_sheet_print(sheet, !as_json && !qf_is_standard_output(markdown) &&
                                  !qf_is_standard_output(junit));
        fputs(as_json ? texts.json : "", stdout);
    }
    g_free(texts.json);
    g_free(texts.markdown);
    g_free(texts.junit);
    return done && qf_comparison_check_gates(results, error);
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    struct qf_question question;
    struct qf_dataset_request request;
    struct qf_side a = {0}, b = {0};
    struct qf_comparison comparison = {0};
    bool done = check_options(invocation, error) && read_question(&question, error) &&
                qf_dataset_request_of(&request, &dataset_options, metric, error) &&
                qf_side_read(&a, invocation->operands[0], &request, error) &&
                qf_side_read(&b, invocation->operands[1], &request, error) &&
                qf_compare(&comparison, &a, &b, &question, error) &&
                publish(&comparison, invocation->json, error);
    qf_comparison_release(&comparison);
    qf_side_release(&a);
    qf_side_release(&b);
    return done;
}

const struct qf_command qf_command_compare = {
    .name = "compare",
    .operands = "DIR_A DIR_B",
    .summary = "Estimate the change from one study to another, and gate on it",
    .min_operands = 2,
    .max_operands = 2,
    .shared_options = QF_OPTION_JSON,
    .options = options,
    .run = run,
};
