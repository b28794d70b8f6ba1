/* qflex stats: the estimate and the required sample size, from samples in files. */
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "base/units.h"
#include "qflex/command.h"
#include "qflex/estimate-output.h"
#include "qflex/progress.h"
#include "qflex/table.h"

static char *column_option, *confidence_option, *error_option;

static const GOptionEntry options[] = {
    {"column", 0, 0, G_OPTION_ARG_FILENAME, &column_option,
     "The column of samples (default: " QF_TABLE_DEFAULT_COLUMN ", or the only one)", "NAME"},
    {"confidence", 0, 0, G_OPTION_ARG_FILENAME, &confidence_option,
     "Confidence level of the interval (default: 95%)", "SHARE"},
    {"error", 0, 0, G_OPTION_ARG_FILENAME, &error_option,
     "Relative error to size the sample for (default: 5%)", "SHARE"},
    {0},
};

/* The samples of all files so far. */
struct pool {
    GArray *samples;
    GHashTable *identities; /* "DEVICE:INODE" of each file */
    char *name, *named_by;  /* the column's, and the first file that gave it one */
};

static bool parse_share_option(const char *option, const char *text, const char *fallback,
                               double *share, struct qf_error *error)
{
    if (!qf_parse_share(text ? text : fallback, share, error)) {
        return qf_context(error, "%s", option);
    }
    if (*share <= 0 || *share >= 1) {
        qf_reject(error, "%s must be above 0%% and below 100%%, not %s", option,
                  qf_format_share(*share).text);
        return qf_hint(error, "write a percentage such as %s", fallback);
    }
    return true;
}

/* To count samples twice would narrow the interval for nothing. */
static bool check_is_new(struct pool *pool, const char *path, const char *file,
                         struct qf_error *error)
{
    struct stat status;
    if ((path ? stat(path, &status) : fstat(STDIN_FILENO, &status)) != 0) {
        return true; /* reading it will say why */
    }
    char *identity = g_strdup_printf("%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    if (!g_hash_table_add(pool->identities, identity)) {
        qf_reject(error, "%s is given twice, so its samples would count twice", file);
        return qf_hint(error, "give each file once");
    }
    return true;
}

static bool check_same_column(struct pool *pool, const char *name, const char *file,
                              struct qf_error *error)
{
    if (name && !pool->name) {
        pool->name = g_strdup(name);
        pool->named_by = g_strdup(file);
    }
    if (name && !column_option && g_ascii_strcasecmp(name, pool->name) != 0) {
        qf_reject(error, "%s holds '%s', but %s holds '%s'", file, qf_text_excerpt(name).text,
                  pool->named_by, qf_text_excerpt(pool->name).text);
        return qf_hint(error, "only samples of one quantity pool; give the columns one name");
    }
    return true;
}

/* A `path` of NULL is standard input. */
static bool add_file(struct pool *pool, const char *path, struct qf_error *error)
{
    const char *file = path ? path : QF_STDIN_NAME;
    if (!check_is_new(pool, path, file, error)) {
        return false;
    }
    g_autofree char *text = path ? qf_text_read(path, QF_TABLE_MAX_BYTES, error)
                                 : qf_text_read_stdin(QF_TABLE_MAX_BYTES, error);
    struct qf_table_summary summary;
    if (!text || !qf_table_read(text, file, column_option, pool->samples, &summary, error)) {
        return false;
    }
    g_autofree char *name = summary.name;
    if (summary.gaps) {
        qf_warn("%s:%zu: skipped a blank row between samples (%zu in all)", file,
                summary.first_gap_line, summary.gaps);
    }
    return check_same_column(pool, name, file, error);
}

static bool add_operand(struct pool *pool, const char *operand, struct qf_error *error)
{
    if (strcmp(operand, "-") == 0) {
        return add_file(pool, NULL, error);
    }
    if (!g_file_test(operand, G_FILE_TEST_IS_DIR)) {
        return add_file(pool, operand, error);
    }
    g_autofree char *path = g_build_filename(operand, "samples.csv", NULL);
    if (!g_file_test(path, G_FILE_TEST_EXISTS)) {
        qf_reject(error, "the folder %s holds no samples.csv", operand);
        return qf_hint(error, "give a file, or a folder that 'qflex run' or 'qflex time' finished");
    }
    return add_file(pool, path, error);
}

static void print(const struct qf_estimate *estimate, const char *name, double error_bound,
                  bool as_json)
{
    if (!as_json) {
        qf_estimate_print(stdout, name ? qf_text_excerpt(name).text : "samples", estimate,
                          error_bound);
        return;
    }
    json_t *json = qf_estimate_to_json(estimate);
    g_autofree char *text = qf_json_text(json);
    json_decref(json);
    fputs(text, stdout);
}

static bool report_short_sample(const struct qf_estimate *estimate, double error_bound,
                                struct qf_error *error)
{
    qf_error_set(error, QF_UNMET, "%" PRIu64 " samples are too few for an error of %s", estimate->n,
                 qf_format_share(error_bound).text);
    if (estimate->required_n == QF_NO_SIZE_SUFFICES) {
        return qf_hint(error, "no sample size reaches that error, relative to this mean");
    }
    return qf_hint(error, "take %" PRIu64 " samples, or allow a larger --error",
                   estimate->required_n);
}

static bool estimate_pool(struct pool *pool, const struct qf_invocation *invocation,
                          struct qf_error *error)
{
    double confidence, error_bound;
    if (!parse_share_option("--confidence", confidence_option, "95%", &confidence, error) ||
        !parse_share_option("--error", error_option, "5%", &error_bound, error)) {
        return false;
    }
    if (column_option && (!*column_option || !g_utf8_validate(column_option, -1, NULL))) {
        return qf_reject(error, "--column needs a name, in UTF-8");
    }
    for (char **operand = invocation->operands; *operand; operand++) {
        if (!add_operand(pool, *operand, error)) {
            return false;
        }
    }
    struct qf_estimate estimate;
    if (!qf_estimate_compute(&estimate, (const double *)pool->samples->data, pool->samples->len,
                             confidence, error_bound, error)) {
        return invocation->operand_count == 1 ? qf_context(error, "%s", invocation->operands[0])
                                              : false;
    }
    print(&estimate, pool->name, error_bound, invocation->json);
    return estimate.sufficient || !invocation->require ||
           report_short_sample(&estimate, error_bound, error);
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    struct pool pool = {
        .samples = g_array_new(false, false, sizeof(double)),
        .identities = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
    };
    bool succeeded = estimate_pool(&pool, invocation, error);
    g_array_unref(pool.samples);
    g_hash_table_unref(pool.identities);
    g_free(pool.name);
    g_free(pool.named_by);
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
