#include "flexpoint/section.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stddef.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>
#include <zstd.h>

#include "flexpoint/frames.h"

enum { COMPRESSION_LEVEL = 1 };

/* As in PNG, the line end and the control-Z show up a copy made in text mode. */
static const char magic[8] = "QFLEX\r\n\x1a";

/* Little-endian. */
struct header {
    char magic[8];
    char kind[4];
    uint32_t version;
    uint64_t content_bytes, stored_bytes;
    uint64_t checksum;
};
_Static_assert(sizeof(struct header) == 40, "the header is a stored format");

static uint64_t checksum_of(const struct header *header, const void *stored, size_t size)
{
    return XXH3_64bits_withSeed(stored, size,
                                XXH3_64bits(header, offsetof(struct header, checksum)));
}

static bool check_size(const struct qf_format *format, uint64_t size, struct qf_error *error)
{
    return size <= format->max_content_bytes ||
           qf_fail(error, "%" PRIu64 " MiB, unpacked, are past a %s's limit of %" PRIu64 " MiB",
                   size >> 20, format->name, format->max_content_bytes >> 20);
}

bool qf_section_write_stored(FILE *stream, const struct qf_format *format, const void *stored,
                             size_t stored_bytes, uint64_t size, uint64_t *checksum,
                             struct qf_error *error)
{
    if (!check_size(format, size, error)) {
        return false;
    }
    struct header header = {.version = GUINT32_TO_LE(format->version),
                            .content_bytes = GUINT64_TO_LE(size),
                            .stored_bytes = GUINT64_TO_LE(stored_bytes)};
    memcpy(header.magic, magic, sizeof magic);
    memcpy(header.kind, format->kind, sizeof header.kind);
    *checksum = checksum_of(&header, stored, stored_bytes);
    header.checksum = GUINT64_TO_LE(*checksum);
    fwrite(&header, sizeof header, 1, stream);
    fwrite(stored, 1, stored_bytes, stream);
    return true;
}

bool qf_section_write(FILE *stream, const struct qf_format *format, const void *content,
                      size_t size, uint64_t *checksum, struct qf_error *error)
{
    if (!check_size(format, size, error)) {
        return false;
    }
    size_t room = ZSTD_compressBound(size);
    g_autofree void *stored = g_malloc(room);
    size_t stored_bytes = ZSTD_compress(stored, room, content, size, COMPRESSION_LEVEL);
    if (ZSTD_isError(stored_bytes)) {
        qf_bug("zstd: %s", ZSTD_getErrorName(stored_bytes));
    }
    return qf_section_write_stored(stream, format, stored, stored_bytes, size, checksum, error);
}

bool qf_section_write_message(FILE *stream, const struct qf_format *format,
                              const ProtobufCMessage *message, uint64_t *checksum,
                              struct qf_error *error)
{
    uint8_t *content = g_malloc(protobuf_c_message_get_packed_size(message) + 1);
    size_t size = protobuf_c_message_pack(message, content);
    bool written = qf_section_write(stream, format, content, size, checksum, error);
    g_free(content);
    return written;
}

bool qf_blame_damage(const char *path, struct qf_error *error)
{
    qf_fail(error, "%s is damaged: %s", path, error->message);
    return qf_hint(error, "copy it again from a good source, or delete it and run its study again");
}

bool qf_section_reader_open(struct qf_section_reader *reader, const char *path,
                            struct qf_error *error)
{
    *reader = (struct qf_section_reader){.path = path};
    struct stat status;
    if (stat(path, &status) != 0) {
        qf_reject(error, "cannot read %s: %s", path, strerror(errno));
        return qf_hint(error, "check the path and its permissions");
    }
    if (!S_ISREG(status.st_mode)) {
        return qf_reject(error, "cannot read %s: it is not a regular file", path);
    }
    /* Should a pipe have taken the file's place since, opening must not wait for a writer. */
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    reader->file = descriptor < 0 ? NULL : g_mapped_file_new_from_fd(descriptor, false, NULL);
    int cause = errno;
    if (descriptor >= 0) {
        close(descriptor);
    }
    if (!reader->file) {
        return qf_reject(error, "cannot read %s: %s", path, strerror(cause));
    }
    reader->size = g_mapped_file_get_length(reader->file);
    return true;
}

void qf_section_reader_close(struct qf_section_reader *reader)
{
    g_clear_pointer(&reader->file, g_mapped_file_unref);
}

static const uint8_t *position_of(const struct qf_section_reader *reader)
{
    return (const uint8_t *)g_mapped_file_get_contents(reader->file) + reader->offset;
}

bool qf_section_peek(const struct qf_section_reader *reader, const struct qf_format *format)
{
    return reader->size - reader->offset >= offsetof(struct header, version) &&
           memcmp(position_of(reader), magic, sizeof magic) == 0 &&
           memcmp(position_of(reader) + sizeof magic, format->kind, sizeof format->kind) == 0;
}

