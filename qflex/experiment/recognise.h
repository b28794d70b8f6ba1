/* Tells an experiment's recipe from a study's. */
#ifndef QF_QFLEX_EXPERIMENT_RECOGNISE_H
#define QF_QFLEX_EXPERIMENT_RECOGNISE_H

#include "base/error.h"

/* Whether the file has `mixes` or `vms`. A pipe has not, since to look would empty it. */
bool qf_is_experiment(const char *path);

/*
 * The same for an operand that may also be a folder. If it names a bundled experiment, it is freed
 * and replaced with that one's path.
 */
bool qf_operand_is_experiment(char **operand);

/* Refuses an experiment's recipe to a command that takes only a study's. */
bool qf_experiment_check_command(const char *command, const char *path, struct qf_error *error);

#endif
