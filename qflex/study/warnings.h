/* What makes a study's results doubtful. */
#ifndef QF_QFLEX_STUDY_WARNINGS_H
#define QF_QFLEX_STUDY_WARNINGS_H

#include <jansson.h>

#include "qflex/study/time.h"

/* A new array of sentences. `metrics` is the object of that name in results.json. */
json_t *qf_list_warnings(const json_t *metrics, const struct qf_library *library,
                         const struct qf_recipe *recipe, const struct qf_samples *samples);

/*
 * A sentence for evenly spaced points whose UIPCs follow a slow wave, or else NULL; the caller
 * frees it. It is no warning, since slow phases look the same as a beat does, and do no harm.
 */
char *qf_wave_note(const json_t *uipc, const struct qf_sampling *sampling);

/* The summary's paragraph on sampling.warming_span; empty for `all`. The caller frees it. */
char *qf_spans_text(const struct qf_library *library, const struct qf_recipe *recipe);

#endif
