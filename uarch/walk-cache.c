#include "uarch/walk-cache.h"

/* With the 4 KiB granule, the only one that warming accepts, a table has 512 descriptors. */
enum { LEVEL_BITS = 9 };

void qf_walk_cache_init(struct qf_walk_cache *cache, const struct qf_target *target)
{
    *cache = (struct qf_walk_cache){.perfect = target->walk.cache == QF_WALK_CACHE_PERFECT};
    unsigned entries = (unsigned)target->walk.cache_entries;
    if (!cache->perfect && entries > 0) {
        qf_tlb_init(&cache->tlb, entries, entries);
    }
}

void qf_walk_cache_release(struct qf_walk_cache *cache)
{
    qf_tlb_release(&cache->tlb);
}

/*
 * The key of the descriptor that is `height` levels above the leaf. Counting from the leaf suits
 * tables that start at any level. A run of contiguous leaves is wider than one, but not by a level.
 */
static uint64_t key_above(uint64_t key, unsigned height)
{
    unsigned leaf_height = (qf_tlb_key_shift(key) - QF_PAGE_SHIFT) / LEVEL_BITS;
    return qf_tlb_key(qf_tlb_key_vaddr(key), QF_PAGE_SHIFT + (leaf_height + height) * LEVEL_BITS,
                      qf_tlb_key_asid(key), qf_tlb_key_global(key));
}

unsigned qf_walk_cache_begin(struct qf_walk_cache *cache, uint64_t key, unsigned levels)
{
    unsigned leaf = levels - 1;
    if (cache->tlb.entries == 0) {
        return cache->perfect ? leaf : 0;
    }
    /* All levels are looked up at once, and each that matches counts as used. */
    unsigned skipped = 0;
    for (unsigned level = 0; level < leaf; level++) {
        if (qf_tlb_refresh(&cache->tlb, key_above(key, leaf - level), ++cache->stamp)) {
            skipped = level + 1;
        }
    }
    for (unsigned level = skipped; level < leaf; level++) {
        qf_walk_cache_put(cache, key_above(key, leaf - level));
    }
    return skipped;
}

void qf_walk_cache_put(struct qf_walk_cache *cache, uint64_t key)
{
    if (cache->tlb.entries > 0) {
        qf_tlb_touch(&cache->tlb, key, ++cache->stamp);
    }
}

void qf_walk_cache_invalidate(struct qf_walk_cache *cache, enum qf_tlb_scope scope, uint64_t vaddr,
                              uint16_t asid)
{
    qf_tlb_invalidate(&cache->tlb, scope, vaddr, asid);
    if (scope == QF_TLB_ASID) {
        qf_tlb_invalidate_global(&cache->tlb);
    }
}
