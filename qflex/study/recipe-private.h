/* What the files that make up a recipe share. */
#ifndef QF_QFLEX_STUDY_RECIPE_PRIVATE_H
#define QF_QFLEX_STUDY_RECIPE_PRIVATE_H

#include "qflex/study/recipe.h"

#define QF_BOOT_IPC 1.0 /* of a guest whose pace comes later */

bool qf_recipe_add_assignments(struct qf_settings *settings, char **assignments,
                               struct qf_error *error);

/* Fills in the keys of `recipe`, which starts zeroed, with no look at any other file. */
bool qf_recipe_read_settings(struct qf_recipe *recipe, struct qf_settings *settings,
                             struct qf_error *error);

/* The text of a resolved recipe, which messages call `name`. Release `recipe` in any case. */
bool qf_recipe_parse_resolved(struct qf_recipe *recipe, const char *text, const char *name,
                              struct qf_error *error);

/*
 * All that the user asks of a library: the keys of the target's file, if there is one, then of
 * --set. Keys that only warming could honour are refused.
 */
bool qf_recipe_read_asked(struct qf_settings *asked, const char *target, char **assignments,
                          struct qf_error *error);

#endif
