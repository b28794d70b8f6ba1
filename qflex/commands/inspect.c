#include "qflex/command.h"
#include "qflex/describe.h"
#include "qflex/study/folder.h"

static json_t *describe(const char *path, struct qf_error *error)
{
    enum qf_stored_kind kind;
    return qf_stored_kind_of(path, &kind, error) ? qf_describe_path(path, kind, error) : NULL;
}

static json_t *describe_when_free(const char *path, struct qf_error *error)
{
    g_autofree char *library = qf_library_await(path);
    int hold = qf_library_hold(library);
    json_t *description = describe(path, error);
    qf_unlock(&hold);
    return description;
}

/* A description comes from one file, so only a failure can be due to a command that is at work. */
static bool inspect(const struct qf_invocation *invocation, struct qf_error *error)
{
    const char *path = invocation->operands[0];
    struct qf_error ignored;
    json_auto_t *description = describe(path, &ignored);
    description = description ? description : describe_when_free(path, error);
    if (description) {
        qf_print_description(description, invocation->json);
    }
    return description != NULL;
}

const struct qf_command qf_command_inspect = {
    .name = "inspect",
    .operands = "PATH",
    .summary = "Describe a point, a checkpoint or a library",
    .min_operands = 1,
    .max_operands = 1,
    .shared_options = QF_OPTION_JSON,
    .run = inspect,
};
