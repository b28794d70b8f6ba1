#include "qflex/stages/one-epoch.h"

#include <inttypes.h>

#include "base/file.h"
#include "qflex/progress.h"
#include "qflex/stages/arrange.h"
#include "qflex/stages/epoch.h"
#include "qflex/stages/extent.h"
#include "qflex/stages/forward.h"
#include "qflex/stages/list.h"
#include "qflex/stages/settle.h"
#include "qflex/study/memo.h"

static bool check_range(const struct qf_sampling *sampling, uint64_t epoch, struct qf_error *error)
{
    if (sampling->epochs != QF_AUTO_COUNT && epoch >= sampling->epochs) {
        qf_reject(error,
                  "there is no epoch %" PRIu64 ": sampling.epochs is %" PRIu64
                  ", so --epoch takes 0 to %" PRIu64,
                  epoch, sampling->epochs, sampling->epochs - 1);
        return qf_hint(error, "count epochs from 0, or raise sampling.epochs");
    }
    return true;
}

/* All that the folder is set up from. The pilot and the calibration depend on the build. */
static struct qf_id work_of(const struct qf_open_study *open, struct qf_id build)
{
    g_autofree char *recipe = qf_recipe_text(&open->recipe);
    g_autofree char *inputs =
        g_strconcat(build.text, open->image.digest, open->qemu.version, recipe, NULL);
    return qf_id_of(inputs, strlen(inputs));
}

static bool settle(struct qf_open_study *open, uint64_t epoch, struct qf_error *error)
{
    const struct qf_sampling *sampling = &open->recipe.sampling;
    bool chooses = sampling->epochs == QF_AUTO_COUNT;
    struct qf_settlement settlement;
    if (!qf_settle(&settlement, open, error)) {
        return false;
    }
    if (chooses) {
        qf_warn("sampling.epochs is auto, which another folder may settle otherwise; to merge with "
                "this one, give every command --set sampling.epochs=%" PRIu64,
                sampling->epochs);
    }
    return check_range(sampling, epoch, error);
}

/* A member that joins others finds every decision made, and leaves the files as they are. */
static bool set_up(struct qf_layout *layout, struct qf_open_study *open, struct qf_crew *crew,
                   uint64_t epoch, struct qf_error *error)
{
    struct qf_study *study = &open->study;
    return qf_study_take_in_crew(study, &open->recipe, crew, error) &&
           (crew->joined || qf_study_clear_remains(study, error)) &&
           qf_open_study_prepare(open, error) && settle(open, epoch, error) &&
           qf_layout_init(layout, study, &open->recipe, open->source.checkpoint,
                          qf_extent_current(study, &open->recipe, open->source.checkpoint),
                          error) &&
           (crew->joined || (qf_extent_remember(layout, error) && qf_arrange(layout, error))) &&
           qf_crew_admit(crew, study->lock, study->folder, error);
}

static bool list_finished(const struct qf_layout *layout, struct qf_error *error)
{
    g_autofree char *path = qf_study_path(layout->study, ".list.lock");
    struct qf_library library = {0};
    int lock;
    bool done = qf_lock(&lock, path, layout->study->library, error) &&
                qf_list_write(&library, layout, true, error);
    qf_unlock(&lock);
    qf_library_release(&library);
    return done;
}

static bool warm(const struct qf_layout *layout, uint64_t epoch, const struct qf_qemu *qemu,
                 struct qf_error *error)
{
    g_autofree char *folder = qf_study_epoch_path(layout->study, epoch, "");
    g_autofree char *path = qf_study_epoch_path(layout->study, epoch, ".lock");
    int lock = -1;
    bool done = qf_folder_make(folder, error) && qf_lock(&lock, path, folder, error) &&
                qf_forward(layout, epoch, qemu, error) &&
                qf_epoch_warm(layout, epoch, qemu, false, error) && list_finished(layout, error) &&
                qf_list_epoch_apart(layout, epoch, error);
    qf_unlock(&lock);
    return done;
}

static void warn_if_cold(const struct qf_layout *layout, uint64_t epoch)
{
    if (layout->epochs > 1 && qf_epoch_warmth(layout, epoch) == QF_WARMTH_RISING) {
        qf_warn("the L2 of epoch %" PRIu64 " was still filling at the threshold; warm every epoch "
                "again with --set sampling.threshold=%s",
                epoch, qf_format_seconds(qf_settle_next_threshold(layout->recipe).seconds).text);
    }
}

bool qf_warm_one_epoch(struct qf_open_study *open, uint64_t epoch, struct qf_error *error)
{
    struct qf_id build;
    if (!check_range(&open->recipe.sampling, epoch, error) || !qf_build_id(&build, error)) {
        return false;
    }
    struct qf_layout layout = {0};
    struct qf_crew crew;
    qf_crew_init(&crew, work_of(open, build));
    bool done =
        set_up(&layout, open, &crew, epoch, error) && warm(&layout, epoch, &open->qemu, error);
    if (done) {
        warn_if_cold(&layout, epoch);
    }
    qf_layout_release(&layout);
    qf_crew_release(&crew);
    qf_unlock(&open->study.lock);
    return done;
}
