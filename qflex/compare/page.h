/* The report of a comparison. */
#ifndef QF_QFLEX_COMPARE_PAGE_H
#define QF_QFLEX_COMPARE_PAGE_H

#include <jansson.h>

#include "qflex/report/page.h"

#define QF_PAIRS_FILE "pairs.csv"

/* From the results and the pairs in its folder. NULL on failure; the caller frees it. */
struct qf_page *qf_comparison_page(const char *folder, struct qf_error *error);

/* A row of a plot of changes in percent, for an object with `mean`, `ci_low` and `ci_high`. */
void qf_plot_change(struct qf_plot *plot, const char *label, const json_t *change,
                    bool is_significant);

/* Says what the rows' bars are, and marks no change. */
void qf_plot_finish_changes(struct qf_plot *plot, double confidence);

#endif
