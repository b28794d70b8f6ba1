/*
 * The microarchitectural state at a point. Caches and TLBs are lists in order of last use, free
 * of any geometry: putting the entries in from first to last rebuilds the structure that was
 * warmed, or any smaller one.
 */
#ifndef QF_FLEXPOINT_WARM_STATE_H
#define QF_FLEXPOINT_WARM_STATE_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

/*
 * The values are stored in flex points. A line of the L2 is MODIFIED if memory's copy is out of
 * date, and SHARED if not; while an L1D holds it dirty, it may be either. A line of an L1I is
 * SHARED.
 */
enum qf_line_state {
    QF_LINE_SHARED = 0,
    QF_LINE_EXCLUSIVE = 1,
    QF_LINE_OWNED = 2,
    QF_LINE_MODIFIED = 3,
};

struct qf_warm_line {
    uint64_t line; /* physical address / 64 */
    uint64_t age;  /* cycles from its last use to the point */
    enum qf_line_state state;
    uint8_t policy_state; /* what the L2's replacement policy keeps beyond recency; else 0 */
};

/* Oldest first, and no line twice. */
struct qf_warm_cache {
    struct qf_warm_line *lines;
    size_t count;
};

struct qf_warm_translation {
    uint64_t vaddr;
    uint16_t asid;
    uint8_t shift;
    bool global;
};

/* Oldest first. */
struct qf_warm_tlb {
    struct qf_warm_translation *entries;
    size_t count;
};

/* One part of a predictor, as uarch/branch/predictor.h names and saves it. */
struct qf_warm_predictor {
    char *name;
    GBytes *state;
};

struct qf_warm_core {
    struct qf_warm_cache l1i, l1d;
    struct qf_warm_tlb itlb, dtlb, stlb;
    struct qf_warm_predictor *predictors;
    size_t predictor_count;
    /* Table descriptors. An entry's `shift` is that of the span which its descriptor maps. */
    struct qf_warm_tlb walk_cache;
};

struct qf_first_touch {
    uint64_t page; /* physical address / 4096 */
    unsigned core;
};

/*
 * The L2 holds every line that an L1 holds, and the L1 lists are the directory: a line's sharers
 * are the L1s that list it, and its owner is the one L1D, if any, where it is not SHARED. An
 * EXCLUSIVE or MODIFIED line is in no other L1, not even the same core's L1I.
 */
struct qf_warm_state {
    struct qf_warm_cache l2;
    struct qf_warm_core *cores;
    unsigned core_count;
    struct qf_first_touch *touches; /* in the order that warming first saw each page */
    size_t touch_count;
};

/* The state owns its arrays and names, which come from g_malloc. */
void qf_warm_state_release(struct qf_warm_state *state);

/* Checks the rules above. */
bool qf_warm_state_check(const struct qf_warm_state *state, struct qf_error *error);

#endif
