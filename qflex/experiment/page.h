/* The report of an experiment. */
#ifndef QF_QFLEX_EXPERIMENT_PAGE_H
#define QF_QFLEX_EXPERIMENT_PAGE_H

#include "qflex/report/page.h"

/* From the results in its folder. NULL on failure; the caller frees it. */
struct qf_page *qf_experiment_page(const char *folder, struct qf_error *error);

#endif
