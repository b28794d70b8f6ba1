/* The command line. docs/load-generator.md describes it. */
#ifndef QF_LOAD_OPTIONS_H
#define QF_LOAD_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

#include "workloads/programs/qflex-load/system.h"

#define QF_KEY_MARK "{key}"

enum { QF_MAX_SERVERS = 1024, QF_MAX_PATHS = 64 };

struct qf_path {
    const char *text;
    bool has_key;
    double weight;
};

struct qf_options {
    const struct qf_protocol *protocol;
    uint16_t ports[QF_MAX_SERVERS];
    struct qf_path paths[QF_MAX_PATHS]; /* at least one, which only HTTP uses */
    unsigned server_count, path_count;
    double total_weight;

    double rate; /* 0 in a closed loop */
    uint64_t in_flight, connections, depth, threads;
    uint64_t keys, seed, value_size;
    double skew, writes;
    bool populate;
    const char *ready_file;
    uint64_t ready_after;
    double connect_timeout;
    double duration;   /* 0 for no limit */
    uint64_t requests; /* QF_NEVER for no limit */
};

/* Quits on wrong usage. `argv` must outlive the options. */
void qf_options_parse(struct qf_options *options, char **argv);

static inline bool qf_options_have_end(const struct qf_options *options)
{
    return options->duration > 0 || options->requests != QF_NEVER;
}

#endif
