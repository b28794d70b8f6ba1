/*
 * One migration stream as copies from another, its parent, and the rest. The parent is unpacked a
 * little at a time and is never in memory whole. checkpoint.proto has the stored layout.
 */
#ifndef QF_FLEXPOINT_DELTA_H
#define QF_FLEXPOINT_DELTA_H

#include "flexpoint/section.h"

/* `bytes` at offset `to` of the stream are those at offset `from` of its parent. */
struct qf_copy {
    uint64_t to, from, bytes;
};

/* The copies are in the order of `to`, and do not overlap there. */
struct qf_delta {
    struct qf_copy *copies;
    size_t count;
    uint64_t state_bytes, shared_bytes; /* of the stream, and of the copies */
};

/*
 * Works for any bytes; QEMU's layout only decides how much is shared. Needs memory of about 7% of
 * the parent's size. Release `delta` whether or not this succeeds.
 */
bool qf_delta_find(struct qf_delta *delta, struct qf_section_stream *parent, const uint8_t *state,
                   size_t state_bytes, struct qf_error *error);

/* Appends the copies and the rest, a section each. */
bool qf_delta_write(const struct qf_delta *delta, const uint8_t *state, FILE *stream,
                    struct qf_error *error);

/*
 * Takes those two sections, and checks that every copy lies within both streams. Release `delta`
 * whether or not this succeeds.
 */
bool qf_delta_read(struct qf_delta *delta, struct qf_section *rest,
                   struct qf_section_reader *reader, uint64_t parent_bytes, struct qf_error *error);

/* Fills `state`, which has room for delta->state_bytes. */
bool qf_delta_apply(const struct qf_delta *delta, struct qf_section_stream *parent,
                    struct qf_section_stream *rest, uint8_t *state, struct qf_error *error);

void qf_delta_release(struct qf_delta *delta);

#endif
