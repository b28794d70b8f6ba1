/* The workloads and targets that come with qflex, and how a name chooses between them and a path.
 */
#ifndef QF_QFLEX_STUDY_BUNDLED_H
#define QF_QFLEX_STUDY_BUNDLED_H

#include "base/error.h"

enum qf_bundle { QF_BUNDLED_WORKLOAD, QF_BUNDLED_TARGET };

/*
 * Returns the folder or file that `*name` means, for the caller to free, or NULL. A bundled name
 * comes first, so "./redis" is the way to mean a folder of that name. A path is relative to `base`,
 * and `*name` is replaced with its absolute form.
 */
char *qf_bundled_locate(enum qf_bundle kind, char **name, const char *base, struct qf_error *error);

bool qf_is_bundled(enum qf_bundle kind, const char *name);

#endif
