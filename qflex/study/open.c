#include "qflex/study/open.h"

#include "qflex/progress.h"
#include "qflex/study/prepare.h"

bool qf_executor_of(struct qf_executor *executor, const struct qf_invocation *invocation,
                    const struct qf_recipe *recipe, struct qf_error *error)
{
    return qf_executor_init(executor, invocation->executor,
                            invocation->jobs_given ? invocation->jobs : 0, &recipe->slurm, error);
}

static bool load_recipe(struct qf_open_study *open, const struct qf_invocation *invocation,
                        struct qf_error *error)
{
    const char *path = invocation->operands[0];
    bool older = qf_study_is_older(&open->study);
    if (!older && !qf_study_predates_engines(&open->study)) {
        return qf_recipe_load(&open->recipe, path, invocation->assignments, error);
    }
    qf_say("%s was begun by an earlier release, so it keeps the defaults %s", open->study.folder,
           older ? QF_OLDER_DEFAULTS : QF_STEPPED_DEFAULTS);
    return older ? qf_recipe_load_older(&open->recipe, path, invocation->assignments, error)
                 : qf_recipe_load_stepped(&open->recipe, path, invocation->assignments, error);
}

bool qf_open_study_load(struct qf_open_study *open, const struct qf_invocation *invocation,
                        struct qf_error *error)
{
    *open = (struct qf_open_study){.source = {.study = &open->study, .qemu = &open->qemu}};
    qf_study_init(&open->study, invocation->output);
    return load_recipe(open, invocation, error) &&
           qf_executor_of(&open->executor, invocation, &open->recipe, error) &&
           qf_qemu_find(&open->qemu, error) &&
           qf_image_get(&open->image, &open->recipe.workload, error);
}

bool qf_study_clear_remains(const struct qf_study *study, struct qf_error *error)
{
    return qf_executor_end_orphans(study->folder, error) && qf_study_remove_partials(study, error);
}

bool qf_open_study_take(struct qf_open_study *open, struct qf_error *error)
{
    return qf_study_take(&open->study, &open->recipe, NULL, error) &&
           qf_study_clear_remains(&open->study, error);
}

bool qf_open_study_prepare(struct qf_open_study *open, struct qf_error *error)
{
    return qf_prepare(&open->study, &open->recipe, &open->qemu, &open->image,
                      &open->source.checkpoint, error);
}

bool qf_open_study(struct qf_open_study *open, const struct qf_invocation *invocation,
                   struct qf_error *error)
{
    return qf_open_study_load(open, invocation, error) && qf_open_study_take(open, error) &&
           qf_open_study_prepare(open, error);
}

void qf_open_study_release(struct qf_open_study *open)
{
    qf_image_release(&open->image);
    qf_qemu_release(&open->qemu);
    qf_study_release(&open->study);
    qf_recipe_release(&open->recipe);
}
