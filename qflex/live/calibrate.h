/* Chooses the detailed warming, from 200 consecutive units after a point picked at random. */
#ifndef QF_QFLEX_LIVE_CALIBRATE_H
#define QF_QFLEX_LIVE_CALIBRATE_H

#include <jansson.h>

#include "qflex/study/source.h"

/*
 * The length for a recipe whose IPCs, epochs and threshold are settled. It needs no library. The
 * study keeps and shows the calibration.
 */
bool qf_calibrate_recipe(uint64_t *cycles, const struct qf_recipe *recipe,
                         const struct qf_source *source, struct qf_error *error);

/*
 * The calibration for timing a library by `recipe`, which qf_recipe_of_library gave: a new object,
 * or NULL on an error. Unless `home`, the study that warmed the library, or `output` has it
 * already, this needs home's checkpoint. `output` then keeps it.
 */
json_t *qf_calibration_of_library(const struct qf_library *library, const struct qf_recipe *recipe,
                                  const struct qf_study *home, const struct qf_study *output,
                                  struct qf_error *error);

/* Its length alone, for a library that lies in its study. `output` also shows it. */
bool qf_calibrate_library(uint64_t *cycles, const struct qf_library *library,
                          const struct qf_recipe *recipe, const struct qf_study *output,
                          struct qf_error *error);

/* Writes QF_STUDY_CALIBRATION and QF_STUDY_CURVE. */
bool qf_calibration_show(const json_t *calibration, const struct qf_study *study,
                         struct qf_error *error);

/* Warns if no length is free of lean. */
void qf_calibration_check(const json_t *calibration);

#endif
