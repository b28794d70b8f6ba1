#include "timing/core/mmu.h"

void qf_mmu_init(struct qf_mmu *mmu, const struct qf_target *target)
{
    *mmu = (struct qf_mmu){0};
    unsigned itlb = (unsigned)target->itlb.entries, dtlb = (unsigned)target->dtlb.entries;
    qf_tlb_init(&mmu->first[QF_MMU_FETCH], itlb, itlb);
    qf_tlb_init(&mmu->first[QF_MMU_DATA], dtlb, dtlb);
    qf_tlb_init(&mmu->second, (unsigned)target->stlb.entries, (unsigned)target->stlb.ways);
    qf_walk_cache_init(&mmu->walk_cache, target);
}

void qf_mmu_release(struct qf_mmu *mmu)
{
    qf_tlb_release(&mmu->first[QF_MMU_FETCH]);
    qf_tlb_release(&mmu->first[QF_MMU_DATA]);
    qf_tlb_release(&mmu->second);
    qf_walk_cache_release(&mmu->walk_cache);
}

static uint64_t key_of(const struct qf_warm_translation *entry)
{
    return qf_tlb_key(entry->vaddr, entry->shift, entry->asid, entry->global);
}

static void load_tlb(struct qf_mmu *mmu, struct qf_tlb *tlb, const struct qf_warm_tlb *warm)
{
    for (size_t i = 0; i < warm->count; i++) {
        qf_tlb_touch(tlb, key_of(&warm->entries[i]), ++mmu->stamp);
    }
}

void qf_mmu_load(struct qf_mmu *mmu, const struct qf_warm_core *warm)
{
    load_tlb(mmu, &mmu->first[QF_MMU_FETCH], &warm->itlb);
    load_tlb(mmu, &mmu->first[QF_MMU_DATA], &warm->dtlb);
    load_tlb(mmu, &mmu->second, &warm->stlb);
    for (size_t i = 0; i < warm->walk_cache.count; i++) {
        qf_walk_cache_put(&mmu->walk_cache, key_of(&warm->walk_cache.entries[i]));
    }
}

void qf_mmu_flush(struct qf_mmu *mmu, const struct qf_event *event)
{
    enum qf_tlb_scope scope = event->size;
    uint16_t asid = (uint16_t)event->ref;
    qf_tlb_invalidate(&mmu->first[QF_MMU_FETCH], scope, event->value, asid);
    qf_tlb_invalidate(&mmu->first[QF_MMU_DATA], scope, event->value, asid);
    qf_tlb_invalidate(&mmu->second, scope, event->value, asid);
    qf_walk_cache_invalidate(&mmu->walk_cache, scope, event->value, asid);
}

enum qf_translation qf_mmu_search(struct qf_mmu *mmu, enum qf_mmu_side side, uint64_t key,
                                  uint16_t *hint, struct qf_timing_counters *counts)
{
    struct qf_tlb_result first = qf_tlb_touch(&mmu->first[side], key, ++mmu->stamp);
    *hint = (uint16_t)first.slot;
    if (first.hit) {
        return QF_TRANSLATED;
    }
    counts->itlb_misses += side == QF_MMU_FETCH;
    counts->dtlb_misses += side == QF_MMU_DATA;
    if (qf_tlb_touch(&mmu->second, key, mmu->stamp).hit) {
        return QF_TRANSLATED_BY_STLB;
    }
    counts->stlb_misses++;
    return QF_TRANSLATED_BY_WALK;
}
