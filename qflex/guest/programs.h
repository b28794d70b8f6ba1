/* The programs of qflex's own that a workload may list. */
#ifndef QF_QFLEX_GUEST_PROGRAMS_H
#define QF_QFLEX_GUEST_PROGRAMS_H

#include "qflex/guest/workload.h"

/* That each one listed exists, and that a load generator which a script names is listed. */
bool qf_programs_check(const struct qf_workload *workload, struct qf_error *error);

#endif
