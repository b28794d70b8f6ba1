/* What a reader of a comparison must know besides its figures. Each returns a new array. */
#ifndef QF_QFLEX_COMPARE_CAUTIONS_H
#define QF_QFLEX_COMPARE_CAUTIONS_H

#include "qflex/compare/comparison.h"

/* The keys in which two studies differ, as objects with `key`, `a` and `b`. */
json_t *qf_list_differences(const struct qf_side *a, const struct qf_side *b);

/* Sentences on what makes the change doubtful. */
json_t *qf_list_cautions(const struct qf_comparison *comparison);

/* The studies' own warnings, each after the name of its side. */
json_t *qf_list_study_warnings(const struct qf_side *a, const struct qf_side *b);

#endif
