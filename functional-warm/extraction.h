/* Turns the recorder's log into the events and the program of flexpoint/stream.h. */
#ifndef QF_FUNCTIONAL_WARM_EXTRACTION_H
#define QF_FUNCTIONAL_WARM_EXTRACTION_H

#include "functional-warm/recorder.h"

/* A program being built. It numbers pages and blocks in order of first use. Use one at a time. */
struct qf_extraction {
    uint32_t serial;
    GArray *pages, *blocks, *words;
    GArray *earlier_blocks; /* for each block, the one before it with the same code */
    GArray *page_indexes;   /* for each of the log's pages, 1 + its index, or 0 */
    uint64_t start_cycle;
};

void qf_extraction_init(struct qf_extraction *out, uint64_t start_cycle);
void qf_extraction_release(struct qf_extraction *out);

/*
 * Copies one core's events between two marks, and returns how many there are: at most as many as
 * were logged. The last block is left out unless the core is asleep. The first sleep's end clears
 * `start->has_waker`, and counts as from outside if that was set.
 */
size_t qf_extraction_copy(struct qf_extraction *out, struct qf_event *events,
                          struct qf_log_mark *start, const struct qf_log_mark *end);

#endif
