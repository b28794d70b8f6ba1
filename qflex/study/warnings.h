/* What makes a study's results doubtful. */
#ifndef QF_QFLEX_STUDY_WARNINGS_H
#define QF_QFLEX_STUDY_WARNINGS_H

#include <jansson.h>

#include "qflex/study/time.h"

/* A new array of sentences. `metrics` is the object of that name in results.json. */
json_t *qf_list_warnings(const json_t *metrics, const struct qf_library *library,
                         const struct qf_recipe *recipe, const struct qf_samples *samples);

/* The summary's paragraph on sampling.warming_span; empty for `all`. The caller frees it. */
char *qf_spans_text(const struct qf_library *library, const struct qf_recipe *recipe);

#endif
