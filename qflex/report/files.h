/*
 * A folder's report.html and plots/. Each file that qflex writes there ends in a seal, a hash of
 * its name and content. A file without the right seal is the user's, as is one of ours that they
 * edited or renamed, and is never replaced or removed.
 */
#ifndef QF_QFLEX_REPORT_FILES_H
#define QF_QFLEX_REPORT_FILES_H

#include "base/error.h"

#define QF_REPORT_PAGE "report.html"
#define QF_REPORT_PLOTS "plots"

/* Whether `path` is absent or has our seal. */
bool qf_report_may_write(const char *path);

/* Whether `path` is absent or a folder itself. A link to one would lead out of the study. */
bool qf_report_may_enter(const char *path);

/* Writes markup and its seal by an atomic rename. Ask qf_report_may_write first. */
bool qf_report_write_sealed(const char *path, const char *markup, struct qf_error *error);

/*
 * Removes the page, then the plots, then their folder if that leaves it empty. Call it before the
 * results that they show are replaced or removed.
 */
bool qf_report_remove(const char *folder, struct qf_error *error);

#endif
