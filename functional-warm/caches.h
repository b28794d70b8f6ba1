/*
 * The caches as functional warming keeps them: the stable states of the timing model's MOESI
 * protocol, with every request complete at once. docs/coherence.md has the rules.
 */
#ifndef QF_FUNCTIONAL_WARM_CACHES_H
#define QF_FUNCTIONAL_WARM_CACHES_H

#include "flexpoint/warm-state.h"
#include "functional-warm/clock.h"
#include "functional-warm/counters.h"
#include "uarch/target.h"

enum { QF_STATE_BITS = 2 };

struct qf_way {
    uint64_t tag; /* line << QF_STATE_BITS | enum qf_line_state; 0 if empty, as line 0 is no RAM */
    uint64_t stamp;
};

/* Each set is kept newest first and empty ways last, so most hits are one compare. */
struct qf_warm_l1 {
    struct qf_way *ways;
    uint64_t set_mask, way_count;
    struct qf_warm_counters *counters;
    unsigned core;
    bool fetches;
};

void qf_caches_init(const struct qf_target *target);

/* Joins an L1 to the directory. It and `counters` must stay where they are. */
void qf_caches_add_l1(struct qf_warm_l1 *l1, unsigned core, bool fetches,
                      struct qf_warm_counters *counters);

static inline struct qf_way *qf_warm_l1_set(const struct qf_warm_l1 *l1, uint64_t line)
{
    return &l1->ways[(line & l1->set_mask) * l1->way_count];
}

static inline bool qf_way_permits(const struct qf_way *way, uint64_t line, bool write)
{
    return write ? way->tag == (line << QF_STATE_BITS | QF_LINE_MODIFIED)
                 : way->tag >> QF_STATE_BITS == line;
}

void qf_warm_l1_search(struct qf_warm_l1 *l1, uint64_t line, bool write);

/* A use of `line`, a line of RAM, at the latest stamp. */
static inline void qf_warm_l1_use(struct qf_warm_l1 *l1, uint64_t line, bool write)
{
    struct qf_way *newest = qf_warm_l1_set(l1, line);
    if (G_LIKELY(qf_way_permits(newest, line, write))) {
        newest->stamp = qf_last_stamp;
    } else {
        qf_warm_l1_search(l1, line, write);
    }
}

/* The share of the L2 that holds a line. */
double qf_caches_l2_fill(void);

/* Fills in the caches and first touches of `state`, whose cores exist, between two rounds. */
void qf_caches_save(struct qf_warm_state *state, uint64_t round, uint64_t round_cycles);

#endif
