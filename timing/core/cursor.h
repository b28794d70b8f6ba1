/* A core's place in its stream. */
#ifndef QF_TIMING_CORE_CURSOR_H
#define QF_TIMING_CORE_CURSOR_H

#include <limits.h>

#include "flexpoint/stream.h"

#define QF_NO_ACCESS UINT_MAX

/* Starts zeroed, but for `stream` and `core`. */
struct qf_cursor {
    const struct qf_event *next, *end;
    unsigned access_index; /* the instruction that `next` is an access of, or QF_NO_ACCESS */
    unsigned core;
    bool ended;
    struct qf_stream *stream;
};

/* The next event, or NULL at the stream's end. It may pull, and so move the program's arrays. */
static inline const struct qf_event *qf_cursor_peek(struct qf_cursor *cursor)
{
    if (cursor->next == cursor->end) {
        struct qf_events events = {0};
        if (!cursor->ended) {
            events = cursor->stream->pull(cursor->stream, cursor->core);
        }
        if (events.count == 0) {
            cursor->ended = true;
            return NULL;
        }
        cursor->next = events.items;
        cursor->end = events.items + events.count;
    }
    return cursor->next;
}

/* Within the latest pull, or to its end. */
static inline void qf_cursor_move(struct qf_cursor *cursor, const struct qf_event *next)
{
    cursor->next = next;
    cursor->access_index =
        next == cursor->end ? QF_NO_ACCESS : next->index | -(unsigned)!qf_event_is_access(next);
}

/* Steps past `next`. It never pulls, since a block's accesses come with the block. */
static inline void qf_cursor_advance(struct qf_cursor *cursor)
{
    qf_cursor_move(cursor, cursor->next + 1);
}

#endif
