#include "qflex/command.h"

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    (void)invocation;
    return qf_reject(error, "unknown command 'compare'");
}

const struct qf_command qf_command_compare = {.name = "compare", .operands = "", .run = run};
