/* Chooses the detailed warming, from 200 consecutive units after a point picked at random. */
#ifndef QF_QFLEX_STUDY_CALIBRATE_H
#define QF_QFLEX_STUDY_CALIBRATE_H

#include "qflex/study/source.h"

/*
 * The length for a recipe whose IPCs and epochs are settled. It needs no library, and the study
 * keeps the answer. `threshold_cycles` is the epochs' common one; one epoch has the recipe's own.
 */
bool qf_calibrate_recipe(uint64_t *cycles, const struct qf_recipe *recipe,
                         uint64_t threshold_cycles, const struct qf_source *source,
                         struct qf_error *error);

/*
 * The length for timing a library by `recipe`, which qf_recipe_of_library gave. Unless the
 * library's own study has the answer, this needs its checkpoint, and `output` keeps the answer.
 */
bool qf_calibrate_library(uint64_t *cycles, const struct qf_library *library,
                          const struct qf_recipe *recipe, const struct qf_study *output,
                          struct qf_error *error);

#endif
