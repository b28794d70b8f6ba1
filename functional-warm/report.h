/* The plugin's end of the socket to qflex. */
#ifndef QF_FUNCTIONAL_WARM_REPORT_H
#define QF_FUNCTIONAL_WARM_REPORT_H

#include "base/error.h"
#include "functional-warm/job.h"

void qf_report_open(int descriptor);

/* Adds the round, the instruction counts and the host's time, and sends it. */
void qf_report_send(struct qf_report report);

/* What follows a report, and qflex's answer to one. */
void qf_report_send_bytes(const void *data, size_t size);
void qf_report_receive_bytes(void *data, size_t size);

/* Has `hook` called first by the two below. It may send reports, and call either itself. */
void qf_report_before_end(void (*hook)(void));

/* These end QEMU at once, for nothing in it is worth keeping. */
_Noreturn void qf_report_last(struct qf_report report);
_Noreturn void qf_report_error(const struct qf_error *error);

#endif
