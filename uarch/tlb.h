/*
 * A TLB with LRU replacement, for pages of any size. It records which translations are present,
 * not where they lead: warming and timing both know that from the page tables.
 */
#ifndef QF_UARCH_TLB_H
#define QF_UARCH_TLB_H

#include <stdbool.h>
#include <stdint.h>

enum { QF_PAGE_SHIFT = 12, QF_MAX_PAGE_SHIFT = 30, QF_VADDR_BITS = 49 };

/* One translation in one word, never 0: its address, size, and address space unless global. */
static inline uint64_t qf_tlb_key(uint64_t vaddr, unsigned page_shift, uint16_t asid, bool global)
{
    uint64_t number = (vaddr & ((UINT64_C(1) << QF_VADDR_BITS) - 1)) >> page_shift;
    return number | (uint64_t)page_shift << 40 |
           (global ? UINT64_C(1) << 47 : (uint64_t)asid << 48);
}

static inline unsigned qf_tlb_key_shift(uint64_t key)
{
    return (unsigned)(key >> 40) & 63;
}

static inline bool qf_tlb_key_global(uint64_t key)
{
    return key >> 47 & 1;
}

static inline uint16_t qf_tlb_key_asid(uint64_t key)
{
    return (uint16_t)(key >> 48);
}

/* The page's first address. Addresses in the upper half have all their top bits set. */
static inline uint64_t qf_tlb_key_vaddr(uint64_t key)
{
    uint64_t vaddr = (key & ((UINT64_C(1) << 40) - 1)) << qf_tlb_key_shift(key);
    return vaddr >> (QF_VADDR_BITS - 1) ? vaddr | ~UINT64_C(0) << QF_VADDR_BITS : vaddr;
}

/* What a TLBI instruction removes. The values are stored in flex points. */
enum qf_tlb_scope {
    QF_TLB_ALL = 0,
    QF_TLB_ASID = 1,          /* the address space's entries, but no global one */
    QF_TLB_PAGE = 2,          /* the address, in the address space or global */
    QF_TLB_PAGE_ANY_ASID = 3, /* the address, in every address space */
    QF_TLB_SCOPES
};

/* Whether such a TLBI removes the key. */
bool qf_tlb_key_in_scope(uint64_t key, enum qf_tlb_scope scope, uint64_t vaddr, uint16_t asid);

/* Slot s is way s % ways of set s / ways. A user may refresh stamps[s] itself on a known hit. */
struct qf_tlb {
    uint64_t *keys;   /* 0 in an empty slot */
    uint64_t *stamps; /* time of last use: 0 in an empty slot, otherwise above 0 */
    int8_t *digests; /* of the keys; a search compares 16 at once, and reads only keys that match */
    unsigned entries, ways, set_mask;
};

/* entries / ways is a power of two. */
void qf_tlb_init(struct qf_tlb *tlb, unsigned entries, unsigned ways);
void qf_tlb_release(struct qf_tlb *tlb);

struct qf_tlb_result {
    bool hit;
    unsigned slot; /* where the key is now */
};

/* Looks the key up, puts it in on a miss, and gives it `stamp`, which must exceed all before. */
struct qf_tlb_result qf_tlb_touch(struct qf_tlb *tlb, uint64_t key, uint64_t stamp);

/* The same, but a miss changes nothing. Returns whether it hit. */
bool qf_tlb_refresh(struct qf_tlb *tlb, uint64_t key, uint64_t stamp);

static inline unsigned qf_tlb_first_slot(const struct qf_tlb *tlb, uint64_t key)
{
    /* A key's low bits are its page number, whatever the page's size. */
    return ((unsigned)key & tlb->set_mask) * tlb->ways;
}

/* Returns whether anything was removed. */
bool qf_tlb_invalidate(struct qf_tlb *tlb, enum qf_tlb_scope scope, uint64_t vaddr, uint16_t asid);
void qf_tlb_invalidate_global(struct qf_tlb *tlb);

#endif
