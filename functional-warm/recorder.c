#include "functional-warm/recorder.h"

#include <glib.h>

bool qf_recording;

static struct kept {
    size_t needed;   /* where the oldest window starts */
    size_t position; /* where `bindings` hold; not past that */
    struct qf_binding *bindings;
} kept_of[QF_MAX_CORES];

void qf_recorder_start(const struct qf_recorder_mark *mark)
{
    qf_recording = true;
    for (unsigned core = 0; core < mark->core_count; core++) {
        size_t position = mark->cores[core].position;
        g_free(kept_of[core].bindings);
        kept_of[core] = (struct kept){position, position, g_new0(struct qf_binding, QF_SLOTS)};
    }
}

void qf_recorder_stop(void)
{
    qf_recording = false;
}

void qf_recorder_drop_before(const struct qf_recorder_mark *mark)
{
    for (unsigned core = 0; core < mark->core_count; core++) {
        kept_of[core].needed = mark->cores[core].position;
    }
}

static void advance(struct kept *kept, const struct qf_log *log, size_t position)
{
    const struct qf_entry *entry = qf_log_at(log, kept->position), *end = qf_log_at(log, position);
    for (; entry < end; entry++) {
        if (G_UNLIKELY(qf_what_is_rare(entry->what))) {
            const struct qf_binding *binding = qf_entry_binding(entry);
            if (binding) {
                kept->bindings[binding->slot] = *binding;
            }
            entry += qf_entry_span(entry) - 1;
        }
    }
    kept->position = position;
}

void qf_recorder_trim(unsigned core, struct qf_log *log)
{
    if (qf_recording) {
        advance(&kept_of[core], log, kept_of[core].needed);
    }
    qf_log_drop_before(log, qf_recording ? kept_of[core].position : log->end);
}

const struct qf_binding *qf_recorder_bindings(const struct qf_log_mark *start)
{
    struct kept *kept = &kept_of[start->core];
    kept->needed = start->position;
    advance(kept, start->log, start->position);
    return kept->bindings;
}
