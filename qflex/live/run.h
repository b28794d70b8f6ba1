/* Times a stretch of a live guest from end to end, with no sampling, in bounded memory. */
#ifndef QF_QFLEX_LIVE_RUN_H
#define QF_QFLEX_LIVE_RUN_H

#include "qflex/live/timeline.h"
#include "qflex/study/source.h"
#include "timing/counters.h"

enum { QF_USUAL_SKEW_CYCLES = 200 * 1000 };

struct qf_live_order {
    const char *stage;              /* for progress */
    const char *console;            /* the path of its log */
    const struct qf_recipe *recipe; /* whose guest, schedule and warming these are */
    const struct qf_target *target; /* to time; that warming must be able to supply it */
    uint64_t threshold_rounds;      /* or QF_AUTO_COUNT */
    uint64_t offset_rounds;         /* from the threshold to the stretch */
    uint64_t rounds;                /* of the stretch */
    uint64_t tail_cycles;           /* that each core runs after it, for the timeline alone */
    uint64_t skew_cycles;           /* or 0 for a closed loop; see pacer.h */
};

/* One core over the stretch. */
struct qf_live_tally {
    struct qf_timing_counters counts;
    uint64_t cycles;      /* of its own */
    uint64_t held_cycles; /* besides those */
};

struct qf_live_outcome {
    uint64_t threshold_cycles;
    enum qf_warmth warmth;
    uint64_t timed_instructions; /* of all cores, the tail too */
    bool wrote_to_console;
    struct qf_live_tally cores[QF_MAX_CORES];
};

/* The recipe's own threshold, for an order. */
uint64_t qf_live_threshold(const struct qf_recipe *recipe);

/* `timeline` is empty, or NULL. The caller checks it. */
bool qf_live_run(struct qf_live_outcome *outcome, struct qf_timeline *timeline,
                 const struct qf_live_order *order, const struct qf_source *source,
                 struct qf_error *error);

/* For a memo: all that such a run depends on, but for the build. The caller frees it. */
char *qf_live_inputs(const struct qf_live_order *order, struct qf_id checkpoint);

#endif
