/* What `qflex consolidate` wrote looks like a study, but has no library and no recipe that runs. */
#ifndef QF_QFLEX_CLI_MIX_OPERANDS_H
#define QF_QFLEX_CLI_MIX_OPERANDS_H

#include "base/error.h"

/*
 * Refuses a consolidation's folder or recipe.yaml, finished or not, where an operand of this `kind`
 * in --help wants a library, a point or a recipe. All else is left to the command.
 */
bool qf_operand_check_not_mix(const char *kind, const char *path, struct qf_error *error);

#endif
