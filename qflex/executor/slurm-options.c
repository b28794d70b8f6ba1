#include "qflex/executor/slurm-options.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/text.h"

#define KEY(key, field, kind, default, least, most, ...)                                        \
    {                                                                                           \
        .name = key, .type = QF_KEY_##kind, .offset = offsetof(struct qf_slurm_options, field), \
        .fallback = (default), .min = (least), .max = (most), .help = __VA_ARGS__               \
    }

static const struct qf_key rows[] = {
    KEY("partition", partition, TEXT, "", NULL, NULL,
        "The partition of each job, if not the site's default"),
    KEY("account", account, TEXT, "", NULL, NULL,
        "The account that jobs are charged to, if not the default"),
    KEY("memory", memory_bytes, BYTES, "0B", "0B", "65536GiB",
        "Memory for each job; 0B for qflex's estimate of what that stage needs"),
    KEY("time", time_seconds, SECONDS, "0s", "0s", "8760h",
        "The time limit of each job, rounded up to minutes; 0s for the partition's default"),
    KEY("options", options, LIST, "[]", NULL, NULL,
        "More options for sbatch, each as --name or --name=value, such as --qos=long"),
    KEY("points_per_job", points_per_job, COUNT, "25", "1", "1M",
        "The most points that one job times"),
    KEY("retries", retries, COUNT, "3", "0", "100",
        "How often a task whose job was lost is submitted again"),
    KEY("file_wait", file_wait_seconds, SECONDS, "90s", "0s", "24h",
        "How long a file that one host wrote may take to show on another"),
    KEY("controller_wait", controller_wait_seconds, SECONDS, "10min", "0s", "24h",
        "How long Slurm's controller may be out of reach"),
};

const struct qf_keys qf_slurm_keys = {"slurm.", rows, G_N_ELEMENTS(rows)};

/* Options that qflex sets itself, or with which it could not follow its jobs. */
static const char *const reserved[] = {
    "array",  "chdir", "clusters", "dependency",
    "error",  "help",  "job-name", "kill-on-invalid-dep",
    "output", "quiet", "requeue",  "test-only",
    "uid",    "usage", "version",  "wait",
    "wrap",
};

static bool check_option(const char *option, struct qf_error *error)
{
    if (!g_str_has_prefix(option, "--") || !g_ascii_isalpha(option[2])) {
        qf_reject(error, "slurm.options: '%s' is not a long option", qf_text_excerpt(option).text);
        return qf_hint(error, "write each as --name or --name=value, as in [--qos=long]");
    }
    g_autofree char *name = g_strndup(option + 2, strcspn(option + 2, "="));
    for (size_t i = 0; i < G_N_ELEMENTS(reserved); i++) {
        if (g_str_has_prefix(reserved[i], name)) { /* sbatch takes abbreviations */
            qf_reject(error, "slurm.options: qflex cannot manage jobs that are given --%s",
                      reserved[i]);
            return qf_hint(error, "leave out '%s'", qf_text_excerpt(option).text);
        }
    }
    return true;
}

bool qf_slurm_options_check(const struct qf_slurm_options *options, struct qf_error *error)
{
    enum { LEAST_MEMORY_BYTES = 16 << 20 };
    if (options->memory_bytes > 0 && options->memory_bytes < LEAST_MEMORY_BYTES) {
        qf_reject(error, "slurm.memory: no job fits in %" PRIu64 " bytes", options->memory_bytes);
        return qf_hint(error, "give a unit, as in 4000MiB or 4GiB");
    }
    for (char **option = options->options; *option; option++) {
        if (!check_option(*option, error)) {
            return false;
        }
    }
    return true;
}

void qf_slurm_options_add(const struct qf_slurm_options *options, uint64_t estimate_bytes,
                          GPtrArray *arguments)
{
    enum { MEBIBYTE = 1 << 20 };
    if (options->partition[0]) {
        g_ptr_array_add(arguments, g_strconcat("--partition=", options->partition, NULL));
    }
    if (options->account[0]) {
        g_ptr_array_add(arguments, g_strconcat("--account=", options->account, NULL));
    }
    if (options->time_seconds > 0) {
        g_ptr_array_add(arguments,
                        g_strdup_printf("--time=%.0f", ceil(options->time_seconds / 60)));
    }
    uint64_t bytes = options->memory_bytes ? options->memory_bytes : estimate_bytes;
    for (char **option = options->options; *option; option++) {
        if (g_str_has_prefix(*option, "--mem=") || g_str_has_prefix(*option, "--mem-per-")) {
            bytes = 0; /* sbatch takes only one way of asking for memory */
        }
    }
    if (bytes > 0) {
        g_ptr_array_add(arguments,
                        g_strdup_printf("--mem=%" PRIu64 "M", (bytes - 1) / MEBIBYTE + 1));
    }
    for (char **option = options->options; *option; option++) {
        g_ptr_array_add(arguments, g_strdup(*option));
    }
}
