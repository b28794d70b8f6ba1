/* `run`, and `prepare` and `warm`, which are its first stages. */
#include <inttypes.h>

#include "qflex/command.h"
#include "qflex/describe.h"
#include "qflex/progress.h"
#include "qflex/study/prepare.h"
#include "qflex/study/results.h"
#include "qflex/study/warm.h"

/* An automatic window grows until no core runs out, up to this many times the cycles timed. */
enum { LONGEST_WINDOW_FACTOR = 256 };

struct run {
    const struct qf_invocation *invocation;
    struct qf_recipe recipe;
    struct qf_study study;
    struct qf_qemu qemu;
    struct qf_image image;
    struct qf_id checkpoint;
    struct qf_library_size size;
    struct qf_library library;
    struct qf_samples samples;
};

typedef bool rest_of_run(struct run *run, struct qf_error *error);

static bool prepare_then(rest_of_run *rest, const struct qf_invocation *invocation,
                         struct qf_error *error)
{
    struct run run = {.invocation = invocation};
    qf_study_init(&run.study, invocation->output);
    /* The folder is touched only once all the input is known to be good. */
    bool done =
        qf_recipe_load(&run.recipe, invocation->operands[0], invocation->assignments, error) &&
        qf_qemu_find(&run.qemu, error) && qf_image_get(&run.image, &run.recipe.workload, error) &&
        qf_study_take(&run.study, &run.recipe, NULL, error) &&
        qf_prepare(&run.study, &run.recipe, &run.qemu, &run.image, &run.checkpoint, error);
    if (done) {
        run.size = qf_warm_first_size(&run.study, &run.recipe, run.checkpoint);
        done = rest(&run, error);
    }
    qf_samples_release(&run.samples);
    qf_library_release(&run.library);
    qf_image_release(&run.image);
    qf_qemu_release(&run.qemu);
    qf_study_release(&run.study);
    qf_recipe_release(&run.recipe);
    return done;
}

/* For a person, the path alone: `inspect` says the rest. */
static bool show(const struct run *run, const char *path, enum qf_stored_kind kind,
                 struct qf_error *error)
{
    if (!run->invocation->json) {
        puts(path);
        return true;
    }
    json_auto_t *description = qf_describe_path(path, kind, error);
    if (description) {
        qf_print_description(description, true);
    }
    return description != NULL;
}

static bool show_checkpoint(struct run *run, struct qf_error *error)
{
    return show(run, run->study.checkpoint, QF_STORED_CHECKPOINT, error);
}

static bool warm_library(struct run *run, struct qf_error *error)
{
    qf_library_release(&run->library);
    return qf_warm(&run->library, &run->study, &run->recipe, &run->qemu, run->checkpoint, run->size,
                   error);
}

static bool warm_and_show(struct run *run, struct qf_error *error)
{
    return warm_library(run, error) && show(run, run->study.library, QF_STORED_LIBRARY, error);
}

static bool lengthen_window(struct run *run, const struct qf_error *shortfall)
{
    const struct qf_sampling *sampling = &run->recipe.sampling;
    uint64_t longest = LONGEST_WINDOW_FACTOR * (sampling->detailed_warming + sampling->unit);
    if (!run->samples.ran_out || sampling->window.kind != QF_SPAN_AUTO ||
        run->size.window_cycles >= longest) {
        return false;
    }
    run->size.window_cycles = MIN(run->samples.enough_window_cycles, longest);
    qf_say("time: %s; warming again with windows of %" PRIu64 " cycles", shortfall->message,
           run->size.window_cycles);
    return true;
}

/* The CV is itself an estimate, so a tenth more than it asks for spares most further passes. */
static bool enlarge_sample(struct run *run, const struct qf_estimate *uipc)
{
    uint64_t most = MIN(run->recipe.sampling.max_size, qf_recipe_most_points(&run->recipe));
    if (uipc->sufficient || run->size.points >= most) {
        return false;
    }
    uint64_t required = MIN(uipc->required_n, most);
    run->size.points = MIN(required + required / 10 + 1, most);
    qf_say("time: a CV of %.3f needs %" PRIu64 " points, not %" PRIu64
           "; warming again for %" PRIu64,
           uipc->cv, uipc->required_n, uipc->n, run->size.points);
    return true;
}

static bool sample(struct run *run, struct qf_error *error)
{
    for (bool again = true; again;) {
        struct qf_estimate uipc;
        qf_samples_release(&run->samples);
        if (!warm_library(run, error)) {
            return false;
        }
        if (qf_time(&run->samples, &run->study, &run->library, &run->recipe, run->invocation->jobs,
                    error) &&
            qf_results_uipc(&uipc, &run->samples, &run->recipe, error)) {
            again = enlarge_sample(run, &uipc);
        } else if (!lengthen_window(run, error)) {
            return false;
        }
    }
    return qf_results_publish(&run->study, &run->library, &run->recipe, &run->samples,
                              run->invocation->json, true, error);
}

static bool run_prepare(const struct qf_invocation *invocation, struct qf_error *error)
{
    return prepare_then(show_checkpoint, invocation, error);
}

static bool run_warm(const struct qf_invocation *invocation, struct qf_error *error)
{
    return prepare_then(warm_and_show, invocation, error);
}

static bool run_all(const struct qf_invocation *invocation, struct qf_error *error)
{
    return prepare_then(sample, invocation, error);
}

#define STAGE(command, function, text)                                                        \
    {                                                                                         \
        .name = (command), .operands = "RECIPE", .summary = (text), .min_operands = 1,        \
        .max_operands = 1,                                                                    \
        .shared_options = QF_OPTION_OUTPUT | QF_OPTION_SET | QF_OPTION_JOBS | QF_OPTION_JSON, \
        .run = (function)                                                                     \
    }

const struct qf_command qf_command_run =
    STAGE("run", run_all, "Carry out a whole study, going on from what its folder holds");
const struct qf_command qf_command_prepare =
    STAGE("prepare", run_prepare, "Boot the guest, and checkpoint it once it is ready");
const struct qf_command qf_command_warm =
    STAGE("warm", run_warm, "Warm from the checkpoint, and write a library of flex points");
