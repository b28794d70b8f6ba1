/*
 * A workload's parameters. workload.yaml declares each with a default, whose form gives its type: a
 * size (8MiB), a share (10%), a count (50k), another number (0.5) or text.
 */
#ifndef QF_QFLEX_GUEST_PARAMETERS_H
#define QF_QFLEX_GUEST_PARAMETERS_H

#include "qflex/guest/workload.h"

/* Leaves every declared parameter in `workload`, with the value in force, spelt in one way. */
bool qf_parameters_resolve(struct qf_workload *workload, const struct qf_settings *settings,
                           struct qf_error *error);

/* Appends shell that exports each, by its name in capitals. Sizes, shares and counts lose their
 * units. */
void qf_parameters_export(const struct qf_workload *workload, GString *shell);

/* Whether `name` can be part of a variable's. Otherwise it says what can. */
bool qf_check_variable_name(const char *name, struct qf_error *error);

#endif
