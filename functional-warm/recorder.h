/*
 * Logs what the modelled cores execute while any window is open; extraction.c cuts them out.
 * Windows may overlap; they close in the order that they opened.
 *
 * The log holds the events of flexpoint/stream.h in the form that is cheapest to write. A block's
 * `value` is its qf_handle, its `ref` its page and its `index` how much of it retired. An
 * exception's `value` is its return address. An idle span's cycle counts from the checkpoint.
 */
#ifndef QF_FUNCTIONAL_WARM_RECORDER_H
#define QF_FUNCTIONAL_WARM_RECORDER_H

#include <glib.h>

#include "flexpoint/window.h"
#include "functional-warm/code.h"
#include "uarch/target.h"

extern bool qf_recording;

struct qf_log {
    struct qf_event *events;
    size_t count, room;
    size_t dropped; /* events before these that no window needs any more */
};

/* Room is made ahead for a block and for one access by each of its instructions. */
static inline bool qf_log_has_room(const struct qf_log *log)
{
    return log->room - log->count > 1 + QF_MAX_BLOCK_LENGTH;
}

void qf_log_make_room(struct qf_log *log);

/* For those events. */
static inline void qf_log_put(struct qf_log *log, struct qf_event event)
{
    log->events[log->count++] = event;
}

/* For any other. It leaves that room. */
void qf_log_add(struct qf_log *log, struct qf_event event);

static inline void qf_log_block(struct qf_log *log, qf_handle block, uint32_t page)
{
    qf_log_put(log, (struct qf_event){.kind = QF_EVENT_BLOCK,
                                      .value = block,
                                      .ref = page,
                                      .index = (uint16_t)qf_handle_length(block)});
}

/* Only the first `retired` instructions of the latest block retired. */
void qf_log_cut_block(struct qf_log *log, unsigned retired);

/* Widens the latest event, an access, to cover these bytes of the same line. */
void qf_log_widen_access(struct qf_log *log, uint64_t vaddr, unsigned size);

/* The number by which events refer to this page, until recording stops. */
uint32_t qf_recorder_page(const struct qf_page *page);

const struct qf_page *qf_recorder_page_of(uint32_t number);

/* One core's place in its log, between two rounds. */
struct qf_log_mark {
    struct qf_log *log;
    size_t position;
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

/* No window needs what came before `mark`. */
void qf_recorder_drop_before(const struct qf_recorder_mark *mark);

/* Forgets all pages but those of the events from `mark` on, which get new numbers. */
void qf_recorder_renumber(const struct qf_recorder_mark *mark);

void qf_recorder_start(void);
/* After this, page numbers mean nothing. */
void qf_recorder_stop(void);

#endif
