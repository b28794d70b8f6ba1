#include "functional-warm/page-set.h"

#include <string.h>

enum { FIRST_BUCKET_BITS = 12, BUCKETS_FOR_A_PAGE = 4 };

static bool same_page(const struct qf_page *a, const struct qf_page *b)
{
    return a->vaddr == b->vaddr && a->paddr == b->paddr && a->asid == b->asid &&
           a->shift == b->shift && a->levels == b->levels && a->global == b->global &&
           a->device == b->device && memcmp(a->walk, b->walk, sizeof a->walk) == 0;
}

/* The page's bucket, or the empty one where it belongs. */
static uint32_t *bucket_of(const struct qf_page_set *set, const struct qf_page *page)
{
    uint64_t hash = (page->vaddr + 31 * page->paddr + page->asid) * UINT64_C(0x9e3779b97f4a7c15);
    size_t at = hash >> (64 - set->bucket_bits), mask = ((size_t)1 << set->bucket_bits) - 1;
    while (set->buckets[at] != 0 && !same_page(&set->pages[set->buckets[at] - 1].page, page)) {
        at = (at + 1) & mask;
    }
    return &set->buckets[at];
}

static void grow(struct qf_page_set *set)
{
    set->bucket_bits = MAX(set->bucket_bits + 1, FIRST_BUCKET_BITS);
    size_t buckets = (size_t)1 << set->bucket_bits;
    set->pages = g_renew(struct qf_seen_page, set->pages, buckets / BUCKETS_FOR_A_PAGE);
    g_free(set->buckets);
    set->buckets = g_new0(uint32_t, buckets);
    for (uint32_t number = 0; number < set->count; number++) {
        *bucket_of(set, &set->pages[number].page) = number + 1;
    }
}

uint32_t qf_page_set_add(struct qf_page_set *set, const struct qf_page *page)
{
    if (set->count == ((size_t)1 << set->bucket_bits) / BUCKETS_FOR_A_PAGE) {
        grow(set);
    }
    uint32_t *bucket = bucket_of(set, page);
    if (*bucket == 0) {
        set->pages[set->count] = (struct qf_seen_page){*page, UINT32_MAX};
        *bucket = ++set->count;
    }
    return *bucket - 1;
}

void qf_page_set_release(struct qf_page_set *set)
{
    g_free(set->pages);
    g_free(set->buckets);
}
