/* A checkpoint: all of QEMU's state for a guest that is ready, and the machine that it fits. */
#ifndef QF_FLEXPOINT_CHECKPOINT_H
#define QF_FLEXPOINT_CHECKPOINT_H

#include "flexpoint/id.h"
#include "flexpoint/section.h"

extern const struct qf_format qf_checkpoint_format;

/* The machine that QEMU emulates. */
struct qf_machine {
    uint32_t cores, client_cores;
    uint64_t memory_bytes;
    uint32_t slots_per_tick; /* instructions, of all vCPUs, in one tick of the guest's counter */
};

/* checkpoint.proto describes the fields. It owns its strings. */
struct qf_checkpoint {
    struct qf_id id;
    char *workload, *qemu_version, *packages;
    struct qf_machine machine;
    uint64_t boot_cycles, boot_instructions;

    /* Set by reading. */
    uint64_t state_bytes, file_bytes;
    uint32_t version;

    /* Set by reading a checkpoint that shares pages. A whole one has no `parent`. */
    char *parent; /* the path from this file's folder */
    struct qf_id parent_id;
    uint64_t parent_checksum;
    uint64_t shared_bytes; /* of state_bytes, those that come from the parent */
    uint64_t state_checksum;
};

/* `state` is an open file that holds QEMU's migration stream. */
bool qf_checkpoint_write(const struct qf_checkpoint *checkpoint, int state, const char *path,
                         struct qf_error *error);

/*
 * The same, but the file holds only what the checkpoint at `parent` lacks, and reading it needs
 * that file at the same relative path. `parent` is whole: qf_checkpoint_write wrote it.
 */
bool qf_checkpoint_write_shared(const struct qf_checkpoint *checkpoint, int state,
                                const char *parent, const char *path, struct qf_error *error);

/*
 * Checks all of the file's checksums, and its parent's. Unless `state` is NULL, it gets an open
 * file in memory with the migration stream, for the caller to close. Release `checkpoint` whether
 * or not this succeeds.
 */
bool qf_checkpoint_read(struct qf_checkpoint *checkpoint, int *state, const char *path,
                        struct qf_error *error);

/*
 * Reads only what the file says of itself, which leaves state_bytes 0. It opens no parent, so it
 * works when that is gone or replaced. Release `checkpoint` whether or not this succeeds.
 */
bool qf_checkpoint_read_description(struct qf_checkpoint *checkpoint, const char *path,
                                    struct qf_error *error);

/*
 * Whether the checkpoint that was read from `path` shares pages with a parent that is now gone or
 * replaced, even by one of the same id. A damaged parent is for qf_checkpoint_read to report.
 */
bool qf_checkpoint_is_orphan(const struct qf_checkpoint *checkpoint, const char *path);

void qf_checkpoint_release(struct qf_checkpoint *checkpoint);

#endif
