/* `work`: one task of a study's stage, as an executor starts it. Doing it twice does no harm. */
#include "qflex/command.h"
#include "qflex/consolidate/tasks.h"
#include "qflex/stages/epoch.h"
#include "qflex/stages/forward.h"
#include "qflex/stages/list.h"
#include "qflex/stages/order.h"
#include "qflex/stages/overlap.h"
#include "qflex/stages/part.h"
#include "qflex/study/time.h"

static char *plan, *part_text, *library_folder;

static const GOptionEntry options[] = {
    {"plan", 0, 0, G_OPTION_ARG_FILENAME, &plan, "The id of the study's order", "ID"},
    {"part", 0, 0, G_OPTION_ARG_FILENAME, &part_text, "Which of the stage's tasks this is", "K/N"},
    {"library", 0, 0, G_OPTION_ARG_FILENAME, &library_folder, "The library to time", "DIR"},
    G_OPTION_ENTRY_NULL,
};

struct task {
    struct qf_part part;
    struct qf_study study;
    struct qf_order order;
    struct qf_recipe recipe;
    struct qf_layout layout;
    struct qf_qemu qemu;
    struct qf_library library;
};

static bool lay_out(struct task *task, struct qf_error *error)
{
    return qf_layout_init(&task->layout, &task->study, &task->recipe, task->order.checkpoint,
                          task->order.extent, error) &&
           qf_order_check_library(&task->order, task->layout.job.points.library, task->study.folder,
                                  error);
}

static bool forward(struct task *task, struct qf_error *error)
{
    return lay_out(task, error) && qf_qemu_look(&task->qemu, error) &&
           qf_forward(&task->layout, task->layout.epochs - 1, &task->qemu, error);
}

static bool warm(struct task *task, struct qf_error *error)
{
    bool done = lay_out(task, error) && qf_qemu_look(&task->qemu, error);
    task->layout.job.has_spare_core = task->order.has_spare_core;
    for (uint64_t epoch = task->part.first; done && epoch < task->layout.epochs;
         epoch += task->part.step) {
        done = qf_epoch_warm(&task->layout, epoch, &task->qemu, task->order.must_be_warm, error);
    }
    return done;
}

static bool list(struct task *task, struct qf_error *error)
{
    return lay_out(task, error) && qf_list_write(&task->library, &task->layout, false, error);
}

static bool time_points(struct task *task, struct qf_error *error)
{
    const char *folder = library_folder ? library_folder : task->study.library;
    struct qf_unit_store store;
    return qf_library_read(&task->library, folder, error) &&
           qf_order_check_library(&task->order, task->library.id, folder, error) &&
           qf_unit_store_init(&store, &task->study, &task->library, &task->recipe, error) &&
           qf_time_task(&store, task->order.turns, task->part.first, task->part.step, error);
}

static bool count_requests(struct task *task, struct qf_error *error)
{
    return lay_out(task, error) &&
           (task->part.first > 0 || !qf_workload_has_requests(&task->recipe.workload) ||
            (qf_qemu_look(&task->qemu, error) &&
             qf_overlap_count_requests(&task->layout, &task->qemu, error)));
}

static bool follow(struct task *task, struct qf_error *error)
{
    return count_requests(task, error) && qf_overlap_time(&task->layout, task->part, error);
}

typedef bool stage_work(struct task *task, struct qf_error *error);

static stage_work *stage_named(const char *name)
{
    static const struct {
        const char *name;
        stage_work *work;
    } stages[] = {
        {"forward", forward},         {"warm", warm},    {"list", list}, {"time", time_points},
        {"requests", count_requests}, {"follow", follow}};
    for (size_t i = 0; i < G_N_ELEMENTS(stages); i++) {
        if (strcmp(name, stages[i].name) == 0) {
            return stages[i].work;
        }
    }
    return NULL;
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    stage_work *work = stage_named(invocation->operands[0]);
    bool is_mix =
        strcmp(invocation->operands[0], QF_STAGE_CONSOLIDATE) == 0; /* it has its own plan */
    if ((!work && !is_mix) || !plan || !part_text) {
        qf_reject(error, "work takes a stage such as warm or time, a folder, --plan and --part");
        return qf_hint(error, "'qflex run' starts it; to warm one epoch, see 'qflex warm --help'");
    }
    struct task task = {0};
    qf_study_init(&task.study, invocation->operands[1]);
    bool done = qf_part_parse(&task.part, part_text, error) &&
                (is_mix ? qf_mix_work(&task.study, plan, task.part, error)
                        : qf_order_read(&task.order, &task.recipe, plan, &task.study, error) &&
                              work(&task, error));
    qf_library_release(&task.library);
    qf_qemu_release(&task.qemu);
    qf_layout_release(&task.layout);
    qf_recipe_release(&task.recipe);
    qf_study_release(&task.study);
    return done;
}

const struct qf_command qf_command_work = {
    .name = "work",
    .operands = "STAGE DIR",
    .min_operands = 2,
    .max_operands = 2,
    .options = options,
    .run = run,
};
