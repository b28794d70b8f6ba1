/* The estimates of results.json: of the chip, and of each core, link and memory controller. */
#ifndef QF_QFLEX_STUDY_EXPLANATION_H
#define QF_QFLEX_STUDY_EXPLANATION_H

#include <jansson.h>

#include "qflex/study/time.h"

/*
 * A new object with `metrics`, `cpi_stack`, `cores`, `links`, `busiest_link` and
 * `memory_controllers`, as docs/results.md describes them, and `components` if the workload has
 * any. NULL on an error.
 */
json_t *qf_explain(const struct qf_samples *samples, const struct qf_recipe *recipe,
                   struct qf_error *error);

/* For samples of only some of a chip's cores: their `uipc`, `metrics` and `cpi_stack`. */
json_t *qf_explain_cores(const struct qf_samples *samples, const struct qf_recipe *recipe,
                         struct qf_error *error);

#endif