static bool read_section(struct qf_section_reader *reader, const struct qf_format *format,
                         struct qf_section *section, struct qf_error *error)
{
    struct header header;
    size_t left = reader->size - reader->offset;
    if (left < sizeof header) {
        return qf_fail(error, "it is cut short, at %zu bytes", reader->size);
    }
    if (!qf_section_peek(reader, format)) {
        return qf_fail(error, "it does not start as a %s does", format->name);
    }
    memcpy(&header, position_of(reader), sizeof header);
    *section = (struct qf_section){.stored = position_of(reader) + sizeof header,
                                   .stored_bytes = GUINT64_FROM_LE(header.stored_bytes),
                                   .content_bytes = GUINT64_FROM_LE(header.content_bytes),
                                   .checksum = GUINT64_FROM_LE(header.checksum),
                                   .version = GUINT32_FROM_LE(header.version)};
    if (section->stored_bytes > left - sizeof header) {
        return qf_fail(error, "it is cut short: %" PRIu64 " bytes are missing",
                       section->stored_bytes - (left - sizeof header));
    }
    /* Before the checksum, which reads it all. Frames are never much larger than their content. */
    uint64_t most = format->max_content_bytes + format->max_content_bytes / 8;
    if (section->stored_bytes > most) {
        return qf_fail(error,
                       "%" PRIu64 " MiB, as stored, are past a %s's limit of %" PRIu64 " MiB",
                       section->stored_bytes >> 20, format->name, most >> 20);
    }
    if (checksum_of(&header, section->stored, section->stored_bytes) != section->checksum) {
        return qf_fail(error, "its checksum does not match");
    }
    reader->offset += sizeof header + section->stored_bytes;
    return true;
}

bool qf_section_next(struct qf_section_reader *reader, const struct qf_format *format,
                     struct qf_section *section, struct qf_error *error)
{
    if (!read_section(reader, format, section, error)) {
        return qf_blame_damage(reader->path, error);
    }
    if (section->version < 1 || section->version > format->version) {
        qf_fail(error, "%s is a %s of format version %u; this qflex reads up to version %u",
                reader->path, format->name, section->version, format->version);
        return qf_hint(error, "use a newer qflex");
    }
    if (!check_size(format, section->content_bytes, error)) {
        return qf_context(error, "%s", reader->path);
    }
    struct qf_frame_reader frames = {.next = section->stored,
                                     .end = section->stored + section->stored_bytes};
    return qf_frames_check(frames, section->content_bytes, error) ||
           qf_blame_damage(reader->path, error);
}

bool qf_section_expect_end(const struct qf_section_reader *reader, struct qf_error *error)
{
    if (reader->offset != reader->size) {
        qf_fail(error, "%zu bytes follow its end", reader->size - reader->offset);
        return qf_blame_damage(reader->path, error);
    }
    return true;
}

bool qf_section_unpack(const struct qf_section_reader *reader, const struct qf_section *section,
                       void *content, struct qf_error *error)
{
    size_t size =
        ZSTD_decompress(content, section->content_bytes, section->stored, section->stored_bytes);
    if (size != section->content_bytes) {
        qf_fail(error, "it does not unpack: %s",
                ZSTD_isError(size) ? ZSTD_getErrorName(size) : "wrong size");
        return qf_blame_damage(reader->path, error);
    }
    return true;
}

void *qf_section_unpack_message(const struct qf_section_reader *reader,
                                const struct qf_section *section,
                                const ProtobufCMessageDescriptor *descriptor,
                                struct qf_error *error)
{
    struct qf_allowance allowance = {reader->size, 0};
    if (!qf_allowance_take(&allowance, section->content_bytes, 1, error)) {
        qf_blame_damage(reader->path, error);
        return NULL;
    }
    uint8_t *content = g_malloc(section->content_bytes + 1);
    ProtobufCMessage *message = NULL;
    if (qf_section_unpack(reader, section, content, error)) {
        message =
            qf_allowance_unpack(&allowance, descriptor, content, section->content_bytes, error);
        if (!message) {
            qf_blame_damage(reader->path, error);
        }
    }
    g_free(content);
    return message;
}

void qf_section_stream_open(struct qf_section_stream *stream,
                            const struct qf_section_reader *reader,
                            const struct qf_section *section)
{
    *stream = (struct qf_section_stream){.path = reader->path,
                                         .context = ZSTD_createDCtx(),
                                         .stored = section->stored,
                                         .stored_bytes = section->stored_bytes,
                                         .left_bytes = section->content_bytes};
    if (!stream->context) {
        qf_bug("zstd: out of memory");
    }
}

bool qf_section_stream_read(struct qf_section_stream *stream, void *content, size_t size,
                            struct qf_error *error)
{
    if (size > stream->left_bytes) {
        qf_bug("a read past the end of a section of %s", stream->path);
    }
    ZSTD_outBuffer out = {content, size, 0};
    ZSTD_inBuffer in = {stream->stored, stream->stored_bytes, stream->offset};
    while (out.pos < size) {
        size_t before = in.pos + out.pos;
        size_t result = ZSTD_decompressStream(stream->context, &out, &in);
        if (ZSTD_isError(result) || in.pos + out.pos == before) {
            qf_fail(error, "it does not unpack: %s",
                    ZSTD_isError(result) ? ZSTD_getErrorName(result) : "wrong size");
            return qf_blame_damage(stream->path, error);
        }
    }
    stream->offset = in.pos;
    stream->left_bytes -= size;
    return true;
}

bool qf_section_stream_skip(struct qf_section_stream *stream, size_t size, struct qf_error *error)
{
    uint8_t unwanted[1 << 14];
    for (size_t part; size > 0; size -= part) {
        part = MIN(size, sizeof unwanted);
        if (!qf_section_stream_read(stream, unwanted, part, error)) {
            return false;
        }
    }
    return true;
}

void qf_section_stream_close(struct qf_section_stream *stream)
{
    ZSTD_freeDCtx(stream->context);
    stream->context = NULL;
}
