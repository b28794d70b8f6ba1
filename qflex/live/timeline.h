/*
 * How each core got on in an unsampled run: its time and its counts as it began each round. It lies
 * in a file, so memory does not grow with the run. Only the build that wrote it reads it.
 */
#ifndef QF_QFLEX_LIVE_TIMELINE_H
#define QF_QFLEX_LIVE_TIMELINE_H

#include <stdint.h>

#include "base/error.h"
#include "uarch/target.h"

struct qf_milestone {
    uint64_t cycle; /* of the core's own time */
    uint64_t instructions, user_instructions;
    uint64_t waiting_cycles; /* idle or spinning */
};

/* So far on the way from `a` to `b`. */
struct qf_milestone qf_milestone_between(struct qf_milestone a, struct qf_milestone b,
                                         double share);

struct qf_timeline {
    int file;
    unsigned cores;
    uint64_t rounds[QF_MAX_CORES]; /* that have a milestone */
    struct qf_timeline_page *pages;
    int fault; /* the first errno */
};

/* `file` stays the caller's. To read a file that was written before, then set `rounds`. */
void qf_timeline_init(struct qf_timeline *timeline, int file, unsigned cores);
void qf_timeline_release(struct qf_timeline *timeline);

void qf_timeline_append(struct qf_timeline *timeline, unsigned core, struct qf_milestone milestone);

/* Writes all out, and fails if any read or write has failed. Messages call the file `name`. */
bool qf_timeline_check(struct qf_timeline *timeline, const char *name, struct qf_error *error);

struct qf_milestone qf_timeline_at(struct qf_timeline *timeline, unsigned core, uint64_t round);

/*
 * What the core did in `cycles` cycles, from `wait` cycles after it began `round`; each count is
 * taken to rise evenly between milestones. The timeline must reach that far.
 */
struct qf_milestone qf_timeline_stretch(struct qf_timeline *timeline, unsigned core, uint64_t round,
                                        uint64_t wait, uint64_t cycles);

#endif
