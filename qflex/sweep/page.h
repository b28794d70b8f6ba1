/* The report of a sweep. */
#ifndef QF_QFLEX_SWEEP_PAGE_H
#define QF_QFLEX_SWEEP_PAGE_H

#include <jansson.h>

#include "qflex/report/page.h"

/* From its results alone. The caller frees it. */
struct qf_page *qf_sweep_page(const json_t *results);

#endif
