/* qflex stats: the estimate and the required sample size, from samples in files. */
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/key-value.h"
#include "base/text.h"
#include "base/units.h"
#include "qflex/cli/shares.h"
#include "qflex/command.h"
#include "qflex/estimate-output.h"
#include "qflex/progress.h"
#include "qflex/samples/analysis.h"
#include "qflex/samples/options.h"
#include "qflex/table.h"

static char *column_option, *confidence_option, *error_option, *seed_option;
static struct qf_dataset_options dataset_options;
static gboolean bootstrap_option;

static const GOptionEntry options[] = {
    {"column", 0, 0, G_OPTION_ARG_FILENAME, &column_option,
     "The column or statistic (default: " QF_TABLE_DEFAULT_COLUMN
     " or the only one; a simulator's ipc)",
     "NAME"},
    {"confidence", 0, 0, G_OPTION_ARG_FILENAME, &confidence_option,
     "Confidence level of the interval (default: 95%)", "SHARE"},
    {"error", 0, 0, G_OPTION_ARG_FILENAME, &error_option,
     "Relative error to size the sample for (default: 5%)", "SHARE"},
    {"bootstrap", 0, 0, G_OPTION_ARG_NONE, &bootstrap_option,
     "Add an interval that allows for skew and autocorrelation", NULL},
    {"seed", 0, 0, G_OPTION_ARG_FILENAME, &seed_option, "Seed of the bootstrap (default: 1)", "N"},
    QF_DATASET_OPTIONS(dataset_options),
    {0},
};

/* The samples of all files so far. */
struct inputs {
    struct qf_dataset samples;
    struct qf_dataset_request request;
    GHashTable *identities; /* "DEVICE:INODE" of each file */
};

static bool parse_confidence(struct qf_analysis *analysis, struct qf_error *error)
{
    if (!qf_parse_confidence(confidence_option, &analysis->confidence, error)) {
        return false;
    }
    if (analysis->confidence < 0.5) {
        g_ptr_array_add(analysis->samples->warnings,
                        g_strdup_printf("at a confidence of %s, most intervals miss the mean; 95%% "
                                        "is usual",
                                        qf_format_share(analysis->confidence).text));
    }
    return true;
}

static bool parse_analysis(struct qf_analysis *analysis, struct qf_error *error)
{
    if (seed_option && !bootstrap_option) {
        qf_reject(error, "--seed has no effect without --bootstrap");
        return qf_hint(error, "add --bootstrap, or leave it out");
    }
    analysis->wants_bootstrap = bootstrap_option;
    analysis->seed = 1;
    /* JSON's integers have a sign. */
    struct qf_key seed = {"--seed", QF_KEY_COUNT, .max = "9223372036854775807"};
    return parse_confidence(analysis, error) &&
           qf_parse_share_option("--error", error_option, "5%", &analysis->error_bound, error) &&
           (!seed_option || qf_key_parse_value(&seed, seed_option, &analysis->seed, error) ||
            qf_context(error, "--seed"));
}

/* To count samples twice would narrow the interval for nothing. */
static bool check_is_new(struct inputs *inputs, const char *path, const char *file,
                         struct qf_error *error)
{
    struct stat status;
    if ((path ? stat(path, &status) : fstat(STDIN_FILENO, &status)) != 0) {
        return true; /* reading it will say why */
    }
    char *identity = g_strdup_printf("%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    if (!g_hash_table_add(inputs->identities, identity)) {
        qf_reject(error, "%s is given twice, so its samples would count twice", file);
        return qf_hint(error, "give each file once");
    }
    return true;
}

/* A `path` of NULL is standard input. */
static bool add_file(struct inputs *inputs, const char *path, struct qf_error *error)
{
    const char *file = path ? path : QF_STDIN_NAME;
    if (!check_is_new(inputs, path, file, error)) {
        return false;
    }
    g_autofree char *text = path ? qf_text_read(path, QF_TABLE_MAX_BYTES, error)
                                 : qf_text_read_stdin(QF_TABLE_MAX_BYTES, error);
    return text && qf_dataset_read(&inputs->samples, text, file, &inputs->request, error);
}

static bool add_operand(struct inputs *inputs, const char *operand, struct qf_error *error)
{
    static const char *const in_folder[] = {"samples.csv", "stats.txt"};
    if (strcmp(operand, "-") == 0) {
        return add_file(inputs, NULL, error);
    }
    if (!g_file_test(operand, G_FILE_TEST_IS_DIR)) {
        return add_file(inputs, operand, error);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(in_folder); i++) {
        g_autofree char *path = g_build_filename(operand, in_folder[i], NULL);
        if (g_file_test(path, G_FILE_TEST_EXISTS)) {
            return add_file(inputs, path, error);
        }
    }
    qf_reject(error, "the folder %s holds no samples.csv or stats.txt", operand);
    return qf_hint(error,
                   "give a file, or a folder that 'qflex run', 'qflex time' or gem5 finished");
}

static void print(const struct qf_analysis *analysis, bool as_json)
{
    if (as_json) {
        json_t *json = qf_analysis_to_json(analysis);
        g_autofree char *text = qf_json_text(json);
        json_decref(json);
        fputs(text, stdout);
    } else {
        qf_analysis_print(stdout, analysis);
    }
    fflush(stdout);
}

static bool report_short_sample(const struct qf_estimate *estimate, double error_bound,
                                struct qf_error *error)
{
    qf_error_set(error, QF_UNMET, "%" PRIu64 " %s too few for an error of %s", estimate->n,
                 estimate->n == 1 ? "sample is" : "samples are", qf_format_share(error_bound).text);
    if (estimate->n == 1) {
        return qf_hint(error, "take more samples; 30 is a usual start");
    }
    if (estimate->required_n == QF_NO_SIZE_SUFFICES) {
        return qf_hint(error, "no sample size reaches that error, relative to this mean");
    }
    return qf_hint(error, "take %" PRIu64 " samples, or allow a larger --error",
                   estimate->required_n);
}

static bool estimate_inputs(struct inputs *inputs, const struct qf_invocation *invocation,
                            struct qf_error *error)
{
    struct qf_analysis analysis = {.samples = &inputs->samples};
    if (!parse_analysis(&analysis, error) ||
        !qf_dataset_request_of(&inputs->request, &dataset_options, column_option, error)) {
        return false;
    }
    for (char **operand = invocation->operands; *operand; operand++) {
        if (!add_operand(inputs, *operand, error)) {
            return false;
        }
    }
    if (!qf_analysis_compute(&analysis, error)) {
        return invocation->operand_count == 1 ? qf_context(error, "%s", invocation->operands[0])
                                              : false;
    }
    print(&analysis, invocation->json);
    for (unsigned i = 0; i < inputs->samples.warnings->len; i++) {
        qf_warn("%s", (char *)inputs->samples.warnings->pdata[i]);
    }
    return analysis.estimate.sufficient || !invocation->require ||
           report_short_sample(&analysis.estimate, analysis.error_bound, error);
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    struct inputs inputs = {.identities =
                                g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL)};
    qf_dataset_init(&inputs.samples);
    bool succeeded = estimate_inputs(&inputs, invocation, error);
    qf_dataset_release(&inputs.samples);
    g_hash_table_unref(inputs.identities);
    return succeeded;
}

const struct qf_command qf_command_stats = {
    .name = "stats",
    .operands = "FILE...",
    .summary = "Estimate a mean, its interval and the sample size required",
    .min_operands = 1,
    .max_operands = UINT_MAX,
    .shared_options = QF_OPTION_JSON | QF_OPTION_REQUIRE,
    .options = options,
    .run = run,
};
