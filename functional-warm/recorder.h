/*
 * Keeps the cores' logs while any window is open; extraction.c cuts the windows out. They may
 * overlap, and close in the order that they opened.
 */
#ifndef QF_FUNCTIONAL_WARM_RECORDER_H
#define QF_FUNCTIONAL_WARM_RECORDER_H

#include "flexpoint/window.h"
#include "functional-warm/log.h"

extern bool qf_recording;

/* One core's place in its log, between two rounds. */
struct qf_log_mark {
    struct qf_log *log;
    unsigned core;
    size_t position, latest_block;
    bool asleep;
    bool has_waker; /* a modelled core has sent the interrupt that will wake it */
};

struct qf_recorder_mark {
    struct qf_log_mark cores[QF_MAX_CORES];
    unsigned core_count;
    uint64_t cycle;
};

/* Fills in all of `window` but its frequency. */
void qf_recorder_extract(struct qf_window *window, const struct qf_recorder_mark *start,
                         const struct qf_recorder_mark *end);

/* No entry from `mark` on may use a slot that was bound before it. */
void qf_recorder_start(const struct qf_recorder_mark *mark);
void qf_recorder_stop(void);

/* No window needs what came before `mark`. */
void qf_recorder_drop_before(const struct qf_recorder_mark *mark);

/* Drops what no window needs from a log that all else is done with. */
void qf_recorder_trim(unsigned core, struct qf_log *log);

/*
 * The bindings in force at the start of the oldest open window, which `start` must be. There is one
 * for each slot, which is zeros if the slot is not bound.
 */
const struct qf_binding *qf_recorder_bindings(const struct qf_log_mark *start);

#endif
