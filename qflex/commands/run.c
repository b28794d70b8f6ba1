/* `run`, and `prepare` and `warm`, which are its first stages. */
#include "qflex/experiment/run.h"
#include "qflex/command.h"
#include "qflex/describe.h"
#include "qflex/experiment/recognise.h"
#include "qflex/stages/list.h"
#include "qflex/stages/one-epoch.h"
#include "qflex/stages/stages.h"
#include "qflex/study/results.h"

static char *epoch_text;

static const GOptionEntry warm_options[] = {
    {"epoch", 0, 0, G_OPTION_ARG_FILENAME, &epoch_text,
     "Warm this epoch alone, counting from 0, and print the path of its library", "K"},
    G_OPTION_ENTRY_NULL,
};

/* For a person, the path alone: `inspect` says the rest. */
static bool show(const struct qf_invocation *invocation, const char *path, enum qf_stored_kind kind,
                 struct qf_error *error)
{
    if (!invocation->json) {
        puts(path);
        return true;
    }
    json_auto_t *description = qf_describe_path(path, kind, error);
    if (description) {
        qf_print_description(description, true);
    }
    return description != NULL;
}

static bool run_prepare(const struct qf_invocation *invocation, struct qf_error *error)
{
    struct qf_open_study open;
    bool done = qf_open_study(&open, invocation, error) &&
                show(invocation, open.study.checkpoint, QF_STORED_CHECKPOINT, error);
    qf_open_study_release(&open);
    return done;
}

static bool warm_one_epoch(const struct qf_invocation *invocation, struct qf_error *error)
{
    uint64_t epoch;
    if (!qf_parse_count(epoch_text, &epoch, error)) {
        return qf_context(error, "--epoch");
    }
    if (invocation->executor && strcmp(invocation->executor, "local") != 0) {
        qf_reject(error, "--epoch warms in this very process, so it takes no other executor");
        return qf_hint(error, "leave out --epoch or --executor");
    }
    struct qf_open_study open;
    bool done =
        qf_open_study_load(&open, invocation, error) && qf_warm_one_epoch(&open, epoch, error);
    g_autofree char *library = qf_study_epoch_path(&open.study, epoch, QF_EPOCH_LIBRARY);
    qf_open_study_release(&open);
    return done && show(invocation, library, QF_STORED_LIBRARY, error);
}

static bool run_warm(const struct qf_invocation *invocation, struct qf_error *error)
{
    if (epoch_text) {
        return warm_one_epoch(invocation, error);
    }
    struct qf_open_study open;
    struct qf_library library = {0};
    bool done = qf_open_study(&open, invocation, error) && qf_stages_warm(&library, &open, error) &&
                show(invocation, open.study.library, QF_STORED_LIBRARY, error);
    qf_library_release(&library);
    qf_open_study_release(&open);
    return done;
}

static bool run_all(const struct qf_invocation *invocation, struct qf_error *error)
{
    if (qf_is_experiment(invocation->operands[0])) {
        return qf_experiment_run(invocation, error);
    }
    struct qf_open_study open;
    struct qf_library library = {0};
    struct qf_samples samples = {0};
    bool done = qf_open_study(&open, invocation, error) &&
                qf_stages_sample(&samples, &library, &open, error) &&
                qf_results_publish(&open.study, &library, &open.recipe, &samples, invocation->json,
                                   true, error);
    qf_samples_release(&samples);
    qf_library_release(&library);
    qf_open_study_release(&open);
    return done;
}

#define STAGE(command, function, more_options, own_options, text)                                \
    {                                                                                            \
        .name = (command), .operands = "RECIPE", .summary = (text), .min_operands = 1,           \
        .max_operands = 1,                                                                       \
        .shared_options =                                                                        \
            QF_OPTION_OUTPUT | QF_OPTION_SET | QF_OPTION_JOBS | QF_OPTION_JSON | (more_options), \
        .options = (own_options), .run = (function)                                              \
    }

const struct qf_command qf_command_run =
    STAGE("run", run_all, QF_OPTION_EXECUTOR, NULL,
          "Carry out a study or an experiment, going on from what its folder holds");
const struct qf_command qf_command_prepare =
    STAGE("prepare", run_prepare, 0, NULL, "Boot the guest, and checkpoint it once it is ready");
const struct qf_command qf_command_warm =
    STAGE("warm", run_warm, QF_OPTION_EXECUTOR, warm_options,
          "Warm from the checkpoint, and write a library of flex points");
