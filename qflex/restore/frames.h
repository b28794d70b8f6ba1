/* The host's side of qflex/guest/relay.h: makes frames, and picks them out of a console's bytes. */
#ifndef QF_QFLEX_RESTORE_FRAMES_H
#define QF_QFLEX_RESTORE_FRAMES_H

#include <glib.h>
#include <stdbool.h>

#include "qflex/guest/relay.h"

enum { QF_UNFRAMED = 0 }; /* the kind of what lies between frames */

struct qf_frame {
    unsigned char kind, length;
    unsigned char data[QF_RELAY_MAX_LENGTH];
};

void qf_frame_append(GString *bytes, const struct qf_frame *frame);

/* Takes the first frame off `bytes`. Returns false if they are at most the beginning of one. */
bool qf_frame_take(GString *bytes, struct qf_frame *frame);

#endif
