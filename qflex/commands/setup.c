/* qflex setup: fetches now what a study would fetch when it starts, so that it needs no network. */
#include <stdio.h>

#include "qflex/command.h"
#include "qflex/guest/image.h"
#include "qflex/host/qemu-find.h"
#include "qflex/study/recipe.h"

static bool provide_guest(const char *path, char **assignments, struct qf_error *error)
{
    struct qf_recipe recipe;
    struct qf_image image = {0};
    bool done = qf_recipe_load(&recipe, path, assignments, error) &&
                qf_image_get(&image, &recipe.workload, error);
    if (done) {
        printf("guest %s, %s\n", image.digest, recipe.workload_name);
    }
    qf_image_release(&image);
    qf_recipe_release(&recipe);
    return done;
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    if (invocation->assignments[0] && invocation->operand_count == 0) {
        qf_reject(error, "--set changes a recipe, and none is given");
        return qf_hint(error, "name a recipe, or leave out --set");
    }
    struct qf_qemu qemu;
    if (!qf_qemu_find(&qemu, error)) {
        return false;
    }
    printf("QEMU %s, %s\n", qemu.version, qemu.program);
    qf_qemu_release(&qemu);
    for (char **recipe = invocation->operands; *recipe; recipe++) {
        if (!provide_guest(*recipe, invocation->assignments, error)) {
            return false;
        }
    }
    return true;
}

const struct qf_command qf_command_setup = {
    .name = "setup",
    .operands = "[RECIPE...]",
    .summary = "Fetch QEMU, and the guests of recipes, into the cache",
    .max_operands = UINT_MAX,
    .shared_options = QF_OPTION_SET,
    .run = run,
};
