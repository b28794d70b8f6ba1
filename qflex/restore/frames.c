#include "qflex/restore/frames.h"

#include <string.h>

void qf_frame_append(GString *bytes, const struct qf_frame *frame)
{
    g_string_append(bytes, QF_RELAY_MARK);
    g_string_append_c(bytes, (char)frame->kind);
    g_string_append_c(bytes, (char)frame->length);
    g_string_append_len(bytes, (const char *)frame->data, frame->length);
}

static bool may_begin_frame(const GString *bytes, size_t at)
{
    size_t left = bytes->len - at;
    return memcmp(bytes->str + at, QF_RELAY_MARK, MIN(left, QF_RELAY_KIND_AT)) == 0 &&
           (left <= QF_RELAY_KIND_AT || g_ascii_islower(bytes->str[at + QF_RELAY_KIND_AT]));
}

bool qf_frame_take(GString *bytes, struct qf_frame *frame)
{
    size_t start = 0, length = 0;
    while (length < MIN(bytes->len, QF_RELAY_MAX_LENGTH) && !may_begin_frame(bytes, length)) {
        length++;
    }
    frame->kind = QF_UNFRAMED;
    if (length == 0) {
        start = QF_RELAY_HEADER_BYTES;
        if (bytes->len < start) {
            return false;
        }
        frame->kind = (unsigned char)bytes->str[QF_RELAY_KIND_AT];
        length = (unsigned char)bytes->str[QF_RELAY_LENGTH_AT];
    }
    if (bytes->len < start + length) {
        return false;
    }
    frame->length = (unsigned char)length;
    memcpy(frame->data, bytes->str + start, length);
    g_string_erase(bytes, 0, (gssize)(start + length));
    return true;
}
