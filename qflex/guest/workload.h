/* A workload: a folder whose workload.yaml says what a guest holds and runs. */
#ifndef QF_QFLEX_GUEST_WORKLOAD_H
#define QF_QFLEX_GUEST_WORKLOAD_H

#include "base/keys.h"

enum qf_shell { QF_SHELL_NONE, QF_SHELL_CONSOLE };

/* qflex/guest/workload.c describes each key. A script that is absent is "". */
struct qf_workload {
    char *folder;
    char **packages;
    char **files; /* pairs: a path from `folder`, then its place in the guest */
    char *setup, *run, *client, *ready;
    uint64_t memory, memory_per_core;
    uint64_t client_cores;
    double client_share;
    unsigned shell; /* enum qf_shell */
    char **programs;
    char **parameters, **components; /* pairs: a name, then its value or its weight */
    char *kernel, *disk;             /* paths from `folder`, or "" */
    char *kernel_arguments;
    uint64_t disk_partition; /* may be auto */
    char **disk_omit;
};

/* Their prefix is "workload.". */
extern const struct qf_keys qf_workload_keys;

/* Adds the keys of the folder's workload.yaml to `settings`, which later sources may override. */
bool qf_workload_add_settings(struct qf_settings *settings, const char *folder,
                              struct qf_error *error);

/* Reads and checks the workload.* keys. Release `workload` whether or not this succeeds. */
bool qf_workload_read(struct qf_workload *workload, const char *folder,
                      struct qf_settings *settings, struct qf_error *error);
void qf_workload_release(struct qf_workload *workload);

/* Whether its client tells the host of each request, and takes the load that the host asks. */
bool qf_workload_has_requests(const struct qf_workload *workload);

/* The bytes of RAM in a guest of so many modelled cores: a whole number of MiB. */
uint64_t qf_workload_memory(const struct qf_workload *workload, unsigned cores);

#endif
