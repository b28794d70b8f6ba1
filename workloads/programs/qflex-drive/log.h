/* Turns the lines of one pgbench's transaction log into what the host is told. */
#ifndef QF_WORKLOADS_PROGRAMS_QFLEX_DRIVE_LOG_H
#define QF_WORKLOADS_PROGRAMS_QFLEX_DRIVE_LOG_H

#include <stdbool.h>
#include <stdint.h>

/*
 * New connections start with empty catalog and plan caches, and under a rate that leaves a backlog.
 * Neither is the load's doing. So a connection has settled once it has done the least of these
 * transactions and then met no backlog. A pgbench has when all its connections have, for each
 * thread has its own queue; or after the most for each, since it may never catch up.
 */
enum { QF_DRIVE_LEAST_SETTLING = 10, QF_DRIVE_MOST_SETTLING = 100 };

struct qf_drive_connection {
    uint64_t transactions;
    uint64_t free_us; /* when it ended the latest */
    bool has_settled;
};

struct qf_drive_log {
    uint64_t connections;
    bool has_schedule; /* under a rate */
    struct qf_drive_connection *each;
    uint64_t transactions, settled_connections;
    bool has_settled;
};

struct qf_transaction {
    uint64_t latency_ns, client_delay_ns;
    bool failed;
};

/* False if there is no memory. */
bool qf_drive_log_init(struct qf_drive_log *log, uint64_t connections, bool has_schedule);
void qf_drive_log_release(struct qf_drive_log *log);

/* `line` has no newline. False if it is not one that this pgbench can have written. */
bool qf_drive_log_read(struct qf_drive_log *log, const char *line,
                       struct qf_transaction *transaction);

#endif
