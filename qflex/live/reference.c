#include "qflex/live/reference.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/file.h"
#include "qflex/progress.h"
#include "qflex/study/memo.h"

/* Lets one run serve any sample of usual length, whichever comes first. */
enum { LEAST_TAIL_CYCLES = 1500 * 1000 };

struct qf_reference *qf_reference_new(const struct qf_study *study, const struct qf_recipe *recipe,
                                      uint64_t skew_cycles)
{
    struct qf_reference *reference = g_new0(struct qf_reference, 1);
    g_autofree char *folder =
        qf_study_path(study, skew_cycles ? QF_STUDY_REFERENCE : QF_STUDY_CLOSED_REFERENCE);
    qf_study_init(&reference->home, folder);
    qf_timeline_init(&reference->timeline, -1, qf_target_cores(&recipe->target));
    reference->order = (struct qf_live_order){.stage = "reference",
                                              .console = reference->home.warm_log,
                                              .recipe = recipe,
                                              .target = &recipe->target,
                                              .tail_cycles = skew_cycles ? LEAST_TAIL_CYCLES : 0,
                                              .skew_cycles = skew_cycles};
    return reference;
}

void qf_reference_plan(struct qf_reference *reference)
{
    const struct qf_recipe *recipe = reference->order.recipe;
    reference->order.threshold_rounds = qf_live_threshold(recipe);
    reference->order.rounds =
        qf_recipe_rounds(recipe, qf_recipe_cycles(recipe, recipe->sampling.population));
}

void qf_reference_free(struct qf_reference *reference)
{
    if (reference->timeline.file >= 0) {
        close(reference->timeline.file);
    }
    qf_timeline_release(&reference->timeline);
    qf_study_release(&reference->home);
    g_free(reference);
}

double qf_reference_uipc_of(const struct qf_reference *reference, unsigned first_core,
                            unsigned cores)
{
    double uipc = 0;
    for (unsigned core = first_core; core < first_core + cores; core++) {
        const struct qf_live_tally *tally = &reference->outcome.cores[core];
        uipc += (double)tally->counts.user_instructions / (double)tally->cycles;
    }
    return uipc;
}

double qf_reference_uipc(const struct qf_reference *reference)
{
    return qf_reference_uipc_of(reference, 0, reference->timeline.cores);
}

/* Only the build that wrote a run reads it, so its structs are kept as their bytes. */
struct kept_run {
    struct qf_id timeline_hash;
    uint64_t rounds[QF_MAX_CORES];
    struct qf_live_outcome outcome;
};

static struct qf_id hash_file(int file)
{
    struct {
        struct qf_id so_far;
        char data[1 << 16];
    } piece = {0};
    ssize_t size;
    for (off_t offset = 0; (size = pread(file, piece.data, sizeof piece.data, offset)) > 0;
         offset += size) {
        piece.so_far = qf_id_of(&piece, sizeof piece.so_far + (size_t)size);
    }
    return piece.so_far;
}

static bool recall(struct qf_reference *reference, const char *inputs, const char *path)
{
    json_auto_t *memo = qf_memo_get(&reference->home, "run", inputs);
    size_t size = 0;
    g_autofree struct kept_run *kept =
        json_is_string(memo) ? (void *)g_base64_decode(json_string_value(memo), &size) : NULL;
    int file = size == sizeof *kept ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0) {
        return false;
    }
    if (!qf_id_equal(hash_file(file), kept->timeline_hash)) {
        close(file);
        return false;
    }
    reference->outcome = kept->outcome;
    reference->timeline.file = file;
    memcpy(reference->timeline.rounds, kept->rounds, sizeof kept->rounds);
    return true;
}

static bool remember(const struct qf_reference *reference, const char *inputs,
                     struct qf_error *error)
{
    struct kept_run *kept = g_new0(struct kept_run, 1);
    kept->timeline_hash = hash_file(reference->timeline.file);
    kept->outcome = reference->outcome;
    memcpy(kept->rounds, reference->timeline.rounds, sizeof kept->rounds);
    g_autofree char *text = g_base64_encode((void *)kept, sizeof *kept);
    g_free(kept);
    json_auto_t *memo = json_string(text);
    return qf_memo_put(&reference->home, "run", inputs, memo, error);
}

static bool run(struct qf_reference *reference, const struct qf_source *source, const char *path,
                struct qf_error *error)
{
    reference->timeline.file = open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    reference->timeline.fault = reference->timeline.file < 0 ? errno : 0;
    return qf_timeline_check(&reference->timeline, path, error) &&
           qf_live_run(&reference->outcome, &reference->timeline, &reference->order, source,
                       error) &&
           qf_timeline_check(&reference->timeline, path, error);
}

bool qf_reference_get(struct qf_reference *reference, const struct qf_source *source,
                      struct qf_error *error)
{
    struct qf_id build;
    if (!qf_build_id(&build, error)) {
        return false;
    }
    g_autofree char *order = qf_live_inputs(&reference->order, source->checkpoint);
    g_autofree char *inputs = g_strconcat(build.text, order, NULL);
    g_autofree char *path = qf_study_path(&reference->home, "timeline");
    if (recall(reference, inputs, path)) {
        qf_say("reference: keeping the run in %s", reference->home.folder);
        return true;
    }
    return qf_folder_make(reference->home.folder, error) &&
           qf_study_remove_results(&reference->home, error) &&
           run(reference, source, path, error) && remember(reference, inputs, error);
}
