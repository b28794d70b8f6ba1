#include <inttypes.h>

#include "qflex/command.h"
#include "qflex/host/child.h"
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

/*
 * A target of the same name may have become faster than an older library's windows allow for. It
 * must go on timing that library, so the detailed warming gives way, by as much at every point.
 */
static bool shorten_warming(struct qf_recipe *recipe, const struct qf_samples *samples)
{
    enum { MOST_SHORTENING = 4 };
    uint64_t usual = recipe->sampling.detailed_warming, fitting = samples->fitting_warming_cycles;
    if (!samples->ran_out || !recipe->may_shorten_warming || fitting == 0 ||
        MOST_SHORTENING * fitting < usual) {
        return false;
    }
    recipe->sampling.detailed_warming = fitting;
    unsigned count = g_strv_length(recipe->stand_ins);
    recipe->stand_ins = g_renew(char *, recipe->stand_ins, count + 2);
    recipe->stand_ins[count] = g_strdup_printf(
        "sampling.detailed_warming is %s, not %s, as this target outruns the library's windows; "
        "for the whole of it, warm a library with --set sampling.window=%s",
        qf_format_count(fitting).text, qf_format_count(usual).text,
        qf_format_count(samples->enough_window_cycles).text);
    recipe->stand_ins[count + 1] = NULL;
    return true;
}

static bool take_samples(struct qf_samples *samples, const struct qf_study *study,
                         const struct qf_library *library, struct qf_recipe *recipe, unsigned jobs,
                         struct qf_error *error)
{
    if (qf_time(samples, study, library, recipe, jobs, error)) {
        return true;
    }
    if (!shorten_warming(recipe, samples)) {
        return false;
    }
    qf_samples_release(samples);
    return qf_study_set_recipe(study, recipe, error) &&
           qf_time(samples, study, library, recipe, jobs, error);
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
                qf_recipe_of_library(&recipe, &library, target, invocation->assignments, error) &&
                qf_study_take(&study, &recipe, folder, error) &&
                take_samples(&samples, &study, &library, &recipe, invocation->jobs, error) &&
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
