/* A window: what each core executes after a point, held whole in memory. */
#ifndef QF_FLEXPOINT_WINDOW_H
#define QF_FLEXPOINT_WINDOW_H

#include "flexpoint/stream.h"

/* It owns its arrays, which come from g_malloc. Each block's words follow the last block's. */
struct qf_window {
    uint64_t cycles; /* of guest time that it covers */
    uint64_t frequency;
    struct qf_program program;
    struct qf_events *cores;
    unsigned core_count;
};

void qf_window_release(struct qf_window *window);

uint64_t qf_events_instructions(const struct qf_program *program, struct qf_events events);
uint64_t qf_window_instructions(const struct qf_window *window, unsigned core);

struct qf_window_stream {
    struct qf_stream stream;
    const struct qf_window *window;
    uint64_t pulled; /* a bit for each core */
};

/* The window must outlive the stream, which needs no release. */
void qf_window_stream_init(struct qf_window_stream *stream, const struct qf_window *window);

#endif
