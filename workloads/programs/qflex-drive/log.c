#include "workloads/programs/qflex-drive/log.h"

#include <stdlib.h>
#include <string.h>

/* Times are in microseconds. The latency includes the lag, which is there only under a rate. */
enum { CONNECTION, NUMBER, LATENCY, SCRIPT, END_SECONDS, END_MICROSECONDS, LAG, FIELDS };
enum { MAX_DIGITS = 13 /* which keeps every product in range */ };

bool qf_drive_log_init(struct qf_drive_log *log, uint64_t connections, bool has_schedule)
{
    *log = (struct qf_drive_log){.connections = connections,
                                 .has_schedule = has_schedule,
                                 .each = calloc(connections, sizeof *log->each)};
    return log->each != NULL;
}

void qf_drive_log_release(struct qf_drive_log *log)
{
    free(log->each);
    log->each = NULL;
}

static bool split(const char *line, int count, uint64_t *fields, bool *failed)
{
    static const char failure[] = "failed";
    for (int i = 0; i < count; i++) {
        size_t length = strspn(line, "0123456789");
        fields[i] = length > 0 ? strtoull(line, NULL, 10) : 0;
        if (i == LATENCY && strncmp(line, failure, strlen(failure)) == 0) {
            *failed = true;
            length = strlen(failure);
        }
        if (length == 0 || length > MAX_DIGITS || line[length] != (i == count - 1 ? '\0' : ' ')) {
            return false;
        }
        line += length + 1;
    }
    return true;
}

static void count_towards_settling(struct qf_drive_log *log, struct qf_drive_connection *connection,
                                   bool has_queued)
{
    if (++connection->transactions > QF_DRIVE_LEAST_SETTLING && !has_queued &&
        !connection->has_settled) {
        connection->has_settled = true;
        log->settled_connections++;
    }
    log->transactions++;
    log->has_settled = log->settled_connections == log->connections ||
                       log->transactions > QF_DRIVE_MOST_SETTLING * log->connections;
}

bool qf_drive_log_read(struct qf_drive_log *log, const char *line,
                       struct qf_transaction *transaction)
{
    uint64_t fields[FIELDS] = {0};
    bool failed = false;
    if (!split(line, log->has_schedule ? FIELDS : LAG, fields, &failed) ||
        fields[CONNECTION] >= log->connections || fields[LAG] > fields[LATENCY]) {
        return false;
    }
    /*
     * A connection takes the next arrival when it is free. The lag until then was spent waiting for
     * the server's earlier answers, so only the rest of it is the client's.
     */
    struct qf_drive_connection *connection = &log->each[fields[CONNECTION]];
    uint64_t end_us = fields[END_SECONDS] * 1000000 + fields[END_MICROSECONDS];
    uint64_t since_free_us = end_us > connection->free_us ? end_us - connection->free_us : 0;
    uint64_t queued_us = fields[LATENCY] > since_free_us ? fields[LATENCY] - since_free_us : 0;
    uint64_t delay_us = fields[LAG] > queued_us ? fields[LAG] - queued_us : 0;
    connection->free_us = end_us;
    *transaction = (struct qf_transaction){fields[LATENCY] * 1000, delay_us * 1000, failed};
    count_towards_settling(log, connection, log->has_schedule && queued_us > 0);
    return true;
}
