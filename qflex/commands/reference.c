#include "qflex/command.h"

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    (void)invocation;
    return qf_fail(error, "not built");
}

const struct qf_command qf_command_reference = {.name = "reference", .operands = "", .run = run};
