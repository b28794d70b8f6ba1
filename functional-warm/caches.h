/*
 * The caches as functional warming keeps them: the stable states of the timing model's MOESI
 * protocol, with every request complete at once. docs/coherence.md has the rules.
 */
#ifndef QF_FUNCTIONAL_WARM_CACHES_H
#define QF_FUNCTIONAL_WARM_CACHES_H

#include "functional-warm/l1.h"
#include "uarch/target.h"

/* Whether tags have room for every line of this much RAM. Only a cache of a few sets can fail. */
bool qf_caches_fit(const struct qf_target *target, uint64_t ram_bytes, struct qf_error *error);

void qf_caches_init(const struct qf_target *target);

/* Joins an L1 to the directory. It and `counters` must stay where they are. */
void qf_caches_add_l1(struct qf_warm_l1 *l1, unsigned core, bool fetches,
                      struct qf_warm_counters *counters);

/* A use of `line`, a line of RAM, at the latest stamp. */
void qf_warm_l1_use(struct qf_warm_l1 *l1, uint64_t line, bool write);

/* Tells the host that the L2 may soon be asked for the line. It changes nothing but speed. */
void qf_caches_expect(uint64_t line);

/* The share of the L2 that holds a line. */
double qf_caches_l2_share(void);

/* Whether the L2 ever held a line of this address's 4 KiB of RAM. */
bool qf_caches_have_touched(uint64_t paddr);

/* Fills in the caches and first touches of `state`, whose cores exist, between two rounds. */
void qf_caches_save(struct qf_warm_state *state, uint64_t round, uint64_t round_cycles);

#endif
