/* The checks behind warnings.h that have files of their own. Each appends to `warnings`. */
#ifndef QF_QFLEX_STUDY_WARNINGS_PRIVATE_H
#define QF_QFLEX_STUDY_WARNINGS_PRIVATE_H

#include "qflex/study/warnings.h"

#define qf_add_warning(warnings, ...) json_array_append_new(warnings, json_sprintf(__VA_ARGS__))

static inline double qf_metric_field(const json_t *metrics, const char *metric, const char *field)
{
    return json_real_value(json_object_get(json_object_get(metrics, metric), field));
}

/* The clock of a library's cycles, which a target that it is timed on need not have. */
static inline uint64_t qf_warmed_hertz(const struct qf_recipe *recipe)
{
    return recipe->warmed_frequency ? recipe->warmed_frequency : recipe->target.frequency;
}

/* Whether the points beat against one of sampling.periods. */
void qf_check_beats(json_t *warnings, const struct qf_library *library,
                    const struct qf_recipe *recipe);

/* Whether the spans before the points were long enough. */
void qf_check_spans(json_t *warnings, const struct qf_library *library,
                    const struct qf_recipe *recipe);

/* Whether warming ran the cores at the speed that timing found. */
void qf_check_pace(json_t *warnings, const json_t *metrics, const struct qf_recipe *recipe,
                   const struct qf_samples *samples);

#endif
