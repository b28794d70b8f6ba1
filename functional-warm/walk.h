/* Reads the guest's stage 1 page tables, straight from its RAM. */
#ifndef QF_FUNCTIONAL_WARM_WALK_H
#define QF_FUNCTIONAL_WARM_WALK_H

#include "base/error.h"
#include "flexpoint/stream.h"

/* What a core's system registers say of translation. */
struct qf_regime {
    bool enabled;
    struct {
        uint64_t root;
        unsigned bits; /* of a virtual address; 0 if this half has no tables */
    } halves[2];
    uint16_t asid;
};

/* Fails on a granule other than 4 KiB. */
bool qf_regime_decode(struct qf_regime *regime, uint64_t sctlr, uint64_t tcr, uint64_t ttbr0,
                      uint64_t ttbr1, struct qf_error *error);

/* Returns false if the tables do not map `vaddr`. Permissions are QEMU's business. */
bool qf_walk(const struct qf_regime *regime, uint64_t vaddr, struct qf_page *page);

/* A 4 KiB page that no TLB takes part in. */
struct qf_page qf_page_untranslated(uint64_t vaddr, uint64_t paddr);

#endif
