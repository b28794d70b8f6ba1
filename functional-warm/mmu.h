/*
 * A core's TLBs and walk cache, as functional warming keeps them. In front of each first-level TLB
 * stands a filter, which is no part of the target: it remembers 4 KiB pages that are known to hit,
 * and their TLB entries. All else takes a walk of the page tables, which the log gets as a binding.
 *
 * The tables must be read before the guest changes them, so the first level keeps step with QEMU,
 * and its stamps are positions in the log. The second level and the walk cache follow the log.
 */
#ifndef QF_FUNCTIONAL_WARM_MMU_H
#define QF_FUNCTIONAL_WARM_MMU_H

#include "functional-warm/caches.h"
#include "functional-warm/log.h"
#include "functional-warm/walk.h"
#include "uarch/walk-cache.h"

enum { QF_FILTER_SLOT_MASK = (1 << QF_PAGE_SHIFT) - 1 };

/*
 * A first-level TLB and its filter. The TLB acts as a struct qf_tlb of one set would, but is laid
 * out for misses: they come in the midst of QEMU's work, when the host has little of it at hand.
 */
struct qf_mmu_port {
    uint64_t *stamps_in_use; /* `stamps`, unless the MMU is off */
    uint64_t *stamps;        /* 0 in an empty slot; all ones in those that fill up the last four */
    uint64_t *keys;          /* 0 in an empty slot */
    uint32_t *short_keys;    /* their low halves */
    uint64_t *filled; /* for each slot, a bit for each part of the filter that may refer to it */
    unsigned entries;
    uint64_t filter[QF_PORT_SLOTS]; /* a page's address, with its TLB slot in place of an offset */
};

struct qf_warm_mmu {
    struct qf_mmu_port fetch, data;
    struct qf_regime regime;
    struct qf_tlb stlb;
    struct qf_walk_cache walk_cache;
    struct qf_warm_l1 *l1d; /* which walks read through */
};

void qf_warm_mmu_init(struct qf_warm_mmu *mmu, const struct qf_target *target,
                      struct qf_warm_l1 *l1d);

static inline unsigned qf_filter_index(uint64_t vaddr)
{
    return (vaddr >> QF_PAGE_SHIFT) % QF_PORT_SLOTS;
}

/* The TLB slot of an address that the filter holds; for any other, more than QF_FILTER_SLOT_MASK.
 */
static inline uint64_t qf_filter_look_up(const struct qf_mmu_port *port, uint64_t vaddr)
{
    return port->filter[qf_filter_index(vaddr)] ^ (vaddr & ~(uint64_t)QF_FILTER_SLOT_MASK);
}

static inline bool qf_filter_holds(const struct qf_mmu_port *port, uint64_t vaddr)
{
    return qf_filter_look_up(port, vaddr) <= QF_FILTER_SLOT_MASK;
}

enum qf_translation {
    QF_UNMAPPED, /* nothing has changed */
    QF_IN_RAM,   /* the filter now holds it */
    QF_IN_DEVICE /* the log's spare slot is bound to it */
};

/* Takes an address that the filter lacks through the first-level TLB. */
enum qf_translation qf_warm_mmu_translate(struct qf_warm_mmu *mmu, struct qf_log *log, bool fetch,
                                          uint64_t vaddr);

/* The rest of that, for a binding whose page the first level lacked. Takes up to QF_MAX_WALK
 * stamps. */
void qf_warm_mmu_refill(struct qf_warm_mmu *mmu, const struct qf_page *page);

/* Reads the running vCPU's system registers again. */
void qf_warm_mmu_refresh(struct qf_warm_mmu *mmu);
void qf_warm_mmu_clear_filters(struct qf_warm_mmu *mmu);

/* Each takes a QF_EVENT_TLB_FLUSH: one when it happens, and the other from the log. */
void qf_warm_mmu_flush_first_level(struct qf_warm_mmu *mmu, struct qf_event flush);
void qf_warm_mmu_flush_second_level(struct qf_warm_mmu *mmu, struct qf_event flush);

void qf_warm_mmu_save(const struct qf_warm_mmu *mmu, struct qf_warm_core *state);

#endif
