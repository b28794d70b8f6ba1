#include <inttypes.h>

#include "qflex/command.h"
#include "qflex/host/child.h"
#include "qflex/progress.h"
#include "qflex/study/results.h"

static char *target, *part;

static const GOptionEntry options[] = {
    {"target", 0, 0, G_OPTION_ARG_FILENAME, &target,
     "A bundled target or a file, in place of the one that the library was warmed for", "T"},
    /* What `time` and `run` start their workers with. */
    {"part", 0, G_OPTION_FLAG_HIDDEN, G_OPTION_ARG_FILENAME, &part, NULL, NULL},
    G_OPTION_ENTRY_NULL,
};

static bool work(const struct qf_invocation *invocation, struct qf_error *error)
{
    g_auto(GStrv) numbers = g_strsplit(part, "/", 2);
    uint64_t first, step;
    if (g_strv_length(numbers) != 2 || !qf_parse_count(numbers[0], &first, error) ||
        !qf_parse_count(numbers[1], &step, error) || first >= step || step > UINT_MAX) {
        return qf_reject(error, "--part takes K/N, with K below N");
    }
    return qf_time_part(invocation->operands[0], invocation->output, first, step,
                        QF_CHILD_FIRST_DESCRIPTOR, error);
}

static bool time_library(const struct qf_invocation *invocation, struct qf_error *error)
{
    if (part) {
        return work(invocation, error);
    }
    struct qf_library library;
    struct qf_recipe recipe = {0};
    struct qf_study study;
    struct qf_samples samples = {0};
    g_autofree char *folder = qf_library_folder_of(invocation->operands[0]);
    qf_study_init(&study, invocation->output);
    bool done = qf_library_read(&library, folder, error) &&
                qf_recipe_of_library(&recipe, &library, target, invocation->assignments, error);
    for (size_t i = 0; done && recipe.stand_ins[i]; i++) {
        qf_warn("%s", recipe.stand_ins[i]);
    }
    done = done && qf_study_take(&study, &recipe, folder, error) &&
           qf_time(&samples, &study, &library, &recipe, invocation->jobs, error) &&
           qf_results_publish(&study, &library, &recipe, &samples, invocation->json,
                              invocation->require, error);
    qf_samples_release(&samples);
    qf_study_release(&study);
    qf_recipe_release(&recipe);
    qf_library_release(&library);
    return done;
}

const struct qf_command qf_command_time = {
    .name = "time",
    .operands = "LIBRARY",
    .summary = "Time every point of a library, and estimate UIPC",
    .min_operands = 1,
    .max_operands = 1,
    .shared_options =
        QF_OPTION_OUTPUT | QF_OPTION_SET | QF_OPTION_JOBS | QF_OPTION_JSON | QF_OPTION_REQUIRE,
    .options = options,
    .run = time_library,
};
