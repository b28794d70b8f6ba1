/*
 * The zstd frames that follow one another in a section, of which a point from version 3 on has
 * many. Each unpacks alone, and states its size. Private to flexpoint/.
 */
#ifndef QF_FLEXPOINT_FRAMES_H
#define QF_FLEXPOINT_FRAMES_H

#include <glib.h>
#include <stdint.h>

#include "flexpoint/allowance.h"

struct qf_frame_writer {
    struct ZSTD_CCtx_s *context;
    uint8_t *stored;
    size_t stored_bytes, room;
    uint64_t content_bytes;
};

void qf_frame_writer_init(struct qf_frame_writer *writer);
void qf_frame_writer_release(struct qf_frame_writer *writer);
void qf_frame_write(struct qf_frame_writer *writer, const void *content, size_t size);

/* A place among frames. It borrows all that it points to, and so may be copied. */
struct qf_frame_reader {
    struct ZSTD_DCtx_s *context;
    const uint8_t *next, *end;
    struct qf_allowance *allowance; /* for what is read whole; may be NULL */
};

struct ZSTD_DCtx_s *qf_frame_context_new(void);
void qf_frame_context_free(struct ZSTD_DCtx_s *context);

/*
 * Checks that they are all whole, that each could hold what it states, and that they state these
 * bytes in sum. qf_section_next does this, and the rest relies on it.
 */
bool qf_frames_check(struct qf_frame_reader reader, uint64_t content_bytes, struct qf_error *error);

/* What the next frame unpacks to; 0 if there is none. */
size_t qf_frame_size(const struct qf_frame_reader *reader);

/* `content` has room for qf_frame_size. */
bool qf_frame_read(struct qf_frame_reader *reader, void *content, struct qf_error *error);
bool qf_frame_skip(struct qf_frame_reader *reader, struct qf_error *error);

/* NULL on failure. */
GBytes *qf_frame_read_bytes(struct qf_frame_reader *reader, struct qf_error *error);

#endif
