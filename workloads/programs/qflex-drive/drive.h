/* Keeps a pgbench running at the load that the host orders, and tells the host how it fares. */
#ifndef QF_WORKLOADS_PROGRAMS_QFLEX_DRIVE_DRIVE_H
#define QF_WORKLOADS_PROGRAMS_QFLEX_DRIVE_DRIVE_H

#include "workloads/programs/qflex-drive/options.h"

/* qflex-host.h gives the contract of each. */
struct qf_drive_host {
    struct qf_load_order (*ask_load)(void);
    void (*tell_request)(uint64_t latency_ns, uint64_t client_delay_ns, bool failed);
};

/* Returns true once options->requests are told, or false having said why on standard error. */
bool qf_drive(const struct qf_drive_options *options, const struct qf_drive_host *host);

#endif
