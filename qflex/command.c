#include "qflex/command.h"

#include <string.h>

const struct qf_command *const qf_commands[] = {
    &qf_command_run,
    &qf_command_prepare,
    &qf_command_tune,
    &qf_command_warm,
    &qf_command_calibrate,
    &qf_command_time,
    &qf_command_consolidate,
    &qf_command_sweep,
    &qf_command_compare,
    &qf_command_report,
    &qf_command_merge,
    &qf_command_reference,
    &qf_command_restore,
    &qf_command_shell,
    &qf_command_export,
    &qf_command_stats,
    &qf_command_inspect,
    &qf_command_verify,
    &qf_command_keys,
    &qf_command_setup,
    &qf_command_doctor,
    &qf_command_work,
    &qf_command_man,
    &qf_command_complete,
    NULL,
};

const struct qf_command *qf_command_named(const char *name)
{
    const struct qf_command *const *command = qf_commands;
    while (*command && strcmp((*command)->name, name) != 0) {
        command++;
    }
    return *command;
}

char *qf_command_operand(const struct qf_command *command, unsigned index)
{
    const char *word = command->operands;
    for (; index > 0 && strchr(word, ' '); index--) {
        word = strchr(word, ' ') + 1;
    }
    word += strspn(word, "[");
    return g_strndup(word, strcspn(word, " .]"));
}
