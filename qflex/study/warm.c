#include "qflex/study/warm.h"

#include "qflex/stages/arrange.h"
#include "qflex/stages/epoch.h"
#include "qflex/stages/extent.h"
#include "qflex/stages/forward.h"
#include "qflex/stages/list.h"

static struct qf_extent extent_of(struct qf_library_size size)
{
    return (struct qf_extent){size.points, size.points, size.window_cycles};
}

bool qf_warm_job(struct qf_job *job, const struct qf_recipe *recipe, struct qf_id checkpoint,
                 struct qf_library_size size, const char *folder, struct qf_error *error)
{
    return qf_layout_job(job, recipe, checkpoint, extent_of(size), folder, error);
}

struct qf_library_size qf_warm_first_size(const struct qf_study *study,
                                          const struct qf_recipe *recipe, struct qf_id checkpoint)
{
    struct qf_extent extent = qf_extent_current(study, recipe, checkpoint);
    return (struct qf_library_size){extent.base_points, extent.window_cycles};
}

bool qf_warm_here(struct qf_library *library, const struct qf_layout *layout,
                  const struct qf_qemu *qemu, struct qf_error *error)
{
    *library = (struct qf_library){0};
    bool done = qf_forward(layout, layout->epochs - 1, qemu, error);
    for (uint64_t epoch = 0; done && epoch < layout->epochs; epoch++) {
        done = qf_epoch_warm(layout, epoch, qemu, false, error);
    }
    return done && qf_list_write(library, layout, false, error);
}

bool qf_warm(struct qf_library *library, const struct qf_study *study,
             const struct qf_recipe *recipe, const struct qf_qemu *qemu, struct qf_id checkpoint,
             struct qf_library_size size, struct qf_error *error)
{
    *library = (struct qf_library){0};
    struct qf_extent extent = extent_of(size), had = qf_extent_current(study, recipe, checkpoint);
    extent.points = had.base_points == extent.base_points ? had.points : extent.points;
    struct qf_layout layout;
    bool done = qf_layout_init(&layout, study, recipe, checkpoint, extent, error) &&
                qf_study_remove_partials(study, error) && qf_extent_remember(&layout, error) &&
                qf_arrange(&layout, error) && qf_warm_here(library, &layout, qemu, error);
    qf_layout_release(&layout);
    return done;
}
