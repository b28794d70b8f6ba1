/* Turns the cores' logs into the events and the program of flexpoint/stream.h. */
#ifndef QF_FUNCTIONAL_WARM_EXTRACTION_H
#define QF_FUNCTIONAL_WARM_EXTRACTION_H

#include "functional-warm/page-set.h"
#include "functional-warm/recorder.h"

/* A program being built. It numbers pages and blocks in order of first use. */
struct qf_extraction {
    GArray *pages, *blocks, *words;
    GArray *next_blocks; /* links the blocks of each code in a ring */
    GArray *codes;       /* by their numbers */
    GArray *others;      /* events that wait for the end of their block's accesses */
    struct qf_page_set seen;
    struct qf_bound_slot *slots[QF_MAX_CORES];
    uint64_t start_cycle;
};

void qf_extraction_init(struct qf_extraction *out, uint64_t start_cycle);
void qf_extraction_release(struct qf_extraction *out);

/*
 * Copies one core's events between two marks, and returns how many there are: at most as many as
 * entries were logged. The last block is left out unless the core is asleep; the core's next copy
 * starts at that block, or else at `end`. The first sleep's end clears `start->has_waker`, and
 * counts as from outside if that was set.
 */
size_t qf_extraction_copy(struct qf_extraction *out, struct qf_event *events,
                          struct qf_log_mark *start, const struct qf_log_mark *end);

#endif
