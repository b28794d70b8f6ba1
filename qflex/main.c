/* Finds the command, runs it, and prints its error. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/spelling.h"
#include "base/text.h"
#include "qflex/cli/mix-operands.h"
#include "qflex/cli/options.h"
#include "qflex/cli/recipes.h"
#include "qflex/experiment/recognise.h"
#include "qflex/progress.h"
#include "qflex/version.h"

static void print_usage(FILE *stream)
{
    int name_width = 0, operands_width = 0;
    for (const struct qf_command *const *command = qf_commands; *command; command++) {
        if ((*command)->summary) {
            name_width = MAX(name_width, (int)strlen((*command)->name));
            operands_width = MAX(operands_width, (int)strlen((*command)->operands));
        }
    }
    fputs("Usage: qflex COMMAND [OPTION...]\n\n"
          "Sampled simulation of server workloads.\n\nCommands:\n",
          stream);
    for (const struct qf_command *const *command = qf_commands; *command; command++) {
        if ((*command)->summary) {
            fprintf(stream, "  %-*s %-*s  %s\n", name_width, (*command)->name, operands_width,
                    (*command)->operands, (*command)->summary);
        }
    }
    fputs("\n'qflex COMMAND --help' lists a command's options. A RECIPE is a file or a bundled "
          "name:\n'qflex run quickstart -o study' samples Redis.\n",
          stream);
}

static bool reject_command(const char *name, struct qf_error *error)
{
    struct qf_spelling nearest = {.word = name};
    for (const struct qf_command *const *command = qf_commands; *command; command++) {
        if ((*command)->summary) {
            qf_spelling_offer(&nearest, (*command)->name);
        }
    }
    qf_reject(error, "unknown command '%s'", qf_text_excerpt(name).text);
    return nearest.best[0] ? qf_hint(error, "did you mean '%s'? See 'qflex --help'", nearest.best)
                           : qf_hint(error, "see 'qflex --help'");
}

/* `argv` starts with the command's name. */
static bool run_command(char **argv, struct qf_error *error)
{
    static struct qf_invocation invocation;
    const struct qf_command *command = qf_command_named(argv[0]);
    if (!command) {
        return reject_command(argv[0], error);
    }
    if (!qf_options_parse(command, argv, &invocation, error)) {
        return false;
    }
    for (unsigned i = 0; i < invocation.operand_count; i++) {
        g_autofree char *kind = qf_command_operand(command, i);
        if (!qf_operand_check_not_mix(kind, invocation.operands[i], error)) {
            return false;
        }
        if (strcmp(kind, "RECIPE") == 0 &&
            !(qf_recipe_operand_resolve(&invocation.operands[i], error) &&
              qf_experiment_check_command(command->name, invocation.operands[i], error))) {
            return false;
        }
    }
    return command->run(&invocation, error);
}

static bool dispatch(char **argv, struct qf_error *error)
{
    const char *name = argv[1];
    if (strcmp(name, "help") == 0 && argv[2] && qf_command_named(argv[2])) {
        return run_command((char *[]){argv[2], "--help", NULL}, error);
    }
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_usage(stdout);
        return true;
    }
    if (strcmp(name, "--version") == 0) {
        puts("qflex " QF_VERSION);
        return true;
    }
    return run_command(argv + 1, error);
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_usage(stderr);
        return QF_BAD_INPUT;
    }
    signal(SIGXFSZ, SIG_IGN); /* so that a file size limit is a write error like any other */
    struct qf_error error = {0};
    bool succeeded = dispatch(argv, &error);
    if ((fflush(stdout) != 0 || ferror(stdout)) && (succeeded || error.status == QF_UNMET)) {
        succeeded = qf_fail(&error, "cannot write to standard output: %s", strerror(errno));
    }
    if (succeeded) {
        return QF_OK;
    }
    qf_progress_clear();
    fprintf(stderr, "qflex: %s%s\n", error.status == QF_UNMET ? "" : "error: ", error.message);
    if (error.hint[0]) {
        fprintf(stderr, "hint: %s\n", error.hint);
    }
    return (int)error.status;
}
