/* A virtual machine, as the chip sees it: some tiles, and memory of its own. */
#ifndef QF_TIMING_HYPERVISOR_VM_H
#define QF_TIMING_HYPERVISOR_VM_H

#include "uarch/target.h"

/* A page of 4 KiB that its guest never writes. */
struct qf_constant_page {
    uint64_t page;    /* the guest's physical address / 4096 */
    uint64_t content; /* a hash */
};

struct qf_vm {
    unsigned cores;
    uint8_t tiles[QF_MAX_CORES]; /* of each core */
    /* By rising page. They are borrowed, and matter only under hypervisor.page_sharing. */
    const struct qf_constant_page *constant_pages;
    size_t constant_count;
};

#endif
