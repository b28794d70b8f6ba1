/* The report of a study, or of a sampled mix: docs/report.md. It is made from the folder's files
 * alone. */
#ifndef QF_QFLEX_REPORT_STUDY_H
#define QF_QFLEX_REPORT_STUDY_H

#include "qflex/report/page.h"

/* NULL if the folder's files are missing, damaged or at odds. The caller keeps writers away. */
struct qf_page *qf_study_page(const char *folder, struct qf_error *error);

/* For a command that has just written its results. Only a failure to write is an error. */
bool qf_study_report_publish(const char *folder, struct qf_error *error);

#endif
