#include "timing/core/mmu.h"

void qf_mmu_init(struct qf_mmu *mmu, const struct qf_target *target)
{
    *mmu = (struct qf_mmu){0};
    unsigned itlb = (unsigned)target->itlb.entries, dtlb = (unsigned)target->dtlb.entries;
    qf_tlb_init(&mmu->first[QF_MMU_FETCH], itlb, itlb);
    qf_tlb_init(&mmu->first[QF_MMU_DATA], dtlb, dtlb);
    qf_tlb_init(&mmu->second, (unsigned)target->stlb.entries, (unsigned)target->stlb.ways);
    qf_walk_cache_init(&mmu->walk_cache, target);
    mmu->shortcuts[QF_MMU_FETCH] = g_new(struct qf_mmu_shortcut, itlb);
    mmu->shortcuts[QF_MMU_DATA] = g_new(struct qf_mmu_shortcut, dtlb);
    qf_mmu_drop_shortcuts(mmu);
}

void qf_mmu_drop_shortcuts(struct qf_mmu *mmu)
{
    for (unsigned side = 0; side < QF_MMU_SIDES; side++) {
        for (unsigned slot = 0; slot < mmu->first[side].entries; slot++) {
            mmu->shortcuts[side][slot].page = QF_NO_PAGE;
        }
    }
}

void qf_mmu_release(struct qf_mmu *mmu)
{
    qf_tlb_release(&mmu->first[QF_MMU_FETCH]);
    qf_tlb_release(&mmu->first[QF_MMU_DATA]);
    qf_tlb_release(&mmu->second);
    g_free(mmu->shortcuts[QF_MMU_FETCH]);
    g_free(mmu->shortcuts[QF_MMU_DATA]);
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
    for (unsigned side = 0; side < QF_MMU_SIDES; side++) {
        if (qf_tlb_invalidate(&mmu->first[side], scope, event->value, asid)) {
            qf_mmu_drop_shortcuts(mmu);
        }
    }
    qf_tlb_invalidate(&mmu->second, scope, event->value, asid);
    qf_walk_cache_invalidate(&mmu->walk_cache, scope, event->value, asid);
}

enum qf_translation qf_mmu_search(struct qf_mmu *mmu, enum qf_mmu_side side,
                                  const struct qf_page *page, uint32_t index,
                                  struct qf_timing_counters *counts)
{
    if (page->levels == 0) {
        return QF_TRANSLATED;
    }
    uint64_t key = qf_tlb_key(page->vaddr, page->shift, page->asid, page->global);
    __builtin_prefetch(&mmu->second.keys[qf_tlb_first_slot(&mmu->second, key)]);
    struct qf_tlb_result first = qf_tlb_touch(&mmu->first[side], key, ++mmu->stamp);
    mmu->hints[side][index % QF_MMU_HINTS] = (uint16_t)first.slot;
    mmu->shortcuts[side][first.slot] =
        (struct qf_mmu_shortcut){page->device ? QF_NO_PAGE : index, page->paddr - page->vaddr};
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
