#include "qflex/study/calibrate.h"

bool qf_calibrate_recipe(uint64_t *cycles, const struct qf_recipe *recipe,
                         uint64_t threshold_cycles, const struct qf_source *source,
                         struct qf_error *error)
{
    (void)threshold_cycles, (void)source, (void)error;
    *cycles = recipe->sampling.unit;
    return true;
}

bool qf_calibrate_library(uint64_t *cycles, const struct qf_library *library,
                          const struct qf_recipe *recipe, const struct qf_study *output,
                          struct qf_error *error)
{
    (void)library, (void)output;
    return qf_calibrate_recipe(cycles, recipe, 0, NULL, error);
}
