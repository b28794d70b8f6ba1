#include "flexpoint/window.h"

#include <glib.h>

void qf_window_release(struct qf_window *window)
{
    for (unsigned core = 0; window->cores && core < window->core_count; core++) {
        g_free(window->cores[core].items);
    }
    g_free(window->cores);
    g_free(window->program.pages);
    g_free(window->program.blocks);
    g_free(window->program.words);
    *window = (struct qf_window){0};
}

uint64_t qf_events_instructions(const struct qf_program *program, struct qf_events events)
{
    uint64_t instructions = 0;
    for (size_t i = 0; i < events.count; i++) {
        if (events.items[i].kind == QF_EVENT_BLOCK) {
            instructions += program->blocks[events.items[i].ref].length;
        }
    }
    return instructions;
}

uint64_t qf_window_instructions(const struct qf_window *window, unsigned core)
{
    return qf_events_instructions(&window->program, window->cores[core]);
}

static struct qf_events pull(struct qf_stream *base, unsigned core)
{
    struct qf_window_stream *stream = (struct qf_window_stream *)base;
    bool first = !(stream->pulled >> core & 1);
    stream->pulled |= UINT64_C(1) << core;
    return first ? stream->window->cores[core] : (struct qf_events){0};
}

void qf_window_stream_init(struct qf_window_stream *stream, const struct qf_window *window)
{
    *stream = (struct qf_window_stream){.stream = {.program = &window->program,
                                                   .cores = window->core_count,
                                                   .frequency = window->frequency,
                                                   .pull = pull},
                                        .window = window};
}
