/*
 * A core's TLBs and walk cache, as functional warming keeps them. In front of each first-level TLB
 * stands a filter, which is no part of the target: it remembers, for 4 KiB pages that are known to
 * hit, their physical address and their TLB entry. All else takes a walk of the page tables.
 */
#ifndef QF_FUNCTIONAL_WARM_MMU_H
#define QF_FUNCTIONAL_WARM_MMU_H

#include "functional-warm/caches.h"
#include "functional-warm/walk.h"
#include "uarch/walk-cache.h"

enum { QF_FILTER_ENTRIES = 512 };

struct qf_filter_entry {
    uint64_t vpage;         /* virtual address / 4096, or all ones if empty */
    uint64_t to_paddr;      /* added to a virtual address */
    uint64_t *stamp;        /* of the TLB entry */
    uint32_t recorded_page; /* the recorder's number for the page, while it records */
    bool device;            /* never set in the filter itself */
};

struct qf_mmu_port {
    struct qf_filter_entry filter[QF_FILTER_ENTRIES];
    struct qf_tlb tlb;
    uint64_t (
        *filled)[QF_FILTER_ENTRIES / 64]; /* for each TLB slot, the filter entries made from it */
    uint64_t *misses;
};

struct qf_warm_mmu {
    struct qf_mmu_port fetch, data;
    struct qf_tlb stlb;
    struct qf_walk_cache walk_cache;
    struct qf_regime regime;
    struct qf_warm_l1 *l1d; /* which walks read through */
};

void qf_warm_mmu_init(struct qf_warm_mmu *mmu, const struct qf_target *target,
                      struct qf_warm_l1 *l1d);

static inline struct qf_filter_entry *qf_filter_slot(struct qf_mmu_port *port, uint64_t vaddr)
{
    return &port->filter[(vaddr >> QF_PAGE_SHIFT) % QF_FILTER_ENTRIES];
}

static inline bool qf_filter_matches(const struct qf_filter_entry *entry, uint64_t vaddr)
{
    return entry->vpage == vaddr >> QF_PAGE_SHIFT;
}

/*
 * Takes an address that the filter lacks through the TLBs, and gives its translation in `entry`.
 * Returns false, and changes nothing, if the page tables do not map it.
 */
bool qf_warm_mmu_translate(struct qf_warm_mmu *mmu, struct qf_mmu_port *port, uint64_t vaddr,
                           struct qf_filter_entry *entry);

/*
 * For an access that succeeded though the tables no longer map it: QEMU, like a processor, may use
 * a translation until its TLBI. Such an access is left out of the TLBs.
 */
struct qf_filter_entry qf_warm_mmu_bypass(uint64_t vaddr, uint64_t paddr);

/* Reads the running vCPU's system registers again. */
void qf_warm_mmu_refresh(struct qf_warm_mmu *mmu);
void qf_warm_mmu_clear_filters(struct qf_warm_mmu *mmu);
void qf_warm_mmu_invalidate(struct qf_warm_mmu *mmu, enum qf_tlb_scope scope, uint64_t vaddr,
                            uint16_t asid);

void qf_warm_mmu_save(const struct qf_warm_mmu *mmu, struct qf_warm_core *state);

#endif
