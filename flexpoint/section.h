/*
 * The container of every stored format: a file is a run of sections, each with a kind, a version,
 * a checksum and zstd frames. docs/formats.md has the layout.
 */
#ifndef QF_FLEXPOINT_SECTION_H
#define QF_FLEXPOINT_SECTION_H

#include <glib.h>
#include <protobuf-c/protobuf-c.h>
#include <stdio.h>

#include "base/error.h"

struct qf_format {
    char kind[4];
    uint32_t version; /* the one that we write, and the newest that we read */
    const char *name;
    uint64_t max_content_bytes;
};

/* Appends a section to `stream`, whose errors the caller checks. Refuses what we would not read. */
bool qf_section_write(FILE *stream, const struct qf_format *format, const void *content,
                      size_t size, uint64_t *checksum, struct qf_error *error);
bool qf_section_write_message(FILE *stream, const struct qf_format *format,
                              const ProtobufCMessage *message, uint64_t *checksum,
                              struct qf_error *error);
/* The same for zstd frames that unpack to `size` bytes. */
bool qf_section_write_stored(FILE *stream, const struct qf_format *format, const void *stored,
                             size_t stored_bytes, uint64_t size, uint64_t *checksum,
                             struct qf_error *error);

/* A file being read. Damage is QF_FAILED; a file that cannot be opened is QF_BAD_INPUT. */
struct qf_section_reader {
    const char *path;
    GMappedFile *file;
    size_t size, offset;
};

struct qf_section {
    const uint8_t *stored; /* points into the reader's file */
    uint64_t stored_bytes, content_bytes, checksum;
    uint32_t version;
};

/* Close `reader` whether or not this succeeds. It borrows `path`. */
bool qf_section_reader_open(struct qf_section_reader *reader, const char *path,
                            struct qf_error *error);
void qf_section_reader_close(struct qf_section_reader *reader);

/* Whether the next section claims this kind. Checks nothing else. */
bool qf_section_peek(const struct qf_section_reader *reader, const struct qf_format *format);

/* Takes the next section, once its kind, version, sizes, checksum and run of frames are right. */
bool qf_section_next(struct qf_section_reader *reader, const struct qf_format *format,
                     struct qf_section *section, struct qf_error *error);
/* Fails if bytes are left over. */
bool qf_section_expect_end(const struct qf_section_reader *reader, struct qf_error *error);

/* `content` has room for section->content_bytes. */
bool qf_section_unpack(const struct qf_section_reader *reader, const struct qf_section *section,
                       void *content, struct qf_error *error);
/*
 * Within the file's allowance of memory. Free the result with protobuf_c_message_free_unpacked.
 * NULL on failure.
 */
void *qf_section_unpack_message(const struct qf_section_reader *reader,
                                const struct qf_section *section,
                                const ProtobufCMessageDescriptor *descriptor,
                                struct qf_error *error);

/* A section being unpacked in order, a part at a time. It borrows the reader's file and path. */
struct qf_section_stream {
    const char *path;
    struct ZSTD_DCtx_s *context;
    const uint8_t *stored;
    size_t stored_bytes, offset;
    uint64_t left_bytes; /* of content */
};

void qf_section_stream_open(struct qf_section_stream *stream,
                            const struct qf_section_reader *reader,
                            const struct qf_section *section);
/* `size` is at most stream->left_bytes. */
bool qf_section_stream_read(struct qf_section_stream *stream, void *content, size_t size,
                            struct qf_error *error);
bool qf_section_stream_skip(struct qf_section_stream *stream, size_t size, struct qf_error *error);
void qf_section_stream_close(struct qf_section_stream *stream);

/* Turns the message in `error` into "PATH is damaged: MESSAGE", with a remedy. Returns false. */
bool qf_blame_damage(const char *path, struct qf_error *error);

#endif
