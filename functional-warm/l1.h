/* The ways of an L1, as functional warming keeps them. caches.h decides what goes into them. */
#ifndef QF_FUNCTIONAL_WARM_L1_H
#define QF_FUNCTIONAL_WARM_L1_H

#include "base/lanes.h"
#include "flexpoint/warm-state.h"
#include "functional-warm/clock.h"
#include "functional-warm/counters.h"
#include "uarch/target.h"

enum { QF_READ_TAGS, QF_WRITE_TAGS };

/*
 * Four ways of an L1's set, in one line of the host's. A tag is what the set's number leaves of a
 * line's, and is 0 in an empty way. RAM starts high, so no tag is as low as an enum qf_line_state.
 */
struct qf_warm_quad {
    /* Each way's tag; then its tag again if it is MODIFIED, or else its state. */
    qf_lanes tags[2];
    uint64_t stamps[QF_LANES]; /* 0 in an empty way, and all ones in one that the set lacks */
};

_Static_assert(sizeof(struct qf_warm_quad) == QF_LINE_BYTES, "replay.c relies on it");

struct qf_warm_l1 {
    struct qf_warm_quad *quads;
    uint64_t set_mask, quads_in_set;
    unsigned set_bits, core;
    uint32_t sharer_bit, other_sharers; /* in the directory */
    bool fetches;
    struct qf_warm_counters *counters;
};

/* A way of an L1. */
struct qf_warm_way {
    struct qf_warm_quad *quad; /* NULL for none */
    unsigned lane;
};

static inline struct qf_warm_quad *qf_warm_l1_set(const struct qf_warm_l1 *l1, uint64_t line)
{
    return &l1->quads[(line & l1->set_mask) * l1->quads_in_set];
}

static inline uint32_t qf_warm_l1_tag(const struct qf_warm_l1 *l1, uint64_t line)
{
    return (uint32_t)(line >> l1->set_bits);
}

/* A bit for the way, if any, where this use would change nothing but the stamp. */
static inline uint32_t qf_warm_quad_hits(const struct qf_warm_quad *quad, uint32_t tag, bool write)
{
    return qf_lanes_mask(qf_lanes_equal(quad->tags[write], qf_lanes_of(tag)));
}

static inline enum qf_line_state qf_warm_way_state(struct qf_warm_way way)
{
    return MIN(way.quad->tags[QF_WRITE_TAGS][way.lane], QF_LINE_MODIFIED);
}

static inline void qf_warm_way_set_state(struct qf_warm_way way, enum qf_line_state state)
{
    uint32_t *tags = (uint32_t *)way.quad->tags;
    tags[QF_LANES + way.lane] = state == QF_LINE_MODIFIED ? tags[way.lane] : state;
}

static inline void qf_warm_way_set(struct qf_warm_way way, uint32_t tag, uint64_t stamp,
                                   enum qf_line_state state)
{
    ((uint32_t *)way.quad->tags)[way.lane] = tag;
    way.quad->stamps[way.lane] = stamp;
    qf_warm_way_set_state(way, state);
}

static inline struct qf_warm_way qf_warm_l1_find(const struct qf_warm_l1 *l1, uint64_t line)
{
    struct qf_warm_quad *quad = qf_warm_l1_set(l1, line), *end = quad + l1->quads_in_set;
    do {
        uint32_t hits = qf_warm_quad_hits(quad, qf_warm_l1_tag(l1, line), false);
        if (hits) {
            return (struct qf_warm_way){quad, (unsigned)__builtin_ctz(hits)};
        }
    } while (++quad < end);
    return (struct qf_warm_way){0};
}

static inline struct qf_warm_way qf_warm_l1_oldest(const struct qf_warm_l1 *l1, uint64_t line)
{
    struct qf_warm_quad *set = qf_warm_l1_set(l1, line);
    struct qf_warm_way oldest = {set, qf_oldest_of_four(set->stamps)};
    for (struct qf_warm_quad *quad = set + 1; quad < set + l1->quads_in_set; quad++) {
        struct qf_warm_way way = {quad, qf_oldest_of_four(quad->stamps)};
        oldest = quad->stamps[way.lane] < oldest.quad->stamps[oldest.lane] ? way : oldest;
    }
    return oldest;
}

#endif
