#include "qflex/command.h"

static bool run(const struct qf_invocation *invocation, struct qf_error *error)
{
    (void)invocation;
    return qf_reject(error, "unknown command 'report'");
}

const struct qf_command qf_command_report = {.name = "report", .operands = "", .run = run};
