/* What the tests of a user's own programs, kernel and disk share. */
#ifndef QF_TESTS_QFLEX_OWN_TOOLS_H
#define QF_TESTS_QFLEX_OWN_TOOLS_H

#include "qflex/guest/image.h"
#include "tests/qflex/study-tools.h"

/*
 * Runs a script that must succeed in the scratch folder's workload/, which it makes. The tools of
 * /usr/sbin are in its PATH. Returns its output.
 */
const char *in_workload(const char *script);

/* Shares the usual cache but for its images, which would grow by each new disk. */
void keep_images_in_scratch(void);

/* Gets the image of workload/, with these keys. `warnings` gets what it printed, unless NULL. */
bool try_image(struct qf_image *image, const char *yaml, const char **warnings,
               struct qf_error *error);

/* Copies Debian's kernel to workload/Image. */
void copy_debians_kernel(void);

#endif
