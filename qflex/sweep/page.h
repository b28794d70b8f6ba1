/* The report of a sweep. */
#ifndef QF_QFLEX_SWEEP_PAGE_H
#define QF_QFLEX_SWEEP_PAGE_H

#include "qflex/report/page.h"

/* From the results in its folder. NULL on failure; the caller frees it. */
struct qf_page *qf_sweep_page(const char *folder, struct qf_error *error);

#endif
