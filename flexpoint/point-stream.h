/* The events of a point that was opened or read, as the timing model takes them. */
#ifndef QF_FLEXPOINT_POINT_STREAM_H
#define QF_FLEXPOINT_POINT_STREAM_H

#include "flexpoint/point.h"

/* A stream from the window's start. The point must outlive it, and may have many. */
struct qf_stream *qf_point_stream_new(const struct qf_point *point);

/*
 * Frees the stream. Fails if a pull met damage, after which the stream seemed to have ended: then
 * nothing that was made of it counts.
 */
bool qf_point_stream_finish(struct qf_stream *stream, struct qf_error *error);

/*
 * Checks every event, in memory that does not grow with the window, and counts each core's
 * instructions. `instructions` has room for them all, or is NULL.
 */
bool qf_point_check_events(const struct qf_point *point, uint64_t *instructions,
                           struct qf_error *error);

#endif
