/*
 * The caches as functional warming keeps them: the stable states of the timing model's MOESI
 * protocol, with every request complete at once. docs/coherence.md has the rules.
 */
#ifndef QF_FUNCTIONAL_WARM_CACHES_H
#define QF_FUNCTIONAL_WARM_CACHES_H

#include "base/lanes.h"
#include "flexpoint/warm-state.h"
#include "functional-warm/clock.h"
#include "functional-warm/counters.h"
#include "uarch/target.h"

/*
 * Four ways of an L1's set, in one line of the host's. A tag is what the set's number leaves of a
 * line's, and is 0 in an empty way. RAM starts high, so no tag is as low as an enum qf_line_state.
 */
struct qf_warm_quad {
    /* Each way's tag; then its tag again if it is MODIFIED, or else its state. */
    qf_lanes tags[2];
    uint64_t stamps[QF_LANES]; /* 0 in an empty way, and all ones in one that the set lacks */
};

struct qf_warm_l1 {
    struct qf_warm_quad *quads;
    uint64_t set_mask, quads_in_set;
    unsigned set_bits, core;
    uint32_t sharer_bit, other_sharers; /* in the directory */
    bool fetches;
    struct qf_warm_counters *counters;
};

/* Whether tags have room for every line of this much RAM. Only a cache of a few sets can fail. */
bool qf_caches_fit(const struct qf_target *target, uint64_t ram_bytes, struct qf_error *error);

void qf_caches_init(const struct qf_target *target);

/* Joins an L1 to the directory. It and `counters` must stay where they are. */
void qf_caches_add_l1(struct qf_warm_l1 *l1, unsigned core, bool fetches,
                      struct qf_warm_counters *counters);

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

/* A use of `line`, a line of RAM, at the latest stamp. */
void qf_warm_l1_use(struct qf_warm_l1 *l1, uint64_t line, bool write);

/* Tells the host that the L2 may soon be asked for the line. It changes nothing but speed. */
void qf_caches_expect(uint64_t line);

/* The share of the L2 that holds a line. */
double qf_caches_l2_share(void);

/* Fills in the caches and first touches of `state`, whose cores exist, between two rounds. */
void qf_caches_save(struct qf_warm_state *state, uint64_t round, uint64_t round_cycles);

#endif
