/* One pgbench process, at one load. */
#ifndef QF_WORKLOADS_PROGRAMS_QFLEX_DRIVE_PGBENCH_H
#define QF_WORKLOADS_PROGRAMS_QFLEX_DRIVE_PGBENCH_H

#include <sys/types.h>

#include "workloads/programs/qflex-drive/options.h"

struct qf_pgbench {
    pid_t pid; /* 0 if there is none */
    uint64_t connections, threads;
    int log;      /* gives each line of the transaction log as soon as it is written */
    int messages; /* its standard error, which ends when it does */
    int terminal; /* the other end of `log` */
    char *folder; /* of the names by which it opens that */
};

/* Says what is wrong on standard error. Call qf_pgbench_reap whether or not this succeeds. */
bool qf_pgbench_start(struct qf_pgbench *pgbench, const struct qf_drive_options *options,
                      struct qf_load_order load);

/*
 * Asks it to finish its transactions and part from the server, which then logs nothing. Repeat it
 * until `messages` ends, since a pgbench that is still starting does not hear.
 */
void qf_pgbench_ask_to_end(const struct qf_pgbench *pgbench);

/* Waits for it, having killed it if `at_once`. Returns its exit status, or 128 + the signal. */
int qf_pgbench_reap(struct qf_pgbench *pgbench, bool at_once);

#endif
