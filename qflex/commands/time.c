#include "qflex/command.h"
#include "qflex/host/child.h"
#include "qflex/stages/part.h"
#include "qflex/study/results.h"
#include "qflex/study/retime.h"

static char *target, *part;

static const GOptionEntry options[] = {
    {"target", 0, 0, G_OPTION_ARG_FILENAME, &target,
     "A bundled target or a file, in place of the one that the library was warmed for", "T"},
    /* Times a share of the points by the recipe in the folder, and writes no results. */
    {"part", 0, G_OPTION_FLAG_HIDDEN, G_OPTION_ARG_FILENAME, &part, NULL, NULL},
    G_OPTION_ENTRY_NULL,
};

static bool work(const struct qf_invocation *invocation, struct qf_error *error)
{
    struct qf_part share;
    return qf_part_parse(&share, part, error) &&
           qf_time_part(invocation->operands[0], invocation->output, share.first, share.step,
                        QF_CHILD_FIRST_DESCRIPTOR, error);
}

/* For an error that names a key whose value has a comma. */
static bool suggest_sweep(char **assignments, struct qf_error *error)
{
    for (; error->status == QF_BAD_INPUT && *assignments; assignments++) {
        g_autofree char *key = g_strndup(*assignments, strcspn(*assignments, "="));
        if (g_str_has_prefix(key, "target.") && strchr(*assignments, ',') &&
            strstr(error->message, key)) {
            g_autofree char *hint = g_strdup(error->hint);
            return qf_hint(error, "for a list of values, use 'qflex sweep'%s%s",
                           *hint ? "; for one, " : "", hint);
        }
    }
    return false;
}

static bool time_library(const struct qf_invocation *invocation, struct qf_error *error)
{
    if (part) {
        return work(invocation, error);
    }
    struct qf_retiming timing;
    bool done = qf_retime(&timing, invocation, target, error) &&
                qf_results_publish(&timing.study, &timing.library, &timing.recipe, &timing.samples,
                                   invocation->json, invocation->require, error);
    qf_retiming_release(&timing);
    return done || suggest_sweep(invocation->assignments, error);
}

const struct qf_command qf_command_time = {
    .name = "time",
    .operands = "LIBRARY",
    .summary = "Time the points of a library, and estimate UIPC",
    .min_operands = 1,
    .max_operands = 1,
    .shared_options = QF_OPTION_OUTPUT | QF_OPTION_SET | QF_OPTION_JOBS | QF_OPTION_JSON |
                      QF_OPTION_REQUIRE | QF_OPTION_EXECUTOR,
    .options = options,
    .run = time_library,
};
