/* Reads the start of a section's message, and leaves the rest packed. */
#ifndef QF_FLEXPOINT_FIRST_FIELD_H
#define QF_FLEXPOINT_FIRST_FIELD_H

#include "flexpoint/section.h"

/*
 * The message's field 1, itself a message, for protobuf_c_message_free_unpacked. NULL if it does
 * not come first or does not unpack; a whole reading then finds it, or says what is wrong.
 */
void *qf_unpack_first_field(const struct qf_section *section,
                            const ProtobufCMessageDescriptor *descriptor);

#endif
