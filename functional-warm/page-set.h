/* The different translations that an extraction has come across. Most bindings repeat one. */
#ifndef QF_FUNCTIONAL_WARM_PAGE_SET_H
#define QF_FUNCTIONAL_WARM_PAGE_SET_H

#include <glib.h>

#include "flexpoint/stream.h"

struct qf_seen_page {
    struct qf_page page;
    uint32_t index; /* the user's own; UINT32_MAX at first */
};

/* Starts zeroed. */
struct qf_page_set {
    struct qf_seen_page *pages;
    uint32_t *buckets; /* each 1 + a page's number, or 0 */
    uint32_t count;
    unsigned bucket_bits;
};

/* Adds the page if it is new. Returns its number, which is its place in `pages`. */
uint32_t qf_page_set_add(struct qf_page_set *set, const struct qf_page *page);

void qf_page_set_release(struct qf_page_set *set);

#endif
