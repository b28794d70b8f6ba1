/* A command's options, as one table from which parsing, --help, the man page and completion follow.
 */
#ifndef QF_QFLEX_CLI_OPTIONS_H
#define QF_QFLEX_CLI_OPTIONS_H

#include "qflex/command.h"

/* The command's own options, then its shared ones, then one with no name. The caller frees it. */
GOptionEntry *qf_options_of(const struct qf_command *command);

/* The option that a word such as "-o", "--set" or "--set=a=b" names, or NULL. */
const GOptionEntry *qf_option_named(const GOptionEntry *options, const char *word);

/*
 * `argv` starts with the command's name. With --help, this prints it and exits. Call it once: the
 * invocation's strings live until the program ends.
 */
bool qf_options_parse(const struct qf_command *command, char **argv,
                      struct qf_invocation *invocation, struct qf_error *error);

#endif
