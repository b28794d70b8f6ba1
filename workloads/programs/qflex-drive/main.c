/* qflex-drive makes pgbench obey the host and report to it. docs/workloads/postgres.md has more. */
#include <stdio.h>
#include <stdlib.h>

#include "workloads/programs/qflex-drive/drive.h"

enum { STATUS_USAGE = 2 };

int main(int argc, char **argv)
{
    static const struct qf_drive_host host = {qf_host_ask_load, qf_host_tell_request};
    struct qf_drive_options options;
    if (!qf_drive_options_parse(&options, argc, argv)) {
        return STATUS_USAGE;
    }
    if (options.wants_help) {
        fputs(qf_drive_usage, stdout);
        return EXIT_SUCCESS;
    }
    return qf_drive(&options, &host) ? EXIT_SUCCESS : EXIT_FAILURE;
}
