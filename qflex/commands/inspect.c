#include "qflex/command.h"
#include "qflex/describe.h"

static bool inspect(const struct qf_invocation *invocation, struct qf_error *error)
{
    const char *path = invocation->operands[0];
    enum qf_stored_kind kind;
    if (!qf_stored_kind_of(path, &kind, error)) {
        return false;
    }
    json_auto_t *description = qf_describe_path(path, kind, error);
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
