/* What stored files say of themselves, as JSON objects that the caller owns. */
#ifndef QF_QFLEX_DESCRIBE_H
#define QF_QFLEX_DESCRIBE_H

#include <jansson.h>

#include "flexpoint/checkpoint.h"
#include "flexpoint/library.h"

json_t *qf_describe_point(const struct qf_point *point);
json_t *qf_describe_checkpoint(const struct qf_checkpoint *checkpoint);
json_t *qf_describe_library(const struct qf_library *library);

enum qf_stored_kind { QF_STORED_POINT, QF_STORED_CHECKPOINT, QF_STORED_LIBRARY };

/* What `path` is, by its content or else, if it is damaged, by its name. */
bool qf_stored_kind_of(const char *path, enum qf_stored_kind *kind, struct qf_error *error);

/* Reads a point, a checkpoint, or a library's list, and describes it. NULL on failure. */
json_t *qf_describe_path(const char *path, enum qf_stored_kind kind, struct qf_error *error);

/* Prints a description as JSON, or for a person. */
void qf_print_description(const json_t *description, bool json);

#endif
