/* The recipes that come with qflex, which a user can name without knowing where they lie. */
#ifndef QF_QFLEX_CLI_RECIPES_H
#define QF_QFLEX_CLI_RECIPES_H

#include "base/error.h"

/* Of the bundled ones: sorted, and ending in NULL. The caller frees them. */
char **qf_recipe_names(void);
char **qf_workload_names(void);
char **qf_target_names(void);

/*
 * Leaves `*operand` as it is if it names a file. Otherwise it must be a bundled NAME, or
 * recipes/NAME.yaml where there is no folder `recipes`, and is freed and replaced with that
 * recipe's path.
 */
bool qf_recipe_operand_resolve(char **operand, struct qf_error *error);

#endif
