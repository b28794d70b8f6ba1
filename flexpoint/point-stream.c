#include "flexpoint/point-stream.h"

#include <time.h>

#include "flexpoint/packed-events.h"

struct point_stream {
    struct qf_window_stream window; /* first; it serves a point whose events are unpacked */
    const struct qf_point *point;
    struct qf_unpacker *unpacker;
    bool damaged;
    struct qf_error error;
};

/* Adds this thread's CPU time so far, or takes it away. */
static void charge(const struct qf_point *point, double sign)
{
    struct timespec now;
    if (point->unpacking_seconds && clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now) == 0) {
        *point->unpacking_seconds += sign * ((double)now.tv_sec + (double)now.tv_nsec / 1e9);
    }
}

static struct qf_events pull(struct qf_stream *base, unsigned core)
{
    struct point_stream *stream = (struct point_stream *)base;
    struct qf_events events = {0};
    charge(stream->point, -1);
    stream->damaged =
        stream->damaged || !qf_unpacker_pull(stream->unpacker, core, &events, &stream->error);
    charge(stream->point, 1);
    return events;
}

struct qf_stream *qf_point_stream_new(const struct qf_point *point)
{
    charge(point, -1);
    struct point_stream *stream = g_new0(struct point_stream, 1);
    stream->point = point;
    qf_window_stream_init(&stream->window, &point->window);
    if (point->packed) {
        stream->unpacker = qf_unpacker_new(point->packed, &point->window);
        stream->window.stream.pull = pull;
    }
    charge(point, 1);
    return &stream->window.stream;
}

bool qf_point_stream_finish(struct qf_stream *base, struct qf_error *error)
{
    struct point_stream *stream = (struct point_stream *)base;
    const struct qf_point *point = stream->point;
    bool sound = !stream->damaged;
    if (!sound) {
        *error = stream->error;
        qf_blame_damage(point->path, error);
    }
    charge(point, -1);
    qf_unpacker_free(stream->unpacker);
    g_free(stream);
    charge(point, 1);
    return sound;
}

static uint64_t count_instructions(struct qf_stream *stream, unsigned core)
{
    uint64_t count = 0;
    for (struct qf_events events; (events = stream->pull(stream, core)).count > 0;) {
        count += qf_events_instructions(stream->program, events);
    }
    return count;
}

bool qf_point_check_events(const struct qf_point *point, uint64_t *instructions,
                           struct qf_error *error)
{
    struct qf_stream *stream = qf_point_stream_new(point);
    for (unsigned core = 0; core < stream->cores; core++) {
        uint64_t count = count_instructions(stream, core);
        if (instructions) {
            instructions[core] = count;
        }
    }
    return qf_point_stream_finish(stream, error);
}
