/* A core's TLBs and its walk cache. What a miss costs is the pipeline's business. */
#ifndef QF_TIMING_CORE_MMU_H
#define QF_TIMING_CORE_MMU_H

#include "flexpoint/stream.h"
#include "flexpoint/warm-state.h"
#include "timing/counters.h"
#include "uarch/target.h"
#include "uarch/walk-cache.h"

enum qf_mmu_side { QF_MMU_FETCH, QF_MMU_DATA, QF_MMU_SIDES };

enum qf_translation {
    QF_TRANSLATED,
    QF_TRANSLATED_BY_STLB,
    QF_TRANSLATED_BY_WALK,
};

enum { QF_MMU_HINTS = 2048 };

struct qf_mmu {
    struct qf_tlb first[QF_MMU_SIDES], second;
    struct qf_walk_cache walk_cache;
    uint64_t stamp;
    /* By page index: the first-level slot where that page was last seen. Checked on each use. */
    uint16_t hints[QF_MMU_SIDES][QF_MMU_HINTS];
};

void qf_mmu_init(struct qf_mmu *mmu, const struct qf_target *target);
void qf_mmu_release(struct qf_mmu *mmu);
void qf_mmu_load(struct qf_mmu *mmu, const struct qf_warm_core *warm);

/* Obeys a QF_EVENT_TLB_FLUSH. */
void qf_mmu_flush(struct qf_mmu *mmu, const struct qf_event *event);

enum qf_translation qf_mmu_search(struct qf_mmu *mmu, enum qf_mmu_side side, uint64_t key,
                                  uint16_t *hint, struct qf_timing_counters *counts);

/* Looks up `page`, which is the program's page `index`. A miss is counted and filled at once. */
static inline enum qf_translation qf_mmu_translate(struct qf_mmu *mmu, enum qf_mmu_side side,
                                                   const struct qf_page *page, uint32_t index,
                                                   struct qf_timing_counters *counts)
{
    if (page->levels == 0) {
        return QF_TRANSLATED;
    }
    uint64_t key = qf_tlb_key(page->vaddr, page->shift, page->asid, page->global);
    uint16_t *hint = &mmu->hints[side][index % QF_MMU_HINTS];
    if (mmu->first[side].keys[*hint] != key) {
        return qf_mmu_search(mmu, side, key, hint, counts);
    }
    mmu->first[side].stamps[*hint] = ++mmu->stamp;
    return QF_TRANSLATED;
}

/* Whether that would find the page in the first level, and then it has. A miss changes nothing. */
static inline bool qf_mmu_hits(struct qf_mmu *mmu, enum qf_mmu_side side,
                               const struct qf_page *page, uint32_t index)
{
    if (page->levels == 0) {
        return true;
    }
    uint64_t key = qf_tlb_key(page->vaddr, page->shift, page->asid, page->global);
    uint16_t *hint = &mmu->hints[side][index % QF_MMU_HINTS];
    if (__builtin_expect(mmu->first[side].keys[*hint] != key, 0)) {
        return qf_tlb_refresh(&mmu->first[side], key, ++mmu->stamp) &&
               qf_mmu_search(mmu, side, key, hint, NULL) == QF_TRANSLATED;
    }
    mmu->first[side].stamps[*hint] = ++mmu->stamp;
    return true;
}

/*
 * Starts a walk after QF_TRANSLATED_BY_WALK: looks in the walk cache and fills it. The walk then
 * reads page->walk[level] through the L1D, for each level from the one returned to the last, and
 * the caller counts those reads.
 */
static inline unsigned qf_mmu_begin_walk(struct qf_mmu *mmu, const struct qf_page *page)
{
    uint64_t key = qf_tlb_key(page->vaddr, page->shift, page->asid, page->global);
    return qf_walk_cache_begin(&mmu->walk_cache, key, page->levels);
}

/* The line of the leaf descriptor, which every walk reads last. */
static inline uint64_t qf_mmu_walk_line(const struct qf_page *page)
{
    return page->walk[page->levels - 1] >> QF_LINE_SHIFT;
}

#endif
