/* Where `compare` and `sweep` put their results. */
#ifndef QF_QFLEX_COMPARE_OUTPUT_H
#define QF_QFLEX_COMPARE_OUTPUT_H

#include <jansson.h>

#include "qflex/report/page.h"

#define QF_SUMMARY_FILE "summary.md"

/*
 * Makes the folder and takes it until the caller gives `*lock` to qf_unlock. It is refused if it
 * has one of `names`, which ends in NULL, but no earlier results of this kind. The earlier ones are
 * removed.
 */
bool qf_output_take(int *lock, const char *folder, const char *kind, const char *const *names,
                    struct qf_error *error);

/* Writes one of those files. */
bool qf_output_write(const char *folder, const char *name, const char *text,
                     struct qf_error *error);

/* Writes the page, and frees it. If it is NULL, `error` is set and this fails. */
bool qf_output_publish(struct qf_page *page, const char *folder, struct qf_error *error);

/* Whether the FILE of an option such as --markdown means standard output. It may be NULL. */
bool qf_is_standard_output(const char *path);

/* Writes there, or to a file, a pipe or a device. A `path` of NULL asks for nothing. */
bool qf_output_deliver(const char *path, const char *text, struct qf_error *error);

#endif
