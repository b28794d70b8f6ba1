/* qflex shell: a fresh guest of a workload, for trying things. It writes no study. */
#include <string.h>

#include "qflex/command.h"
#include "qflex/progress.h"
#include "qflex/restore/session.h"
#include "qflex/study/recipe.h"

#define EMPTY_RECIPE "/dev/null"

static char *command;
static gboolean no_setup;

static const GOptionEntry options[] = {
    {"command", 'c', 0, G_OPTION_ARG_FILENAME, &command,
     "Run this shell command on standard input, and exit with its status", "COMMAND"},
    {"no-setup", 0, 0, G_OPTION_ARG_NONE, &no_setup, "Do not run the workload's setup first", NULL},
    G_OPTION_ENTRY_NULL,
};

/* The workload that the operand names, for the caller to free; NULL if it is a recipe. */
static char *workload_of(const char *operand)
{
    g_autofree char *name = g_path_get_basename(operand);
    if (strcmp(name, "workload.yaml") == 0) {
        g_autofree char *whole = g_canonicalize_filename(operand, NULL);
        return g_path_get_dirname(whole);
    }
    bool is_recipe = g_file_test(operand, G_FILE_TEST_EXISTS)
                         ? !g_file_test(operand, G_FILE_TEST_IS_DIR)
                         : g_str_has_suffix(name, ".yaml") || g_str_has_suffix(name, ".yml");
    return is_recipe ? NULL : g_strdup(operand);
}

static bool load_with(struct qf_recipe *recipe, const struct qf_invocation *invocation,
                      const char *assignment, struct qf_error *error)
{
    g_autofree char *workload = workload_of(invocation->operands[0]);
    g_autofree char *choice = workload ? g_strconcat("workload=", workload, NULL) : NULL;
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, choice, NULL);
    g_strv_builder_addv(builder, (const char **)invocation->assignments);
    g_strv_builder_add_many(builder, assignment, NULL);
    g_auto(GStrv) assignments = g_strv_builder_end(builder);
    if (qf_recipe_load(recipe, workload ? EMPTY_RECIPE : invocation->operands[0], assignments,
                       error)) {
        return true;
    }
    static const char blame[] = "--set: workload: "; /* which the user never typed */
    if (workload && g_str_has_prefix(error->message, blame)) {
        memmove(error->message, error->message + strlen(blame),
                strlen(error->message) - strlen(blame) + 1);
    }
    return false;
}

/* A shell is where `run` gets written, so it may be missing. */
static bool load(struct qf_recipe *recipe, const struct qf_invocation *invocation,
                 struct qf_error *error)
{
    if (load_with(recipe, invocation, NULL, error)) {
        return true;
    }
    if (!strstr(error->message, "workload.run")) {
        return false;
    }
    qf_recipe_release(recipe);
    if (!load_with(recipe, invocation, "workload.run=echo there is no run script; exit 1", error)) {
        return false;
    }
    qf_say("shell: the workload has no usable `run` yet, which a study needs");
    return true;
}

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    struct qf_recipe recipe = {0};
    struct qf_qemu qemu = {0};
    struct qf_image image = {0};
    bool done = qf_session_check_streams(error) && load(&recipe, invocation, error) &&
                qf_qemu_find(&qemu, error) &&
                qf_image_get_for(&image, &recipe.workload, QF_GUEST_IDLE, error);
    if (done) {
        struct qf_schedule schedule = qf_recipe_boot_schedule(&recipe);
        struct qf_shell_request request = {.runs_setup = !no_setup, .command = command};
        done = qf_session_boot(&qemu, &schedule, &image, &request, error);
    }
    qf_image_release(&image);
    qf_qemu_release(&qemu);
    qf_recipe_release(&recipe);
    return done;
}

const struct qf_command qf_command_shell = {
    .name = "shell",
    .operands = "WORKLOAD",
    .summary = "Open a shell in a fresh guest of a workload, or of a recipe's",
    .min_operands = 1,
    .max_operands = 1,
    .shared_options = QF_OPTION_SET,
    .options = options,
    .run = run,
};
