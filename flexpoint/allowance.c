#include "flexpoint/allowance.h"

#include <glib.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* A server's point takes about ten times its size, and a checkpoint about six. */
enum { LEAST_BYTES = 256 << 20, TIMES_FILE = 1024 };

/* So that no sound file is beyond reach, however densely it packs. */
static bool trusts_files(void)
{
    const char *value = getenv("QFLEX_TRUST_FILES");
    return value && strcmp(value, "1") == 0;
}

bool qf_allowance_take(struct qf_allowance *allowance, uint64_t count, uint64_t each_bytes,
                       struct qf_error *error)
{
    if (!allowance) {
        return true;
    }
    uint64_t most = LEAST_BYTES + TIMES_FILE * allowance->file_bytes, bytes;
    if (__builtin_mul_overflow(count, each_bytes, &bytes) ||
        (bytes > most - MIN(most, allowance->taken_bytes) && !trusts_files())) {
        return qf_fail(error,
                       "unpacked, it would take more than the %" PRIu64
                       " MiB of memory that a file of %" PRIu64
                       " bytes may, unless QFLEX_TRUST_FILES is 1",
                       most >> 20, allowance->file_bytes);
    }
    allowance->taken_bytes += bytes;
    return true;
}

struct unpacking {
    struct qf_allowance *allowance;
    struct qf_error *error;
    bool exhausted;
};

static void *allocate(void *context, size_t size)
{
    enum { OVERHEAD_BYTES = 16 };
    struct unpacking *self = context;
    self->exhausted = self->exhausted || !qf_allowance_take(self->allowance, size + OVERHEAD_BYTES,
                                                            QF_COST_OF_MESSAGE_BYTE, self->error);
    return self->exhausted ? NULL : malloc(size);
}

static void release(void *context, void *memory)
{
    (void)context;
    free(memory);
}

void *qf_allowance_unpack(struct qf_allowance *allowance,
                          const ProtobufCMessageDescriptor *descriptor, const uint8_t *bytes,
                          size_t size, struct qf_error *error)
{
    struct unpacking self = {allowance, error, false};
    ProtobufCAllocator allocator = {allocate, release, &self};
    ProtobufCMessage *message = protobuf_c_message_unpack(descriptor, &allocator, size, bytes);
    if (!message && !self.exhausted) {
        qf_fail(error, "it does not hold a %s message", descriptor->short_name);
    }
    return message;
}
