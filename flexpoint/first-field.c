#include "flexpoint/first-field.h"

#include <zstd.h>

#include "flexpoint/varint.h"

enum {
    FIRST_FIELD_TAG = 1 << 3 | PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED,
    LOOK_BYTES = 1 << 16, /* far more than an origin takes */
};

/* Fills `start` as far as the content goes. */
static bool unpack_start(const struct qf_section *section, ZSTD_outBuffer *start)
{
    ZSTD_DStream *stream = ZSTD_createDStream();
    ZSTD_inBuffer stored = {section->stored, section->stored_bytes, 0};
    bool unpacked = stream && !ZSTD_isError(ZSTD_decompressStream(stream, start, &stored));
    ZSTD_freeDStream(stream);
    return unpacked;
}

void *qf_unpack_first_field(const struct qf_section *section,
                            const ProtobufCMessageDescriptor *descriptor)
{
    uint8_t bytes[LOOK_BYTES];
    ZSTD_outBuffer start = {bytes, LOOK_BYTES, 0};
    if (!unpack_start(section, &start)) {
        return NULL;
    }
    struct qf_varints head = qf_varints_of(bytes, start.pos);
    uint64_t tag = qf_varint_get(&head), size = qf_varint_get(&head);
    if (head.broken || tag != FIRST_FIELD_TAG || size > head.size - head.taken) {
        return NULL;
    }
    return protobuf_c_message_unpack(descriptor, NULL, size, bytes + head.taken);
}
