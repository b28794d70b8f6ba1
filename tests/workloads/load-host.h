/*
 * Stands in for qflex-host.h in the tests' own build of qflex-load. The host's answer is the file
 * $LOAD_ORDER, which is removed once read. Each request told is a line of standard output.
 */
#ifndef QF_WORKLOADS_PROGRAMS_QFLEX_HOST_H
#define QF_WORKLOADS_PROGRAMS_QFLEX_HOST_H

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/guest-signals.h"

struct qf_load_order {
    uint64_t kind, amount, seed;
};

static inline struct qf_load_order qf_host_ask_load(void)
{
    struct qf_load_order order = {QF_LOAD_KEEP, 0, 0};
    const char *path = getenv("LOAD_ORDER");
    FILE *file = fopen(path, "r");
    if (file) {
        if (fread(&order, sizeof order, 1, file) != 1) {
            abort();
        }
        fclose(file);
        remove(path);
    }
    return order;
}

static inline void qf_host_tell_request(uint64_t latency_ns, uint64_t client_delay_ns, bool failed)
{
    dprintf(1, "%" PRIu64 " %" PRIu64 " %d\n", latency_ns, client_delay_ns, failed);
}

#endif
