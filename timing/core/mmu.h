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

/* Which of the program's pages of RAM was last found in a first-level slot. */
struct qf_mmu_shortcut {
    uint64_t page; /* its index, or QF_NO_PAGE */
    uint64_t to_paddr;
};

#define QF_NO_PAGE UINT64_MAX

struct qf_mmu {
    struct qf_tlb first[QF_MMU_SIDES], second;
    struct qf_walk_cache walk_cache;
    uint64_t stamp;
    struct qf_mmu_shortcut *shortcuts[QF_MMU_SIDES]; /* by slot */
    /* By page index: the first-level slot where that page was last seen. Checked on each use. */
    uint16_t hints[QF_MMU_SIDES][QF_MMU_HINTS];
};

void qf_mmu_init(struct qf_mmu *mmu, const struct qf_target *target);
void qf_mmu_release(struct qf_mmu *mmu);
void qf_mmu_load(struct qf_mmu *mmu, const struct qf_warm_core *warm);

/* Obeys a QF_EVENT_TLB_FLUSH. */
void qf_mmu_flush(struct qf_mmu *mmu, const struct qf_event *event);

/* Call this when the program may have given a page's index to another page. */
void qf_mmu_drop_shortcuts(struct qf_mmu *mmu);

/* The shortcut to the program's page `index`, if its `page` is that. Looking changes nothing. */
static inline const struct qf_mmu_shortcut *qf_mmu_shortcut(const struct qf_mmu *mmu,
                                                            enum qf_mmu_side side, uint32_t index)
{
    return &mmu->shortcuts[side][mmu->hints[side][index % QF_MMU_HINTS]];
}

/*
 * Most first-level hits, without reading the page itself. Gives what to add to a virtual address
 * in the program's page `index`, which is then RAM. False changes nothing.
 */
static inline bool qf_mmu_take_shortcut(struct qf_mmu *mmu, enum qf_mmu_side side, uint32_t index,
                                        uint64_t *to_paddr)
{
    size_t slot = mmu->hints[side][index % QF_MMU_HINTS];
    const struct qf_mmu_shortcut *shortcut = &mmu->shortcuts[side][slot];
    if (__builtin_expect(shortcut->page != index, 0)) {
        return false;
    }
    *to_paddr = shortcut->to_paddr;
    mmu->first[side].stamps[slot] = ++mmu->stamp;
    return true;
}

enum qf_translation qf_mmu_search(struct qf_mmu *mmu, enum qf_mmu_side side,
                                  const struct qf_page *page, uint32_t index,
                                  struct qf_timing_counters *counts);

/* Looks up `page`, which is the program's page `index`. A miss is counted and filled at once. */
static inline enum qf_translation qf_mmu_translate(struct qf_mmu *mmu, enum qf_mmu_side side,
                                                   const struct qf_page *page, uint32_t index,
                                                   struct qf_timing_counters *counts)
{
    uint64_t to_paddr;
    return qf_mmu_take_shortcut(mmu, side, index, &to_paddr)
               ? QF_TRANSLATED
               : qf_mmu_search(mmu, side, page, index, counts);
}

/* Whether that would find the page in the first level, and then it has. A miss changes nothing. */
static inline bool qf_mmu_hits(struct qf_mmu *mmu, enum qf_mmu_side side,
                               const struct qf_page *page, uint32_t index)
{
    uint64_t to_paddr;
    if (qf_mmu_take_shortcut(mmu, side, index, &to_paddr) || page->levels == 0) {
        return true;
    }
    uint64_t key = qf_tlb_key(page->vaddr, page->shift, page->asid, page->global);
    return qf_tlb_refresh(&mmu->first[side], key, ++mmu->stamp) &&
           qf_mmu_search(mmu, side, page, index, NULL) == QF_TRANSLATED;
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
