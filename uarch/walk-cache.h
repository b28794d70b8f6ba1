/*
 * A cache of the page tables' upper levels, which lets a walk start below the root. It is fully
 * associative, with LRU replacement. An entry stands for one table descriptor, and is tagged like
 * a translation, by the address space and the span that the descriptor maps: 2 MiB, 1 GiB or
 * 512 GiB.
 *
 * Hardware tags every such entry with the current address space, but a global page does not say
 * which that is. So the tables above a global page have global entries here: optimistic for the
 * kernel's first walks after a switch of process.
 */
#ifndef QF_UARCH_WALK_CACHE_H
#define QF_UARCH_WALK_CACHE_H

#include "uarch/target.h"
#include "uarch/tlb.h"

struct qf_walk_cache {
    struct qf_tlb tlb; /* it has no entries if the cache is perfect, or if there is none */
    uint64_t stamp;
    bool perfect;
};

void qf_walk_cache_init(struct qf_walk_cache *cache, const struct qf_target *target);
void qf_walk_cache_release(struct qf_walk_cache *cache);

/*
 * Begins the walk for the translation `key`, which has `levels` descriptors, at least one. Returns
 * how many it may skip, from the root on, and takes in the table descriptors among the rest.
 */
unsigned qf_walk_cache_begin(struct qf_walk_cache *cache, uint64_t key, unsigned levels);

/* Makes the key of a table descriptor the newest entry, as when loading warm state. */
void qf_walk_cache_put(struct qf_walk_cache *cache, uint64_t key);

/*
 * Removes all that the TLBI must, and in two cases more, as the architecture allows. A scope does
 * not tell a TLBI of the last level only from one of all levels, so both remove the descriptors
 * above their address. A TLBI of an address space removes the global entries too, since any of them
 * may be its own. Both are pessimistic.
 */
void qf_walk_cache_invalidate(struct qf_walk_cache *cache, enum qf_tlb_scope scope, uint64_t vaddr,
                              uint16_t asid);

#endif
