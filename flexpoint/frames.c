#include "flexpoint/frames.h"

#include <string.h>
#include <zstd.h>

void qf_frame_writer_init(struct qf_frame_writer *writer)
{
    *writer = (struct qf_frame_writer){.context = ZSTD_createCCtx()};
    if (!writer->context) {
        qf_bug("zstd: out of memory");
    }
    /*
     * Long repeats only, from a table that fits in the host's L1, and no Huffman codes: a point is
     * a quarter larger than at level 1, and zstd takes about three quarters of the time.
     */
    ZSTD_CCtx_setParameter(writer->context, ZSTD_c_compressionLevel, -1);
    ZSTD_CCtx_setParameter(writer->context, ZSTD_c_minMatch, 7);
    ZSTD_CCtx_setParameter(writer->context, ZSTD_c_hashLog, 11);
}

void qf_frame_writer_release(struct qf_frame_writer *writer)
{
    ZSTD_freeCCtx(writer->context);
    g_free(writer->stored);
}

void qf_frame_write(struct qf_frame_writer *writer, const void *content, size_t size)
{
    enum { LEAST_ROOM = 1 << 20 };
    size_t most = ZSTD_compressBound(size);
    if (most > writer->room - writer->stored_bytes) {
        writer->room = MAX(2 * (writer->stored_bytes + most), LEAST_ROOM);
        writer->stored = g_realloc(writer->stored, writer->room);
    }
    size_t stored_bytes =
        ZSTD_compress2(writer->context, writer->stored + writer->stored_bytes, most, content, size);
    if (ZSTD_isError(stored_bytes)) {
        qf_bug("zstd: %s", ZSTD_getErrorName(stored_bytes));
    }
    writer->stored_bytes += stored_bytes;
    writer->content_bytes += size;
}

ZSTD_DCtx *qf_frame_context_new(void)
{
    ZSTD_DCtx *context = ZSTD_createDCtx();
    if (!context) {
        qf_bug("zstd: out of memory");
    }
    return context;
}

void qf_frame_context_free(ZSTD_DCtx *context)
{
    ZSTD_freeDCtx(context);
}

static bool fail_to_unpack(size_t result, struct qf_error *error)
{
    return qf_fail(error, "it does not unpack: %s",
                   ZSTD_isError(result) ? ZSTD_getErrorName(result) : "wrong size");
}

bool qf_frames_check(struct qf_frame_reader reader, uint64_t content_bytes, struct qf_error *error)
{
    /* zstd's densest block repeats one byte, and takes four. */
    enum { MOST_GROWTH = ZSTD_BLOCKSIZE_MAX / 4 };
    /* zstd would also take the frames of its releases before 0.8, with older decoders. */
    const uint32_t magic = GUINT32_TO_LE(ZSTD_MAGICNUMBER);
    while (reader.next < reader.end) {
        const uint8_t *start = reader.next;
        if (memcmp(start, &magic, MIN(sizeof magic, (size_t)(reader.end - start))) != 0) {
            return qf_fail(error, "it does not unpack: a part is no zstd frame");
        }
        /* zstd's marks for an unknown size and a bad header are the two largest numbers. */
        size_t size = qf_frame_size(&reader);
        if (__builtin_sub_overflow(content_bytes, size, &content_bytes)) {
            return fail_to_unpack(0, error);
        }
        if (!qf_frame_skip(&reader, error)) {
            return false;
        }
        if (size / MOST_GROWTH > (size_t)(reader.next - start)) {
            return fail_to_unpack(0, error);
        }
    }
    return content_bytes == 0 || fail_to_unpack(0, error);
}

size_t qf_frame_size(const struct qf_frame_reader *reader)
{
    size_t left = (size_t)(reader->end - reader->next);
    return left ? ZSTD_getFrameContentSize(reader->next, left) : 0;
}

bool qf_frame_skip(struct qf_frame_reader *reader, struct qf_error *error)
{
    if (reader->next == reader->end) {
        return qf_fail(error, "some of its parts are missing");
    }
    size_t size = ZSTD_findFrameCompressedSize(reader->next, (size_t)(reader->end - reader->next));
    if (ZSTD_isError(size)) {
        return fail_to_unpack(size, error);
    }
    reader->next += size;
    return true;
}

bool qf_frame_read(struct qf_frame_reader *reader, void *content, struct qf_error *error)
{
    const uint8_t *stored = reader->next;
    size_t size = qf_frame_size(reader);
    if (!qf_frame_skip(reader, error)) {
        return false;
    }
    size_t result = ZSTD_decompressDCtx(reader->context, content, size, stored,
                                        (size_t)(reader->next - stored));
    return result == size || fail_to_unpack(result, error);
}

GBytes *qf_frame_read_bytes(struct qf_frame_reader *reader, struct qf_error *error)
{
    size_t size = qf_frame_size(reader);
    if (!qf_allowance_take(reader->allowance, size, 1, error)) {
        return NULL;
    }
    uint8_t *content = g_malloc(size + 1);
    if (!qf_frame_read(reader, content, error)) {
        g_free(content);
        return NULL;
    }
    return g_bytes_new_take(content, size);
}
