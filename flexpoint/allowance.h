/*
 * The memory that reading one file may take. A few kilobytes of zstd frames can stand for gigabytes
 * of tables, so a reader asks here before it allocates. Private to flexpoint/.
 */
#ifndef QF_FLEXPOINT_ALLOWANCE_H
#define QF_FLEXPOINT_ALLOWANCE_H

#include <protobuf-c/protobuf-c.h>
#include <stdint.h>

#include "base/error.h"

struct qf_allowance {
    uint64_t file_bytes, taken_bytes;
};

/* Bytes that stand for all that is built from one item, up to the timing model's tables. */
enum { QF_COST_OF_NUMBER = 32, QF_COST_OF_WORD = 80, QF_COST_OF_MESSAGE_BYTE = 4 };

/* Fails past 256 MiB and 1024 times the file's size, unless $QFLEX_TRUST_FILES is 1. A NULL
 * allowance has no end. */
bool qf_allowance_take(struct qf_allowance *allowance, uint64_t count, uint64_t each_bytes,
                       struct qf_error *error);

/* Free the result with protobuf_c_message_free_unpacked. NULL on failure. */
void *qf_allowance_unpack(struct qf_allowance *allowance,
                          const ProtobufCMessageDescriptor *descriptor, const uint8_t *bytes,
                          size_t size, struct qf_error *error);

#endif
