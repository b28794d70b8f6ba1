/* What the parts of a CPI stack mean. */
#ifndef QF_QFLEX_REPORT_STACK_KEY_H
#define QF_QFLEX_REPORT_STACK_KEY_H

#include "qflex/report/page.h"

void qf_page_stack_key(struct qf_page *page);

#endif
