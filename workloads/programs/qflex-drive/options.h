/* qflex-drive's command line. */
#ifndef QF_WORKLOADS_PROGRAMS_QFLEX_DRIVE_OPTIONS_H
#define QF_WORKLOADS_PROGRAMS_QFLEX_DRIVE_OPTIONS_H

#include "workloads/programs/qflex-host.h"

enum { QF_DRIVE_MAX_CONNECTIONS = 10000, QF_DRIVE_RATE_SECONDS = 1000 };

struct qf_drive_options {
    struct qf_load_order load; /* until the host orders another */
    uint64_t connections;      /* under a rate */
    uint64_t threads;
    const char *ready_file; /* or NULL */
    uint64_t ready_after;
    uint64_t requests; /* to tell before ending; 0 for no end */
    char **pgbench;    /* the program and the user's arguments, then NULL */
    bool wants_help;
};

extern const char qf_drive_usage[];

/* Says what is wrong on standard error. `options` points into `argv`. */
bool qf_drive_options_parse(struct qf_drive_options *options, int argc, char **argv);

#endif
