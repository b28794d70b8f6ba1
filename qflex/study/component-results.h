/* What the `components` of a study's results and of a reference's have in common. */
#ifndef QF_QFLEX_STUDY_COMPONENT_RESULTS_H
#define QF_QFLEX_STUDY_COMPONENT_RESULTS_H

#include <jansson.h>

#include "qflex/guest/components.h"

/* A new object with the component's `name`, and the numbers of its `cores`. */
json_t *qf_component_describe(struct qf_component component);

/*
 * Appends a table with a line for each of `components`, then an empty line; nothing for NULL. Their
 * metrics may be estimates or plain numbers.
 */
void qf_components_tabulate(GString *text, const json_t *components);

#endif
