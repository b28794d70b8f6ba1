/* The user's own kernel and its arguments, and what a guest needs of them. */
#ifndef QF_QFLEX_GUEST_KERNEL_H
#define QF_QFLEX_GUEST_KERNEL_H

#include "qflex/guest/workload.h"

/* The workload's kernel as a plain Image, or NULL. It warns of what the kernel seems to lack. */
GBytes *qf_kernel_read(const struct qf_workload *workload, struct qf_error *error);

/* Gives `error` a hint that lists the options which a kernel needs. Returns false. */
bool qf_kernel_hint(struct qf_error *error);

bool qf_kernel_check_arguments(const struct qf_workload *workload, struct qf_error *error);

/* What the workload adds to the command line, each word after a space. The caller frees it. */
char *qf_kernel_arguments(const struct qf_workload *workload);

/* Shell to put before `setup`, on its first line. It is "" for Debian's kernel as it comes. */
const char *qf_kernel_self_check(const struct qf_workload *workload);

#endif
