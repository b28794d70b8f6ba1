/* The report of what `qflex consolidate` wrote. qf_study_page makes that of a sampled mix. */
#ifndef QF_QFLEX_REPORT_MIX_H
#define QF_QFLEX_REPORT_MIX_H

#include "qflex/report/page.h"

/* The remedy for a damaged folder. */
#define QF_CONSOLIDATE_AGAIN \
    "undo any edit of the folder's files, or repeat the 'qflex consolidate' that made it"

/* For a folder that has a fixed-work run and no sample. As qf_study_page. */
struct qf_page *qf_fixed_work_page(const char *folder, struct qf_error *error);

/* As qf_study_report_publish, for a folder with either kind of results, or both. */
bool qf_mix_report_publish(const char *folder, struct qf_error *error);

#endif
